#!/usr/bin/env python3
"""Rewrites Electron's rows of the curated KEV ranges.

They follow from chromium-fixes.csv, which says where Chromium fixed each KEV entry and where Electron
back-ported that fix, and from Electron's list of releases, which gives each one's Chromium.
"""

import argparse
import csv
import io
import json
import re
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby
from pathlib import Path
from typing import Literal

CURATED = Path(__file__).resolve().parents[1] / "src/advisory/curated"
RANGES = CURATED / "kev-ranges.csv"
FIXES = CURATED / "chromium-fixes.csv"
COMPONENT = "Chromium"
# A line with a release this close to the newest of all may still get back-ports.
SUPPORTED = timedelta(days=45)
VERSION = re.compile(r"(\d+)\.(\d+)\.(\d+)(?:-(alpha|beta)\.(\d+))?")

Status = Literal["firm", "weak", "clean"]
Row = dict[str, str]


@dataclass(frozen=True)
class Release:
    version: str
    chromium: tuple[int, ...]
    published: date | None


def numbers(dotted: str) -> tuple[int, ...]:
    return tuple(int(number) for number in dotted.split("."))


def order(version: str) -> tuple[int, int, int, str, int]:
    parts = VERSION.fullmatch(version)
    if parts is None:
        raise ValueError(f"{version} is not an Electron release")
    major, minor, patch, stage, number = parts.groups()
    return int(major), int(minor), int(patch), stage or "stable", int(number or 0)


def read_releases(path: Path) -> list[Release]:
    """The releases in ascending order, without the nightly builds."""
    releases = [
        Release(
            entry["version"],
            numbers(entry["chrome"]),
            date.fromisoformat(entry["date"][:10]) if entry.get("date") else None,
        )
        for entry in json.loads(path.read_text())
        if VERSION.fullmatch(entry["version"]) and entry.get("chrome")
    ]
    return sorted(releases, key=lambda release: order(release.version))


def status(release: Release, fix: Row) -> Status:
    def follows(backports: str) -> bool:
        own = order(release.version)
        return any(own[0] == order(first)[0] and own >= order(first) for first in backports.split())

    if release.chromium >= numbers(fix["chromium"]) or follows(fix["backports"]):
        return "clean"
    return "weak" if fix["certainty"] == "weak" or follows(fix["unconfirmed"]) else "firm"


def statuses(releases: list[Release], fix: Row) -> list[tuple[str, Status]]:
    """Each release's status, which holds until the next one listed: a later release follows its line."""
    newest = max(release.published or date.min for release in releases)
    listed: list[tuple[str, Status]] = []
    for _, members in groupby(releases, key=lambda release: order(release.version)[0]):
        line = list(members)
        listed += [(release.version, status(release, fix)) for release in line]
        last = line[-1]
        if status(last, fix) == "firm" and (last.published or newest) > newest - SUPPORTED:
            major, minor, patch, _, _ = order(last.version)
            listed.append((f"{major}.{minor}.{patch + 1}", "weak"))
    return listed


def row(listed: list[tuple[str, Status]], fix: Row, certainty: Status) -> Row | None:
    runs = [(kind, [version for version, _ in run]) for kind, run in groupby(listed, key=lambda pair: pair[1])]
    intervals, fixed = [], []
    for index, (kind, versions) in enumerate(runs):
        if kind != certainty:
            continue
        following = runs[index + 1][1] if index + 1 < len(runs) else []
        intervals.append(f">={versions[0]} <{following[0]}" if following else f">={versions[0]}")
        if following and "-" in following[0]:
            # A plan takes no pre-release, so it needs the first stable release that is clean.
            clean = [version for later, run in runs[index + 1 :] if later == "clean" for version in run]
            fixed += [version for version in clean if "-" not in version][:1]
    if not intervals:
        return None
    is_unconfirmed = certainty == "weak" and fix["certainty"] == "firm"
    return {
        "ecosystem": "npm",
        "package": "electron",
        "cve": fix["cve"],
        "certainty": certainty,
        "affected": " || ".join(intervals),
        "fixed": " ".join(dict.fromkeys(fixed)),
        "component": COMPONENT,
        "product": f"{COMPONENT}'s {fix['part']}",
        "condition": "this line may have a back-port" if is_unconfirmed else fix["condition"],
        "evidence": f"Electron ships a Chromium below {fix['chromium']}, which fixed it ({fix['evidence']})",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("releases", type=Path, help="a JSON list of objects with version, chrome and date")
    releases = read_releases(parser.parse_args().releases)

    first_line, text = RANGES.read_text().split("\n", 1)
    table = csv.DictReader(io.StringIO(text))
    rows = [old for old in table if (old["package"], old["component"]) != ("electron", COMPONENT)]
    for fix in csv.DictReader(io.StringIO(FIXES.read_text())):
        listed = statuses(releases, fix)
        rows += filter(None, [row(listed, fix, "firm"), row(listed, fix, "weak")])

    output = io.StringIO()
    writer = csv.DictWriter(output, table.fieldnames or [], lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    RANGES.write_text(re.sub(r"rows=\d+", f"rows={len(rows)}", first_line) + "\n" + output.getvalue())


if __name__ == "__main__":
    main()
