# shellcheck shell=bash
# For the scripts.
from_pypi mypy==1.18.2 mypy
from_pypi ruff==0.14.0 ruff
