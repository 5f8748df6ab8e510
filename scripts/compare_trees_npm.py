#!/usr/bin/env python3
"""Compare the trees that kevgraph resolves for package.json with those that npm locks.

Each PROJECT is a folder with a package.json. Only its manifests are copied, so a
committed lockfile is hidden from both tools, and no script of the project runs.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

Release = tuple[str, str]


@dataclass
class Comparison:
    """One project's releases, by who found them, and each tool's seconds."""

    both: set[Release]
    only_npm: set[Release]
    only_kevgraph: set[Release]
    # What npm takes from inside a tarball. kevgraph names these as gaps.
    bundled: set[Release]
    npm_seconds: float
    cold_seconds: float
    warm_seconds: float


def copy_manifests(project: Path, copy: Path) -> None:
    """Copy every package.json, and state the Node that npm will run on."""
    for manifest in project.rglob("package.json"):
        if "node_modules" not in manifest.parts:
            target = copy / manifest.relative_to(project)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(manifest, target)
    root = json.loads((copy / "package.json").read_text())
    # These would make kevgraph follow another tool or Node, and npm refuse to run.
    for key in ("packageManager", "volta", "devEngines"):
        root.pop(key, None)
    (copy / "package.json").write_text(json.dumps(root, indent=2))
    (copy / ".node-version").write_bytes(subprocess.check_output(["node", "--version"]))


def timed(command: list[str], folder: Path, env: dict[str, str]) -> tuple[str, float]:
    """Run a command, and give its output and its seconds."""
    start = time.monotonic()
    done = subprocess.run(
        command,
        cwd=folder,
        env=os.environ | env,
        capture_output=True,
        text=True,
        check=True,
    )
    return done.stdout, time.monotonic() - start


def read_lockfile(path: Path) -> tuple[list[str], set[Release], set[Release]]:
    """Give the lockfile's manifests, its releases, and those that are only bundled."""
    manifests: list[str] = []
    releases: set[Release] = set()
    bundled: set[Release] = set()
    for folder, entry in json.loads(path.read_text())["packages"].items():
        if "node_modules/" not in folder:
            manifests.append(str(Path(folder) / "package.json"))
        elif "version" in entry and not entry.get("resolved", "").startswith("git"):
            name = entry.get("name", folder.rsplit("node_modules/", 1)[1])
            (bundled if entry.get("inBundle") else releases).add(
                (name, entry["version"])
            )
    return manifests, releases, bundled - releases


def lock_with_npm(project: Path, today: str, work: Path) -> float:
    """Leave npm's lockfile in `work`, unless it is there already, and give npm's seconds."""
    if not (work / "seconds").exists():
        copy_manifests(project, work / "project")
        npm = [
            "npm",
            "install",
            "--package-lock-only",
            "--ignore-scripts",
            "--no-audit",
        ]
        npm += ["--force", "--allow-git=none", f"--before={today}T23:59:59Z"]
        with tempfile.TemporaryDirectory() as cache:
            _, seconds = timed(npm, work / "project", {"npm_config_cache": cache})
        (work / "project" / "package-lock.json").rename(work / "package-lock.json")
        (work / "seconds").write_text(str(seconds))
    return float((work / "seconds").read_text())


def compare(
    kevgraph: Path, project: Path, today: str, work: Path, scratch: Path
) -> Comparison:
    """Resolve one project with both tools, each with an empty cache."""
    npm_seconds = lock_with_npm(project, today, work)
    manifests, locked, bundled = read_lockfile(work / "package-lock.json")
    copy = work / "project"
    graph = [str(kevgraph), "graph", *manifests]
    env = {"KEVGRAPH_DB": str(scratch / "db"), "KEVGRAPH_TODAY": today}
    _, cold_seconds = timed(graph, copy, env)
    output, warm_seconds = timed(graph, copy, env)
    found = {
        (package["name"], package["version"])
        for package in json.loads(output)["packages"]
    }
    return Comparison(
        found & locked,
        locked - found,
        found - locked,
        bundled - found,
        npm_seconds,
        cold_seconds,
        warm_seconds,
    )


def main() -> None:
    """Print a table with a row for each project, and the share that agrees."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kevgraph", type=Path, help="the binary")
    parser.add_argument("today", help="the last day of publication, as YYYY-MM-DD")
    parser.add_argument("projects", type=Path, nargs="+", metavar="PROJECT")
    parser.add_argument(
        "--keep", type=Path, help="a folder that keeps npm's results for next time"
    )
    args = parser.parse_args()

    print(
        "| Project | Both | Only npm | Only kevgraph | Bundled | npm s | Cold s | Warm s |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    agreed = differing = bundled = 0
    for project in args.projects:
        with tempfile.TemporaryDirectory() as scratch:
            work = (args.keep or Path(scratch)) / f"{project.name}-{args.today}"
            try:
                result = compare(
                    args.kevgraph.resolve(), project, args.today, work, Path(scratch)
                )
            except subprocess.CalledProcessError as error:
                print(
                    f"| {project.name} | {error.cmd[0]} failed: {error.stderr[:200]!r} |"
                )
                continue
        sets = (result.both, result.only_npm, result.only_kevgraph, result.bundled)
        seconds = (result.npm_seconds, result.cold_seconds, result.warm_seconds)
        cells = [str(len(part)) for part in sets] + [f"{part:.2f}" for part in seconds]
        print(f"| {project.name} | {' | '.join(cells)} |", flush=True)
        for tool, releases in (
            ("npm", result.only_npm),
            ("kevgraph", result.only_kevgraph),
        ):
            for name, version in sorted(releases):
                print(f"only {tool}: {name} {version}", file=sys.stderr)
        agreed += len(result.both)
        differing += len(result.only_npm) + len(result.only_kevgraph)
        bundled += len(result.bundled)
    total = max(agreed + differing, 1)
    print(
        f"\n{agreed} of {total} triples agree ({agreed / total:.2%}); {bundled} more are bundled"
    )


if __name__ == "__main__":
    main()
