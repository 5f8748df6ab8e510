# shellcheck shell=bash
# The package managers that tests/plan and tests/ecosystems run plans with.
from_npm npm@12.2.3 npm npm-12
from_npm pnpm@10.18.0 pnpm
from_npm pnpm@12.30.1 pnpm pnpm-12
from_npm yarn@1.22.22 yarn
from_npm @yarnpkg/cli-dist@4.10.3 yarn yarn-berry
from_npm @yarnpkg/cli-dist@4.18.1 yarn yarn-4.18
from_pypi uv==0.9.5 uv
from_pypi poetry==2.2.1 poetry
from_debian golang-go go
