#!/usr/bin/env python3
"""Compares the trees that kevgraph resolves with those of `uv pip compile`.

    scripts/compare_trees_python.py KEVGRAPH DATE FILE...

Each FILE is a requirements file or a pyproject.toml with static dependencies. It is copied alone into
an empty folder, which hides any lockfile. uv gets the Python that kevgraph chose, and builds nothing
of the project's. Where uv would have to build a dependency, the project is reported and not counted.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
from dataclasses import dataclass
from pathlib import Path

Release = tuple[str, str]


@dataclass
class Tree:
    releases: set[Release]
    seconds: float


class NotComparedError(Exception):
    """One of the two tools gave no tree."""


def run(command: list[str], folder: Path) -> tuple[subprocess.CompletedProcess[str], float]:
    start = time.monotonic()
    settings = {"UV_PYTHON_DOWNLOADS": "never", "TZ": "UTC"}
    done = subprocess.run(
        command, cwd=folder, env=os.environ | settings, capture_output=True, text=True, check=False
    )
    if done.returncode != 0:
        raise NotComparedError(" ".join(done.stderr.split())[-200:])
    return done, time.monotonic() - start


def release(name: str, version: str) -> Release:
    return re.sub(r"[-_.]+", "-", name).lower(), re.sub(r"(\.0+)+$", "", version)


def kevgraph_tree(kevgraph: str, file: Path, date: str) -> tuple[Tree, str]:
    """The tree, and the Python that it is for."""
    done, seconds = run([kevgraph, "-v", "graph", "--today", date], file.parent)
    python = re.search(r"resolved \S+ for Python (\d+\.\d+)", done.stderr)
    if python is None:
        raise NotComparedError("kevgraph did not resolve it")
    packages = json.loads(done.stdout)["packages"]
    return Tree({release(each["name"], each["version"]) for each in packages}, seconds), python[1]


def uv_tree(file: Path, date: str, python: str) -> Tree:
    command = ["uv", "pip", "compile", file.name, "--no-build", "--no-annotate", "--no-header"]
    command += ["--python-version", f"{python}.30", "--exclude-newer", date]
    command += ["--python-platform", "x86_64-manylinux_2_39"]
    if file.name == "pyproject.toml":
        groups = tomllib.loads(file.read_text()).get("dependency-groups", {})
        command += ["--all-extras", *(f"--group={group}" for group in groups)]
    done, seconds = run(command, file.parent)
    pins = re.findall(r"^([\w.-]+)==(\S+)", done.stdout, flags=re.MULTILINE)
    return Tree({release(name, version) for name, version in pins}, seconds)


def main() -> None:
    kevgraph, date, *files = sys.argv[1:]
    compared = agreed = total = 0
    for original in map(Path, files):
        with tempfile.TemporaryDirectory() as folder:
            file = Path(shutil.copy(original, folder))
            try:
                ours, python = kevgraph_tree(str(Path(kevgraph).resolve()), file, date)
                theirs = uv_tree(file, date, python)
            except NotComparedError as error:
                print(f"{original}: not compared: {error}", flush=True)
                continue
        both, either = ours.releases & theirs.releases, ours.releases | theirs.releases
        compared, agreed, total = compared + 1, agreed + len(both), total + len(either)
        times = f"{ours.seconds:.1f} s, uv {theirs.seconds:.1f} s"
        print(f"{original}: {len(both)} of {len(either)} on Python {python} ({times})", flush=True)
        for name, version in sorted(either - both):
            tool = "kevgraph" if (name, version) in ours.releases else "uv"
            print(f"    only {tool}: {name} {version}")
    print(f"{compared} projects: {agreed} of {total} triples agree ({agreed / max(total, 1):.2%})")


if __name__ == "__main__":
    main()
