"""The build backend behind `pip install .`, and so behind the `kevgraph-wheel` pre-commit hook.

An unchanged clone of a released commit gets that release's wheel, from the repository that it was
cloned from and checked against the release's SHA256SUMS. That needs no Rust and asks no index.
Any other checkout is compiled by maturin.
"""

from __future__ import annotations

import hashlib
import importlib
import platform
import re
import subprocess
import sys
import urllib.error
import urllib.request
from pathlib import Path
from typing import NamedTuple

MATURIN = "maturin>=1.16,<2"
TIMEOUT_SECONDS = 60

# How a wheel's name ends, by `sys.platform` and `platform.machine()`.
PLATFORM_TAGS = {
    ("linux", "x86_64"): r"linux\w*_x86_64",
    ("linux", "aarch64"): r"linux\w*_aarch64",
    ("darwin", "x86_64"): r"macosx\w*_x86_64",
    ("darwin", "arm64"): r"macosx\w*_arm64",
    ("win32", "AMD64"): r"win_amd64",
}


class Wheel(NamedTuple):
    release: str
    name: str
    sha256: str


def git(*arguments: str) -> str | None:
    """What git prints, or None if it fails, as it does outside a clone."""
    try:
        done = subprocess.run(["git", *arguments], capture_output=True, text=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    return done.stdout.strip()


def release_address() -> str | None:
    """Where the clone's origin keeps the files of this version's release."""
    origin = git("config", "--get", "remote.origin.url") or ""
    origin = re.sub(r"^(?:ssh://)?git@([^:/]+)[:/]", r"https://\1/", origin)
    # A login in the address is git's, and must not reach an error message.
    origin = re.sub(r"//[^/]*@", "//", origin)
    version = re.search(r'^version = "(.+)"', Path("Cargo.toml").read_text("utf-8"), re.MULTILINE)
    if not version or not origin.startswith(("https://", "http://")):
        return None
    repository = re.sub(r"(\.git)?/*$", "", origin)
    return f"{repository}/releases/download/v{version[1]}"


def download(address: str) -> bytes | None:
    """None if there is no such file. Any other failure stops the install."""
    try:
        with urllib.request.urlopen(address, timeout=TIMEOUT_SECONDS) as response:
            return bytes(response.read())
    except OSError as error:
        if isinstance(error, urllib.error.HTTPError) and error.code == 404:
            return None
        sys.exit(f"error: cannot download {address}: {error}")


def released_wheel() -> Wheel | None:
    """The wheel that was built from exactly this source for this machine."""
    release = release_address()
    tag = PLATFORM_TAGS.get((sys.platform, platform.machine()))
    if not release or not tag or git("status", "--porcelain", "--untracked-files=no") != "":
        return None
    commit = download(f"{release}/COMMIT") or b""
    if commit.decode(errors="replace").strip() != git("rev-parse", "HEAD"):
        return None
    sums = (download(f"{release}/SHA256SUMS") or b"").decode(errors="replace")
    row = re.search(rf"^(\w+) [ *](kevgraph-[\w.-]*{tag}\.whl)$", sums, re.MULTILINE)
    return Wheel(release, name=row[2], sha256=row[1]) if row else None


def get_requires_for_build_wheel(config_settings: object = None) -> list[str]:
    return [] if released_wheel() else [MATURIN]


def build_wheel(
    wheel_directory: str, config_settings: object = None, metadata_directory: str | None = None
) -> str:
    wheel = released_wheel()
    if not wheel:
        print("No release has a wheel of this commit for this machine, so it is compiled.")
        return str(importlib.import_module("maturin").build_wheel(wheel_directory, config_settings))
    content = download(f"{wheel.release}/{wheel.name}")
    if content is None or hashlib.sha256(content).hexdigest() != wheel.sha256:
        sys.exit(f"error: {wheel.name} is missing, or does not match the checksum of its release")
    Path(wheel_directory, wheel.name).write_bytes(content)
    return wheel.name
