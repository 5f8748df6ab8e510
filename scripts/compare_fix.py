#!/usr/bin/env python3
"""Measures `kevgraph fix` on the repositories of the shared corpus and estate that fail the gate.

  gate   whether `fix` passes the gate, and how many of the first plan's claims are really gone
  speed  `fix` against a lockfile-only run of each failing lockfile's package manager, both warm
  all    what a warm `fix --all` clears and costs; with --old or --osv-scanner, side by side

The package managers come from PATH. Times are processor seconds, with those of child processes.
Copies, logs and results stay in WORK, and a result that is there is reused: delete one to redo it.
"""

import argparse
import csv
import json
import os
import re
import shutil
import statistics
import subprocess
from collections.abc import Callable, Iterator
from dataclasses import asdict, astuple, dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

SHARED = Path(__file__).resolve().parents[2] / "shared"
PATIENCE = 1800
PEER_CPU_SECONDS = 120
TIMED_OUT = (124, 137)
LOCK_ONLY = {
    "package-lock.json": "npm install --package-lock-only --no-audit --no-fund",
    "pnpm-lock.yaml": "pnpm install --lockfile-only --no-frozen-lockfile",
    "yarn.lock": "yarn install --ignore-scripts --ignore-engines --non-interactive",
    "uv.lock": "uv lock",
    "poetry.lock": "poetry lock",
    "Cargo.lock": "cargo update --workspace",
}
BERRY_LOCK_ONLY = "yarn install --mode=update-lockfile"
# The sections of the page that say what `fix` did not try, and all that say why something is left.
NOT_TRIED = ("Cannot be locked", "Of a kind that fix does not edit")
REASONS = (*NOT_TRIED, "Undone", "No step clears")
Json = Any


class Finished(NamedTuple):
    code: int
    output: str
    seconds: float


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


@dataclass
class Project:
    name: str
    source: Path
    work: Path
    is_reachable: bool = True


def processor_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def run(folder: Path, *command: str) -> Finished:
    start = processor_seconds()
    limited = ["timeout", "--kill-after=5", str(PATIENCE), *command]
    done = subprocess.run(limited, cwd=folder, capture_output=True, text=True, check=False)
    with (folder.parent / f"{folder.name}.log").open("a") as log:
        log.write(f"$ {' '.join(command)}\n{done.stderr}{done.stdout[:20_000]}\n")
    return Finished(done.returncode, done.stdout, processor_seconds() - start)


@dataclass
class Build:
    """A kevgraph binary, with an index and a registry cache of its own."""

    program: str = "kevgraph"
    database: Path = Path()

    def run(self, folder: Path, *arguments: str) -> Finished:
        return run(folder, "env", f"KEVGRAPH_DB={self.database}", self.program, *arguments)


# The build that is measured. It also counts the findings for the others.
NEW = Build()


def check(folder: Path, *options: str) -> Json:
    return json.loads(NEW.run(folder, "check", "--format", "json", *options).output)


def versions(folder: Path) -> dict[tuple[str, str], set[str]]:
    found: dict[tuple[str, str], set[str]] = {}
    for package in json.loads(NEW.run(folder, "graph", "--format", "json").output)["packages"]:
        found.setdefault((package["file"], package["name"]), set()).add(package["version"])
    return found


