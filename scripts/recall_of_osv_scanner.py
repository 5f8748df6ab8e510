#!/usr/bin/env python3
"""Print osv-scanner's recall of KEV entries by route, on the projects of tests/ecosystems/recall.

Usage: scripts/recall_of_osv_scanner.py ROUTES_CSV FEEDS PROJECTS    (osv-scanner on PATH)
"""

import csv
import json
import os
import re
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from zipfile import ZipFile


def copy_exports(feeds: Path, to: Path) -> None:
    """Copies OSV's exports without Drupal's suffix to `Packagist`, on which osv-scanner panics."""
    for export in feeds.glob("osv/*/all.zip"):
        copy = to / export.parent.name / export.name
        copy.parent.mkdir(parents=True)
        with ZipFile(export) as old, ZipFile(copy, "w") as new:
            for name in old.namelist():
                new.writestr(
                    name, re.sub(rb'"Packagist:[^"]*"', b'"Packagist"', old.read(name))
                )


def scan(feeds: Path, projects: Path) -> set[tuple[str, str]]:
    """Each project's folder, with each id that osv-scanner reports for it."""
    with tempfile.TemporaryDirectory() as cache:
        # The folder's name depends on osv-scanner's version.
        copy_exports(feeds, Path(cache, "osv-scanner"))
        Path(cache, "osv-scalibr").symlink_to("osv-scanner")
        options = (
            "--offline --no-resolve --recursive --no-ignore --all-vulns --format json"
        )
        run = subprocess.run(
            ["osv-scanner", "scan", "source", *options.split(), str(projects)],
            env={**os.environ, "OSV_SCANNER_LOCAL_DB_CACHE_DIRECTORY": cache},
            stdout=subprocess.PIPE,
            check=False,  # It exits non-zero when it finds something.
        )
    return {
        (Path(result["source"]["path"]).relative_to(projects).parts[0], name)
        for result in json.loads(run.stdout)["results"]
        for package in result["packages"]
        for record in package.get("vulnerabilities", [])
        for name in [
            record["id"],
            *record.get("aliases", []),
            *record.get("upstream", []),
        ]
    }


def main() -> None:
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    routes, feeds, projects = (Path(argument).resolve() for argument in sys.argv[1:])
    found = scan(feeds, projects)
    with routes.open(encoding="utf-8", newline="") as table:
        rows = [row for row in csv.DictReader(table) if row["confidence"] == "firm"]
    right = Counter(
        row["route"]
        for number, row in enumerate(rows)
        if (f"{number}-affected", row["cve"]) in found
        and (f"{number}-fixed", row["cve"]) not in found
    )
    for route, count in sorted(Counter(row["route"] for row in rows).items()):
        print(f"{route}: {right[route]} of {count} rows")


if __name__ == "__main__":
    main()
