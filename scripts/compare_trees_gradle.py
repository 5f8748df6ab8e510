#!/usr/bin/env python3
"""Compares the trees that kevgraph resolves for Gradle builds with Gradle's own.

Usage: compare_trees_gradle.py [--gradle COMMAND] KEVGRAPH CHECKOUT...

Each checkout is copied without its lockfiles, and kevgraph resolves the copy online. The truth is
the committed `gradle.lockfile`s or, with --gradle, the tree that this command writes through
kevgraph's init script. That runs the build's code, so use it only on builds that you have read.

A triple is (project, package, version). Gradle's are those on the compile and runtime classpaths
and the annotation processor paths; kevgraph's are extra if Gradle has them in no configuration
although it resolved the runtime classpath of that scope. What kevgraph finds only in a
configuration of the build's own invention has no such classpath. A lockfile that is out of date with its
scripts is no truth, and such a build counts only towards the share that are read completely.

KEVGRAPH_MAVEN_REPO must be the address of a Maven repository; no other is asked. A version that
floats was locked at what was newest then, and not every mirror serves the dates that `--today`
needs. So a build that differs is resolved again through a loopback view of that repository, in
which each module's list of versions ends at the last one that is locked.
"""

import argparse
import json
import os
import re
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread
from typing import Any
from urllib.error import HTTPError
from urllib.request import urlopen

Triple = tuple[str, str, str]

CLASSPATH = re.compile(r"([cC]ompile|[rR]untime)Classpath$|[aA]nnotationProcessor$")
LOCKS = shutil.ignore_patterns(
    "*.lockfile", "dependencies.lock", "gradle-tree.json", ".git"
)
RUNTIME_CLASSPATH = {"prod": "runtimeClasspath", "dev": "testRuntimeClasspath"}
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
        self.configurations.update(
            (folder, configuration) for configuration in configurations
        )


def run_json(kevgraph: str, folder: Path, *arguments: str) -> Any:
    command = [kevgraph, *arguments, "--format", "json"]
    return json.loads(
        subprocess.run(command, cwd=folder, capture_output=True, check=False).stdout
    )


@contextmanager
def repository_as_of(truth: Truth) -> Iterator[str]:
    """The address of a view of the repository without the releases that came after the truth."""
    upstream = os.environ["KEVGRAPH_MAVEN_REPO"].rstrip("/")
    locked_versions: dict[str, set[str]] = {}
    for _, name, version in truth.anywhere:
        group, artifact = name.split(":")
        path = f"/{group.replace('.', '/')}/{artifact}/maven-metadata.xml"
        locked_versions.setdefault(path, set()).add(version)

    class View(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            if self.path not in locked_versions:
                self.send_response(HTTPStatus.FOUND)
                self.send_header("Location", upstream + self.path)
                self.end_headers()
                return
            try:
                with urlopen(upstream + self.path) as reply:
                    listed = re.findall(
                        r"<version>.*?</version>", reply.read().decode()
                    )
            except HTTPError as error:
                self.send_error(error.code)
                return
            wanted = {
                f"<version>{version}</version>"
                for version in locked_versions[self.path]
            }
            places = [
                place + 1 for place, version in enumerate(listed) if version in wanted
            ]
            kept = "".join(listed[: max(places, default=len(listed))])
            self.send_response(HTTPStatus.OK)
            self.end_headers()
            text = f"<metadata><versioning><versions>{kept}</versions></versioning></metadata>"
            self.wfile.write(text.encode())

        def log_message(self, *_: Any, **__: Any) -> None:
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), View) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def locked(checkout: Path) -> Truth:
    """From each `gradle.lockfile`, or else the older form with one file for each configuration."""
    truth = Truth()
    for lockfile in checkout.rglob("*.lockfile"):
        is_old_form = lockfile.parent.name == "dependency-locks"
        project = lockfile.parents[2] if is_old_form else lockfile.parent
        is_in_use = is_old_form and not (project / "gradle.lockfile").exists()
        folder = project.relative_to(checkout)
        if (
            not (is_in_use or lockfile.name == "gradle.lockfile")
            or "buildSrc" in folder.parts
        ):
            continue
        for line in lockfile.read_text().splitlines():
            coordinates, _, configurations = line.partition("=")
            if coordinates.count(":") == 2 and not line.startswith("#"):
                truth.add(
                    str(folder),
                    coordinates,
                    (configurations or lockfile.stem).split(","),
                )
    return truth