def numbers(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", version)[:3]]


def line(version: str) -> list[int]:
    """The numbers up to the first that is not zero."""
    parts = numbers(version)
    return parts[: next((at + 1 for at, part in enumerate(parts) if part), len(parts))]


def section(page: str, title: str) -> list[str]:
    """The entries of a section of `fix`'s page, each on one line."""
    found = re.search(rf"^{title}.*\n((?: .*\n)*)", page, re.MULTILINE)
    return [entry.strip() for entry in re.sub(r"\n {4}", " ", found[1] if found else "").splitlines()]


def working_copy(project: Project, name: str) -> Path:
    folder = project.work / name
    shutil.rmtree(folder, ignore_errors=True)
    project.work.mkdir(parents=True, exist_ok=True)
    if project.source.is_relative_to(SHARED):
        subprocess.run([SHARED / "tools/working-copy", f"real/{project.source.name}", folder], check=True)
    else:
        shutil.copytree(project.source, folder, symlinks=True, ignore=shutil.ignore_patterns(".git"))
    return folder


class Copy:
    """A fresh working copy of a project, and how it was at the start."""

    def __init__(self, project: Project, name: str, *options: str) -> None:
        self.folder = working_copy(project, name)
        self.report = check(self.folder, *options)
        self.findings: list[Json] = self.report["findings"]
        self.versions = versions(self.folder)

    def gone(self, after: list[Json]) -> set[int]:
        """The findings whose flaw is neither in the same version nor in a new one."""

        def stays(old: Json, new: Json) -> bool:
            others = self.versions.get((old["file"], old["package"]), set()) - {old["version"]}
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

    def claims(self, plan: str, page: str) -> Json:
        """How many findings a first plan claimed in the files that `fix` took on, and are gone."""
        untried = {entry.split(": ")[0] for title in NOT_TRIED for entry in section(page, title)}
        steps = [step for step in self.report[plan]["steps"] if step["file"] not in untried]
        claimed = {index for step in steps for index in step["clears"]}
        return {"claimed": len(claimed), "gone": len(claimed & self.gone(check(self.folder)["findings"]))}


def failing_files(project: Project) -> Json:
    findings = check(working_copy(project, "scan"))["findings"]
    return sorted({finding["file"] for finding in findings if finding["status"] == "failing"})


def gate(project: Project) -> Json:
    copy = Copy(project, "gate", "--resolve")
    code, page, _ = NEW.run(copy.folder, "fix")
    reasons = [f"{title}: {entry}" for title in REASONS for entry in section(page, title)]
    return {"code": code, "reasons": reasons, **copy.claims("gate_plan", page)}


def speed(project: Project, failing: list[str]) -> Json:
    """`None` if no package manager locks the project, or one of the runs fails."""
    lockfiles = [Path(file) for file in failing if Path(file).name in LOCK_ONLY]

    def lock(lockfile: Path) -> Finished:
        copy = working_copy(project, "lock") / lockfile
        is_berry = copy.name == "yarn.lock" and "__metadata:" in copy.read_text()
        return run(copy.parent, *(BERRY_LOCK_ONLY if is_berry else LOCK_ONLY[copy.name]).split())

    def fix() -> Finished:
        return NEW.run(working_copy(project, "speed"), "fix")

    def warm(command: Callable[[], Finished]) -> Finished:
        first = command()
        return command() if first.code == 0 else first

    locks = [warm(partial(lock, lockfile)) for lockfile in lockfiles]
    if not locks or any(done.code for done in locks) or (fixed := warm(fix)).code:
        return None
    return {"fix": fixed.seconds, "lock": sum(done.seconds for done in locks)}


def fix_all(project: Project, build: Build, name: str) -> Json:
    # The measured build goes first, and fills the package managers' caches for the other too.
    warm_up = ["fix", "--all"] if build is NEW else ["check", "--resolve"]
    build.run(working_copy(project, name), *warm_up)
    copy = Copy(project, name, "--resolve")
    _, page, seconds = build.run(copy.folder, "fix", "--all")
    steps = re.findall(r"\((?:upgrade|refresh|override)[^)]*\)", " ".join(section(page, "Applied")))
    edits = ["breaking" in step for step in steps]
    outcome = asdict(copy.outcome(edits, seconds))
    return {"findings": len(copy.findings), "outcome": outcome, **copy.claims("plan", page)}


def osv_scanner(project: Project, strategy: str, inputs: list[list[str]]) -> Json:
    """Its outcome, or in words why there is none. It is run once for each of `inputs`."""
    copy = Copy(project, strategy)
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


def strategies(project: Project) -> Iterator[tuple[str, list[list[str]]]]:
    """Each osv-scanner strategy that fits a project, with the files that it is given."""
    folder = project.source
    if (folder / "package-lock.json").exists():
        yield "in-place", [["-L", "package-lock.json"]]
        yield "relax", [["-M", "package.json", "-L", "package-lock.json"]]
    if poms := sorted(folder.rglob("pom.xml")):
        yield "override", [["-M", str(pom.relative_to(folder))] for pom in poms]


def print_claims(results: list[Json], plans: str) -> None:
    claimed, gone = (sum(result[key] for result in results) for key in ("claimed", "gone"))
    print(f"Of {claimed} findings that the first {plans} claim, {gone} are gone.\n")


def print_gate(results: dict[str, Json], unreachable: list[str]) -> None:
    for name, result in results.items():
        if result["code"] != 0 or result["gone"] < result["claimed"]:
            print(f"{name}: exit {result['code']}, {result['gone']} of {result['claimed']} claims gone")
            print("".join(f"  {reason[:300]}\n" for reason in result["reasons"][:8]), end="")
    passed = sum(result["code"] == 0 for result in results.values())
    print(f"\n`fix` passes the gate on {passed} of {len(results)}. Registry out of reach: {unreachable}.")
    print_claims(list(results.values()), "gate plans")


def print_speed(results: dict[str, Json]) -> None:
    ratios = {name: result["fix"] / result["lock"] for name, result in results.items() if result}
    for name, ratio in ratios.items():
        print(f"{name}: fix {results[name]['fix']:.1f} s, lock {results[name]['lock']:.1f} s, {ratio:.1f}x")
    if ratios:
        median = statistics.median(ratios.values())
        print(f"\nOn {len(ratios)} projects, the median `fix` takes {median:.1f} lockfile-only runs.\n")


def print_table(results: dict[str, Json], others: dict[str, dict[str, Json]]) -> None:
    """`others` has each project's outcomes of other tools, or in words why there is none."""
    width = len(asdict(Outcome()))
    print("| Project (findings) | Tool | Cleared | Left | KEV left | Edits | Breaking", end="")
    print(" | Packages moved | Downgrades | CPU seconds |\n|---|---|" + "--:|" * width)
    for name, result in results.items():
        rows = [(f"{name} ({result['findings']})", "**kevgraph**", result["outcome"])]
        rows += [("", tool, outcome) for tool, outcome in others[name].items()]
        for title, tool, outcome in rows:
            if isinstance(outcome, str):
                cells = [title, f"{tool}: {outcome}"] + [""] * width
            else:
                cells = [title, tool] + [f"{number:.0f}" for number in outcome.values()]
            print("| " + " | ".join(cells) + " |")
    print()
    print_claims(list(results.values()), "plans")
    if both := [name for name in results if "old" in others[name]]:
        new = sum(results[name]["outcome"]["seconds"] for name in both)
        old = sum(others[name]["old"]["seconds"] for name in both)
        print(f"`fix --all` takes {new:.0f} s, and the old build {old:.0f} s: {new / old:.2f} of it.")


def kept(project: Project, name: str, measure: Callable[[Project], Json]) -> Json:
    saved = project.work / f"{name}.json"
    if not saved.exists():
        saved.write_text(json.dumps(measure(project)))
    return json.loads(saved.read_text())


def compare_all(projects: list[Project], old: Build | None, with_osv_scanner: bool) -> None:
    results: dict[str, Json] = {}
    others: dict[str, dict[str, Json]] = {}
    for project in projects:
        result = kept(project, "all", partial(fix_all, build=NEW, name="all"))
        # Such as a project that has only an SBOM.
        if not result["claimed"]:
            continue
        results[project.name], others[project.name] = result, {}
        if old:
            measure = partial(fix_all, build=old, name="old")
            others[project.name]["old"] = kept(project, "old", measure)["outcome"]
        for name, inputs in strategies(project) if with_osv_scanner else []:
            others[project.name][name] = kept(project, name, partial(osv_scanner, strategy=name, inputs=inputs))
    print_table(results, others)


def all_projects(work: Path, estate: Path | None) -> Iterator[Project]:
    for source in sorted((SHARED / "corpus/real").iterdir()):
        yield Project(source.name.replace("__", "/"), source, work / source.name)
    with (SHARED / "estate.tsv").open() as table:
        for row in csv.DictReader(table, delimiter="\t", quoting=csv.QUOTE_NONE):
            if estate and row["truth"] == "fail":
                name, is_reachable = row["repository"].replace("/", "+"), "not reachable" not in row["registry"]
                yield Project(row["repository"], estate / name, work / name, is_reachable)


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
    os.environ["KEVGRAPH_TODAY"] = "2026-08-21"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("measure", choices=["gate", "speed", "all"])
    parser.add_argument("work", type=Path)
    parser.add_argument("projects", nargs="*", metavar="OWNER/NAME", help="default: all that fail")
    parser.add_argument("--kevgraph", default="kevgraph", help="the build to measure")
    parser.add_argument("--old", help="for `all`: another build")
    parser.add_argument("--osv-scanner", action="store_true", help="for `all`: each strategy that fits")
    parser.add_argument("--estate", type=Path, help="a folder with each of estate.tsv as OWNER+NAME")
    options = parser.parse_intermixed_args()
    work = options.work.resolve()
    set_up(work)

    def build(program: str, database: str) -> Build:
        return Build(os.path.abspath(shutil.which(program) or program), work / database)

    NEW.program, NEW.database = astuple(build(options.kevgraph, "db"))
    known = {project.name: project for project in all_projects(work, options.estate)}
    if unknown := set(options.projects) - set(known):
        parser.error(f"no such project: {', '.join(unknown)}")
    chosen = [known[name] for name in options.projects or known]
    failing = {one.name: kept(one, "failing", failing_files) for one in chosen if one.is_reachable}
    projects = [project for project in chosen if failing.get(project.name)]

    if options.measure == "gate":
        unreachable = [project.name for project in chosen if not project.is_reachable]
        print_gate({project.name: kept(project, "gate", gate) for project in projects}, unreachable)
    elif options.measure == "speed":
        print_speed({one.name: kept(one, "speed", partial(speed, failing=failing[one.name])) for one in projects})
    else:
        compare_all(projects, build(options.old, "db-old") if options.old else None, options.osv_scanner)


if __name__ == "__main__":
    main()
