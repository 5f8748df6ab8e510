# shellcheck shell=bash
# The browser that tests/study opens the pages in.
from_debian chromium chromium
