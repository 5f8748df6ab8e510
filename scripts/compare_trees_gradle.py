#!/usr/bin/env python3
"""Compares the trees that kevgraph resolves for Gradle builds with Gradle's own.

Usage: compare_trees_gradle.py [--gradle COMMAND] KEVGRAPH CHECKOUT...

Each checkout is copied without its lockfiles, and kevgraph resolves the copy online. The truth is
the committed `gradle.lockfile`s or, with --gradle, the tree that this command writes through
kevgraph's init script. That runs the build's code, so use it only on builds that you have read.

A triple is (project, package, version). Gradle's are those on the compile and runtime classpaths
and the annotation processor paths; kevgraph's are extra if Gradle has them in no configuration
although it resolved the runtime classpath of that scope. A lockfile is no truth if it is out of date
with its scripts, or if these ask for the newest of something. Such a build counts only towards the
share of builds that are read completely.
"""

import argparse
import json
import re
import shlex
import shutil
import subprocess
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

Triple = tuple[str, str, str]

CLASSPATH = re.compile(r"([cC]ompile|[rR]untime)Classpath$|[aA]nnotationProcessor$")
LOCKS = shutil.ignore_patterns("*.lockfile", "dependencies.lock", "gradle-tree.json", ".git")
DYNAMIC_VERSION = re.compile(r"[:.]\+['\"]|\.\+$|latest\.release", re.MULTILINE)
# Every gap in a script has this remedy; a gap in a repository has another.
SCRIPT_GAP = "kevgraph script gradle"


@dataclass
class Truth:
    """What Gradle resolved."""

    on_classpaths: set[Triple] = field(default_factory=set)
    anywhere: set[Triple] = field(default_factory=set)
    configurations: set[tuple[str, str]] = field(default_factory=set)

    def add(self, folder: str, coordinates: str, configurations: list[str]) -> None:
        name, version = coordinates.rsplit(":", 1)
        self.anywhere.add((folder, name, version))
        if any(CLASSPATH.search(configuration) for configuration in configurations):
            self.on_classpaths.add((folder, name, version))
        self.configurations.update((folder, configuration) for configuration in configurations)


def run_json(kevgraph: str, folder: Path, *arguments: str) -> Any:
    command = [kevgraph, *arguments, "--format", "json"]
    return json.loads(subprocess.run(command, cwd=folder, capture_output=True, check=False).stdout)


def has_dynamic_version(checkout: Path) -> bool:
    patterns = ("*.gradle", "*.gradle.kts", "gradle.properties", "*.versions.toml")
    files = (file for pattern in patterns for file in checkout.rglob(pattern) if file.is_file())
    return any(DYNAMIC_VERSION.search(file.read_text(errors="replace")) for file in files)


def locked(checkout: Path) -> Truth:
    truth = Truth()
    for lockfile in checkout.rglob("gradle.lockfile"):
        folder = lockfile.parent.relative_to(checkout)
        for line in lockfile.read_text().splitlines():
            coordinates, _, configurations = line.partition("=")
            if coordinates.count(":") == 2 and "buildSrc" not in folder.parts:
                truth.add(str(folder), coordinates, configurations.split(","))
    return truth


def resolved_by_gradle(kevgraph: str, gradle: str, copy: Path) -> Truth:
    script = copy / "tree.init.gradle"
    script.write_bytes(subprocess.check_output([kevgraph, "script", "gradle"]))
    subprocess.run([*shlex.split(gradle), "-q", "-I", script, "kevgraphTree"], cwd=copy, check=True)
    truth = Truth()
    for project in json.loads((copy / "gradle-tree.json").read_text())["projects"].values():
        for coordinates, module in project["modules"].items():
            truth.add(project["folder"] or ".", coordinates, module["in"])
    return truth


def compare(graph: Any, truth: Truth) -> tuple[set[Triple], set[Triple], set[Triple]]:
    """The triples that agree, that are missing and that are extra."""
    found: set[Triple] = set()
    for package in graph["packages"]:
        folder = str(Path(package["file"]).parent)
        classpath = "runtimeClasspath" if package["scope"] == "prod" else "testRuntimeClasspath"
        triple = (folder, package["name"], package["version"])
        if triple in truth.anywhere or (folder, classpath) in truth.configurations:
            found.add(triple)
    return found & truth.on_classpaths, truth.on_classpaths - found, found - truth.anywhere


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gradle", help="the command that runs Gradle")
    parser.add_argument("--offline", action="store_true", help="only count complete readings")
    parser.add_argument("--verbose", action="store_true", help="list the triples that differ")
    parser.add_argument("kevgraph")
    parser.add_argument("checkouts", type=Path, nargs="+")
    options = parser.parse_args()
    kevgraph = str(Path(options.kevgraph).resolve())
    read_completely = compared = agreeing = total = 0

    for checkout in options.checkouts:
        with tempfile.TemporaryDirectory() as scratch:
            copy = Path(shutil.copytree(checkout, Path(scratch, checkout.name), ignore=LOCKS))
            projects = run_json(kevgraph, copy, "check", "--offline")["projects"]
            has_gap = any(SCRIPT_GAP in (project.get("reason") or "") for project in projects)
            read_completely += not has_gap
            print(checkout.name, "has gaps" if has_gap else "is read completely", end="")
            warnings = run_json(kevgraph, checkout, "check", "--offline")["warnings"]
            is_current = not any("out of date" in warning for warning in warnings)
            is_truth = is_current and not has_dynamic_version(checkout)
            truth = locked(checkout) if is_truth else Truth()
            if options.offline or not (options.gradle or truth.on_classpaths):
                print()
                continue
            graph = run_json(kevgraph, copy, "graph")
            if options.gradle:
                truth = resolved_by_gradle(kevgraph, options.gradle, copy)
        same, missing, extra = compare(graph, truth)
        is_whole = not any(entry["package"] for entry in graph["unchecked"]) and not has_gap
        print(f": {len(same)} agree, {len(missing)} missing, {len(extra)} extra", end="")
        print("" if is_whole else " (not counted: kevgraph says that its tree is incomplete)")
        if is_whole:
            compared += 1
            agreeing += len(same)
            total += len(same) + len(missing) + len(extra)
        if options.verbose:
            for sign, triples in (("-", missing), ("+", extra)):
                for triple in sorted(triples):
                    print(" ", sign, *triple)

    print(f"{read_completely} of {len(options.checkouts)} builds are read completely")
    if total:
        print(f"{agreeing} of {total} triples agree ({agreeing / total:.2%}) in {compared} builds")


if __name__ == "__main__":
    main()
