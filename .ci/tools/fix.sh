# shellcheck shell=bash
# More package managers that `fix` runs.
from_npm bun@1.5.0 bun
from_pypi pipenv==2026.14.2 pipenv
from_debian bundler bundle
from_debian composer composer
from_pypi 'pdm[locked]==2.29.0' pdm
