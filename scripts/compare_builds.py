#!/usr/bin/env python3
"""Shows that two builds of kevgraph behave alike on the shared corpus's real projects.

Both run the same commands on the same copy of each project. Any difference in standard output,
standard error or the exit code is printed, and makes this script exit 1.
"""

import argparse
import difflib
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

SHARED = Path(__file__).resolve().parents[2] / "shared"
CORPUS = SHARED / "corpus/real"
TODAY = "2026-08-22"
# More time than the solver needs, so that no plan depends on the clock.
BUDGET = ["--budget-ms", "600000"]
READ_COMMANDS = [
    ["check", "--all", *BUDGET],
    ["check", "--format", "json", *BUDGET],
    ["check", "--format", "sarif", *BUDGET],
    ["graph"],
]
FIX_COMMAND = ["fix", "--dry-run", *BUDGET]
DIFF_LINES = 12
DIFF_COLUMNS = 160


@dataclass(frozen=True)
class Output:
    code: int
    stdout: bytes
    stderr: bytes


@dataclass(frozen=True)
class Build:
    """A kevgraph binary and the index folder that only it uses."""

    binary: Path
    index: Path

    def run(self, arguments: list[str], folder: Path, seconds: float | None) -> Output | None:
        """The command's output, or None if it did not end in time."""
        environment = {
            **{name: value for name, value in os.environ.items() if "KEVGRAPH_" not in name},
            "KEVGRAPH_DB": str(self.index),
            "KEVGRAPH_FEEDS": str(SHARED / "feeds"),
            "KEVGRAPH_TODAY": TODAY,
            # A git dependency fails at once, with or without a network.
            "GIT_ALLOW_PROTOCOL": "file",
        }
        with subprocess.Popen(
            ["kevgraph", *arguments],
            executable=self.binary,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=True,
        ) as process:
            try:
                streams = process.communicate(timeout=seconds)
            except subprocess.TimeoutExpired:
                return None
            finally:
                if process.poll() is None:
                    # The whole group, so that a package manager stops too.
                    os.killpg(process.pid, signal.SIGTERM)
        # The index's path is the one input in which the builds differ.
        stdout, stderr = (stream.replace(bytes(self.index), b"INDEX") for stream in streams)
        return Output(process.returncode, stdout, stderr)


def brief_diff(old: bytes, new: bytes) -> Iterator[str]:
    old_lines, new_lines = (
        stream.decode(errors="backslashreplace").split("\n") for stream in (old, new)
    )
    diff = difflib.unified_diff(old_lines, new_lines, n=0, lineterm="")
    # The first two lines would name the files.
    return (line[:DIFF_COLUMNS] for line in islice(diff, 2, 2 + DIFF_LINES))


def differences(old: Output | None, new: Output | None) -> Iterator[str]:
    if old is None or new is None:
        late = [name for name, output in (("OLD", old), ("NEW", new)) if output is None]
        yield f"not compared: {' and '.join(late)} ran out of time"
        return
    if old.code != new.code:
        yield f"exit code: {old.code} -> {new.code}"
    for name, old_bytes, new_bytes in (
        ("standard output", old.stdout, new.stdout),
        ("standard error", old.stderr, new.stderr),
    ):
        if old_bytes != new_bytes:
            yield f"{name}:"
            yield from (f"  {line}" for line in brief_diff(old_bytes, new_bytes))


def compare(builds: list[Build], folder: Path, commands: list[list[str]], seconds: float) -> int:
    """Prints how the builds differ on one project, and returns in how many commands they do."""
    differing = 0
    codes = []
    for command in commands:
        old, new = (build.run(command, folder, seconds) for build in builds)
        codes.append(str(new.code) if new else "-")
        if lines := list(differences(old, new)):
            differing += 1
            print(f"{folder.name}: kevgraph {' '.join(command)}", *lines, sep="\n  ")
    verdict = "DIFFERENT" if differing else "same"
    print(f"{folder.name}: {verdict} (exit codes {' '.join(codes)})", flush=True)
    return differing


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("old", type=Path, metavar="OLD", help="a kevgraph binary")
    parser.add_argument("new", type=Path, metavar="NEW", help="the binary to compare with it")
    parser.add_argument("projects", nargs="*", metavar="PROJECT", help="default: all of them")
    parser.add_argument(
        "--fix",
        action="store_true",
        help="also compare `fix --dry-run`, which runs the package managers on PATH",
    )
    parser.add_argument(
        "--seconds", type=float, default=300, help="time limit of one command (default: 300)"
    )
    options = parser.parse_intermixed_args()
    known = sorted(path.name for path in CORPUS.iterdir() if path.is_dir())
    if unknown := [project for project in options.projects if project not in known]:
        parser.error(f"not in {CORPUS}: {', '.join(unknown)}")
    options.projects = options.projects or known
    return options


def main() -> int:
    options = parse_arguments()
    commands = [*READ_COMMANDS, FIX_COMMAND] if options.fix else READ_COMMANDS
    differing = 0
    with tempfile.TemporaryDirectory(prefix="kevgraph-compare-") as temporary:
        work = Path(temporary)
        builds = [
            Build(options.old.resolve(), work / "old-index"),
            Build(options.new.resolve(), work / "new-index"),
        ]
        for build in builds:
            update = build.run(["db", "update"], work, None)
            if update and update.code != 0:
                sys.exit(f"{build.binary} could not fill its index:\n{update.stderr.decode()}")
        for project in options.projects:
            copy = work / "projects" / project
            subprocess.run([SHARED / "tools/working-copy", f"real/{project}", copy], check=True)
            differing += compare(builds, copy, commands, options.seconds)
    print(f"{differing} of {len(commands) * len(options.projects)} commands differ.")
    return 1 if differing else 0


if __name__ == "__main__":
    sys.exit(main())
