# shellcheck shell=bash
from_debian maven mvn