def resolved_by_gradle(kevgraph: str, gradle: str, copy: Path) -> Truth:
    script = copy / "tree.init.gradle"
    script.write_bytes(subprocess.check_output([kevgraph, "script", "gradle"]))
    subprocess.run(
        [*shlex.split(gradle), "-q", "-I", script, "kevgraphTree"], cwd=copy, check=True
    )
    truth = Truth()
    for project in json.loads((copy / "gradle-tree.json").read_text())[
        "projects"
    ].values():
        for coordinates, module in project["modules"].items():
            truth.add(project["folder"] or ".", coordinates, module["in"])
    return truth


def compare(graph: Any, truth: Truth) -> tuple[set[Triple], set[Triple], set[Triple]]:
    """The triples that agree, that are missing and that are extra."""
    found: set[Triple] = set()
    for package in graph["packages"]:
        folder = str(Path(package["file"]).parent)
        classpath = RUNTIME_CLASSPATH.get(package["scope"])
        triple = (folder, package["name"], package["version"])
        if triple in truth.anywhere or (folder, classpath) in truth.configurations:
            found.add(triple)
    return (
        found & truth.on_classpaths,
        truth.on_classpaths - found,
        found - truth.anywhere,
    )


def is_whole(graph: Any) -> bool:
    return not any(entry["package"] for entry in graph["unchecked"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gradle", help="the command that runs Gradle")
    parser.add_argument(
        "--offline", action="store_true", help="only count complete readings"
    )
    parser.add_argument(
        "--verbose", action="store_true", help="list the triples that differ"
    )
    parser.add_argument("kevgraph")
    parser.add_argument("checkouts", type=Path, nargs="+")
    options = parser.parse_args()
    kevgraph = str(Path(options.kevgraph).resolve())
    read_completely = compared = agreeing = total = 0

    for checkout in options.checkouts:
        with tempfile.TemporaryDirectory() as scratch:
            copy = Path(
                shutil.copytree(checkout, Path(scratch, checkout.name), ignore=LOCKS)
            )
            projects = run_json(kevgraph, copy, "check", "--offline")["projects"]
            has_gap = any(
                SCRIPT_GAP in (project.get("reason") or "") for project in projects
            )
            read_completely += not has_gap
            print(
                checkout.name, "has gaps" if has_gap else "is read completely", end=""
            )
            warnings = run_json(kevgraph, checkout, "check", "--offline")["warnings"]
            is_current = not any("out of date" in warning for warning in warnings)
            truth = locked(checkout) if is_current else Truth()
            if options.offline or not (options.gradle or truth.on_classpaths):
                print("" if is_current else ", and its lockfile is out of date")
                continue
            graph = run_json(kevgraph, copy, "graph")
            if options.gradle:
                truth = resolved_by_gradle(kevgraph, options.gradle, copy)
            elif is_whole(graph) and not has_gap and any(compare(graph, truth)[1:]):
                with repository_as_of(truth) as address:
                    earlier = run_json(kevgraph, copy, "graph", "--maven-repo", address)
                print(
                    ", and floats" if earlier["packages"] != graph["packages"] else "",
                    end="",
                )
                graph = earlier
        same, missing, extra = compare(graph, truth)
        is_counted = is_whole(graph) and not has_gap
        print(
            f": {len(same)} agree, {len(missing)} missing, {len(extra)} extra", end=""
        )
        print(
            ""
            if is_counted
            else " (not counted: kevgraph says that its tree is incomplete)"
        )
        if is_counted:
            compared += 1
            agreeing += len(same)
            total += len(same) + len(missing) + len(extra)
        if options.verbose:
            for sign, triples in (("-", missing), ("+", extra)):
                for triple in sorted(triples):
                    print(" ", sign, *triple)
            for entry in [entry for entry in graph["unchecked"] if entry["package"]][
                :3
            ]:
                print("  ?", entry["package"], entry["reason"])

    print(f"{read_completely} of {len(options.checkouts)} builds are read completely")
    if total:
        print(
            f"{agreeing} of {total} triples agree ({agreeing / total:.2%}) in {compared} builds"
        )


if __name__ == "__main__":
    main()
