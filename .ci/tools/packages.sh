# shellcheck shell=bash
# tests/gate builds the wheel with it.
from_pypi maturin==1.16.0 maturin
