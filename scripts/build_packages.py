#!/usr/bin/env python3
"""Builds kevgraph once, and writes that binary as each kind of package.

    kevgraph-TARGET                  the bare binary, for the Action and `cargo binstall`
    kevgraph-VERSION-py3-none-*.whl  the wheel
    kevgraph-OS-CPU-VERSION.tgz      npm's package of the binary
    kevgraph-VERSION.tgz             npm's launcher, the same for every platform

It needs maturin and Python 3.11. To bake in the default registries, first export what
scripts/default-registries prints.
"""

import argparse
import gzip
import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import tomllib
import zipfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
CRATE = tomllib.loads((ROOT / "Cargo.toml").read_text("utf-8"))["package"]


class Platform(NamedTuple):
    """As Node names it."""

    os: str
    cpu: str

    @property
    def package(self) -> str:
        return f"@kevgraph/{self.os}-{self.cpu}"

    @property
    def suffix(self) -> str:
        return ".exe" if self.os == "win32" else ""


# Releases use musl, whose static binary runs on any Linux. The gnu targets are for local builds.
PLATFORMS = {
    "x86_64-unknown-linux-musl": Platform("linux", "x64"),
    "x86_64-unknown-linux-gnu": Platform("linux", "x64"),
    "aarch64-unknown-linux-musl": Platform("linux", "arm64"),
    "aarch64-unknown-linux-gnu": Platform("linux", "arm64"),
    "x86_64-apple-darwin": Platform("darwin", "x64"),
    "aarch64-apple-darwin": Platform("darwin", "arm64"),
    "x86_64-pc-windows-msvc": Platform("win32", "x64"),
}


def host_target() -> str:
    return subprocess.check_output(["rustc", "--print", "host-tuple"], text=True).strip()


def build_wheel(profile: str, target: str | None, out: Path) -> Path:
    with tempfile.TemporaryDirectory() as folder:
        command = ["maturin", "build", "--profile", profile, "--out", folder]
        if target:
            command += ["--target", target]
        if target and target.endswith("-musl"):
            command += ["--compatibility", "manylinux2014", "musllinux_1_1"]
        # pyproject.toml names its own backend on purpose.
        environment = {**os.environ, "MATURIN_NO_MISSING_BUILD_BACKEND_WARNING": "1"}
        subprocess.run(command, cwd=ROOT, env=environment, check=True)
        [wheel] = Path(folder).glob("*.whl")
        return Path(shutil.copy(wheel, out))


def binary_in(wheel: Path, platform: Platform) -> bytes:
    with zipfile.ZipFile(wheel) as archive:
        [name] = (n for n in archive.namelist() if n.endswith(f"/scripts/kevgraph{platform.suffix}"))
        return archive.read(name)


def write_npm_package(out: Path, name: str, fields: dict[str, object], program: str, content: bytes) -> None:
    """Writes what `npm pack` would, but with the same bytes on every machine."""
    manifest = {"name": name, **{key: CRATE[key] for key in ("version", "description", "license")}, **fields}
    files = {
        "package.json": json.dumps(manifest, indent=2).encode() + b"\n",
        "LICENSE": (ROOT / "LICENSE").read_text("utf-8").encode(),
        "README.md": (ROOT / "README.md").read_text("utf-8").encode(),
        program: content,
    }
    path = out / f"{name.removeprefix('@').replace('/', '-')}-{CRATE['version']}.tgz"
    with gzip.GzipFile(path, "wb", compresslevel=6, mtime=0) as packed:
        with tarfile.open(fileobj=packed, mode="w") as archive:
            for file, data in files.items():
                entry = tarfile.TarInfo(f"package/{file}")
                entry.size, entry.mode = len(data), 0o755 if file == program else 0o644
                archive.addfile(entry, io.BytesIO(data))


def write_npm_packages(out: Path, platform: Platform, binary: bytes) -> None:
    # Yarn must unpack the binary to run it.
    fields: dict[str, object] = {"os": [platform.os], "cpu": [platform.cpu], "preferUnplugged": True}
    write_npm_package(out, platform.package, fields, f"kevgraph{platform.suffix}", binary)
    fields = {
        "keywords": CRATE["keywords"],
        "bin": {"kevgraph": "launcher.js"},
        "engines": {"node": ">=14"},
        "optionalDependencies": {each.package: CRATE["version"] for each in PLATFORMS.values()},
    }
    launcher = (ROOT / "packaging/launcher.js").read_text("utf-8").encode()
    write_npm_package(out, "kevgraph", fields, "launcher.js", launcher)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--out", type=Path, default=ROOT / "dist", help="default: dist")
    parser.add_argument("--profile", default="release", help="Cargo's profile; default: release")
    parser.add_argument("--target", choices=PLATFORMS, metavar="TARGET", help="default: this machine")
    arguments = parser.parse_args()

    target = arguments.target or host_target()
    if target not in PLATFORMS:
        sys.exit(f"error: no packages are made for {target}; use `cargo install --locked --path .`")
    if not shutil.which("maturin"):
        sys.exit("error: maturin is not on PATH; install it with `pipx install maturin`")
    if not any(name.startswith("KEVGRAPH_DEFAULT_") for name in os.environ):
        print("warning: no default registry is baked in; see docs/releasing.md", file=sys.stderr)

    platform, out = PLATFORMS[target], arguments.out
    out.mkdir(parents=True, exist_ok=True)
    binary = binary_in(build_wheel(arguments.profile, arguments.target, out), platform)
    bare = out / f"kevgraph-{target}{platform.suffix}"
    bare.write_bytes(binary)
    bare.chmod(0o755)
    write_npm_packages(out, platform, binary)
    print(*sorted(out.glob("kevgraph-*")), sep="\n")


if __name__ == "__main__":
    try:
        main()
    except subprocess.CalledProcessError as error:
        sys.exit(f"error: {error.cmd[0]} failed")
