#!/usr/bin/env python3
"""Runs `kevgraph fix` and `osv-scanner fix` on the shared corpus's projects that fail the gate.

Usage: scripts/compare_fix.py WORK [PROJECT...]

It takes kevgraph, osv-scanner and the package managers from PATH, keeps its copies and each
project's result in WORK, and prints the table of docs/fix.md. A result that is there is reused.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

SHARED = Path(__file__).resolve().parents[2] / "shared"
PATIENCE = 1800
PEER_CPU_SECONDS = 120
TIMED_OUT = (124, 137)
Json = Any


@dataclass
class Outcome:
    """What one tool did, with every finding counted by a kevgraph scan."""

    cleared: int = 0
    left: int = 0
    kev_left: int = 0
    edits: int = 0
    breaking: int = 0
    moved: int = 0
    downgrades: int = 0
    seconds: float = 0


def processor_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def run(folder: Path, *command: str) -> tuple[int, str, float]:
    """The exit code, the output, and the processor time of the command and all that it ran."""
    start = processor_seconds()
    limited = ["timeout", "--kill-after=5", str(PATIENCE), *command]
    done = subprocess.run(limited, cwd=folder, capture_output=True, text=True, check=False)
    with (folder.parent / f"{folder.name}.log").open("a") as log:
        log.write(f"$ {' '.join(command)}\n{done.stderr}{done.stdout[:20_000]}\n")
    return done.returncode, done.stdout, processor_seconds() - start


def check(folder: Path, *options: str) -> Json:
    return json.loads(run(folder, "kevgraph", "check", "--format", "json", *options)[1])


def versions(folder: Path) -> dict[tuple[str, str], set[str]]:
    found: dict[tuple[str, str], set[str]] = {}
    for package in json.loads(run(folder, "kevgraph", "graph", "--format", "json")[1])["packages"]:
        found.setdefault((package["file"], package["name"]), set()).add(package["version"])
    return found


def numbers(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", version)[:3]]


def line(version: str) -> list[int]:
    """The numbers up to the first that is not zero."""
    parts = numbers(version)
    return parts[: next((at + 1 for at, part in enumerate(parts) if part), len(parts))]


class Copy:
    """A fresh working copy of a project, and how it was at the start."""

    def __init__(self, project: str, folder: Path) -> None:
        shutil.rmtree(folder, ignore_errors=True)
        folder.parent.mkdir(parents=True, exist_ok=True)
        subprocess.run([SHARED / "tools/working-copy", f"real/{project}", folder], check=True)
        self.folder = folder
        self.findings: list[Json] = check(folder)["findings"]
        self.versions = versions(folder)

    def gone(self, after: list[Json]) -> set[int]:
        """The findings whose flaw is neither in the same version nor in a new one."""

        def stays(old: Json, new: Json) -> bool:
            others = self.versions[old["file"], old["package"]] - {old["version"]}
            same = all(old[key] == new[key] for key in ("file", "package", "ids"))
            return same and new["version"] not in others

        found = enumerate(self.findings)
        return {index for index, old in found if not any(stays(old, new) for new in after)}

    def outcome(self, edits: list[bool], seconds: float) -> Outcome:
        """`edits` says of each edit whether it is breaking."""
        after = check(self.folder)["findings"]
        moved, downgrades = 0, 0
        for key, now in versions(self.folder).items():
            before = self.versions.get(key, set())
            if now - before and before - now:
                moved += 1
                downgrades += max(map(numbers, now - before)) < min(map(numbers, before - now))
        kev = sum(finding["kev"] is not None for finding in after)
        cleared = len(self.gone(after))
        return Outcome(cleared, len(after), kev, len(edits), sum(edits), moved, downgrades, seconds)


def kevgraph(project: str, work: Path) -> Json:
    gate = Copy(project, work / project / "gate")
    code, _, seconds = run(gate.folder, "kevgraph", "fix")
    result: Json = {"findings": len(gate.findings), "passes": code == 0, "gate_seconds": seconds}

    copy = Copy(project, work / project / "all")
    _, page, seconds = run(copy.folder, "kevgraph", "fix", "--all")
    applied = page.split("\n\n")[0].splitlines()[1:] if page.startswith("Applied") else []
    result["kevgraph"] = asdict(copy.outcome(["breaking)" in step for step in applied], seconds))

    fresh = Copy(project, work / project / "plan").folder
    plans = [check(fresh, "--resolve", "--solver", it)["plan"] for it in ("exact", "greedy")]
    result["exact"], result["greedy"] = (
        [sum(step["breaking"] for step in plan["steps"]), len(plan["steps"])] for plan in plans
    )
    result["warm_seconds"] = run(fresh, "kevgraph", "check", "--resolve", "--format", "json")[2]
    result["packages"] = sum(map(len, copy.versions.values()))
    result["optimal"] = plans[0]["optimal"]
    stuck = page.partition("Cannot be locked\n")[2].split("\n\n")[0]
    result["stuck"] = [entry.split(":")[0].strip() for entry in stuck.splitlines()]
    steps = [step for step in plans[0]["steps"] if step["file"] not in result["stuck"]]
    foreign = page.partition("Of a kind that fix does not edit\n")[2].split("\n\n")[0].split()
    steps = [step for step in steps if step["file"] not in foreign]
    claimed = {index for step in steps for index in step["clears"]}
    result["claimed"] = len(claimed)
    result["delivered"] = len(claimed & copy.gone(check(copy.folder)["findings"]))
    return result


def osv_scanner(project: str, work: Path, strategy: str, inputs: list[list[str]]) -> Json:
    """Its outcome, or in words why there is none. It is run once for each of `inputs`."""
    copy = Copy(project, work / project / strategy)
    command = ["osv-scanner", "fix", "--offline-vulnerabilities", "--data-source", "native"]
    command += ["--format", "json", "--strategy", strategy]
    reports, seconds = [], 0.0
    for files in inputs:
        limit = ["prlimit", f"--cpu={max(1, int(PEER_CPU_SECONDS - seconds))}"]
        code, text, spent = run(copy.folder, *limit, *command, *files)
        if code in TIMED_OUT or code < 0:
            return f"stopped at {PEER_CPU_SECONDS} s"
        seconds += spent
        if start := re.search(r"^\{$", text, re.MULTILINE):
            reports.append(json.JSONDecoder().raw_decode(text[start.start() :])[0])
    if not reports:
        return "an error"
    if not all((copy.folder / files[-1]).exists() for files in inputs):
        return "left no lockfile"
    patches = [patch for report in reports for patch in report["patches"] or []]
    updates = [update for patch in patches for update in patch["packageUpdates"] or []]
    edits = [line(update["versionFrom"]) != line(update["versionTo"]) for update in updates]
    return asdict(copy.outcome(edits, seconds))


def strategies(project: str) -> Iterator[tuple[str, list[list[str]]]]:
    """Each osv-scanner strategy that fits a project, with the files that it is given."""
    folder = SHARED / "corpus/real" / project
    if (folder / "package-lock.json").exists():
        yield "in-place", [["-L", "package-lock.json"]]
        yield "relax", [["-M", "package.json", "-L", "package-lock.json"]]
    if poms := sorted(folder.rglob("pom.xml")):
        yield "override", [["-M", str(pom.relative_to(folder))] for pom in poms]


def table(results: dict[str, Json]) -> None:
    print("| Project (findings) | Tool | Cleared | Left | KEV left | Edits | Breaking", end="")
    print(" | Packages moved | Downgrades | CPU seconds |\n|---|---|" + "--:|" * len(asdict(Outcome())))
    for project, result in results.items():
        title = f"{project.replace('__', '/')} ({result['findings']})"
        rows = [(title, "**kevgraph**", result["kevgraph"])]
        rows += [("", strategy, outcome) for strategy, outcome in result["theirs"].items()]
        for name, tool, outcome in rows:
            if isinstance(outcome, str):
                cells = [name, f"{tool}: {outcome}"] + [""] * len(asdict(Outcome()))
            else:
                cells = [name, tool] + [f"{number:.0f}" for number in outcome.values()]
            print("| " + " | ".join(cells) + " |")
    claimed, delivered = (sum(it[key] for it in results.values()) for key in ("claimed", "delivered"))
    print(f"\nOf {claimed} findings that the first plans claim, {delivered} are gone.")
    for project, result in results.items():
        print(f"{project}: passes {result['passes']} in {result['gate_seconds']:.0f} CPU s;", end="")
        print(f" exact {result['exact']}, greedy {result['greedy']} [breaking, steps],", end="")
        print(f" {result['packages']} packages in {result['warm_seconds']:.2f} CPU s warm,", end="")
        print(f" optimal {result['optimal']}, cannot be locked {result['stuck']}")


def kept(saved: Path, measure: Callable[[], Json]) -> Json:
    if not saved.exists():
        saved.write_text(json.dumps(measure()))
    return json.loads(saved.read_text())


def set_up(work: Path) -> None:
    work.mkdir(parents=True, exist_ok=True)
    # The folder's name depends on osv-scanner's version.
    for name in ("osv-scanner", "osv-scalibr"):
        if not (work / name).exists():
            (work / name).symlink_to(SHARED / "feeds/osv")
    os.environ["OSV_SCANNER_LOCAL_DB_CACHE_DIRECTORY"] = str(work)
    os.environ["npm_config_ignore_scripts"] = "true"
    # A git dependency fails at once, so that the result is the same with and without a network.
    os.environ["GIT_ALLOW_PROTOCOL"] = "file"
    os.environ["KEVGRAPH_FEEDS"] = str(SHARED / "feeds")
    os.environ["KEVGRAPH_DB"] = str(work / "db")


def main(work: Path, projects: list[str]) -> None:
    set_up(work)
    results = {}
    for project in projects or sorted(it.name for it in (SHARED / "corpus/real").iterdir()):
        if any(it["kev"] for it in Copy(project, work / project / "scan").findings):
            folder = work / project
            results[project] = kept(folder / "kevgraph.json", partial(kevgraph, project, work))
            results[project]["theirs"] = {
                name: kept(folder / f"{name}.json", partial(osv_scanner, project, work, name, inputs))
                for name, inputs in strategies(project)
            }
    # This leaves out projects that have only an SBOM.
    table({project: it for project, it in results.items() if it["claimed"] or it["stuck"]})


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]).resolve(), sys.argv[2:])
