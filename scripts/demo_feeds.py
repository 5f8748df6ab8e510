#!/usr/bin/env python3
"""Writes fixtures/demo-feeds: the facts that a real mirror holds about the demo's packages.

    scripts/demo_feeds.py MIRROR

The README's first command reads it, and so needs no network.
"""

import gzip
import json
import sys
import zipfile
from pathlib import Path
from typing import Any

FIXTURES = Path(__file__).resolve().parent.parent / "fixtures"
OUT = FIXTURES / "demo-feeds"
EXPORT = "osv/npm/all.zip"
KEV = "known_exploited_vulnerabilities.json"
EPSS = "epss_scores-current.csv.gz"

Json = dict[str, Any]


def only(keys: str, source: Json) -> Json:
    return {key: source[key] for key in keys.split() if key in source}


def demo_records(mirror: Path) -> list[Json]:
    lockfile = json.loads((FIXTURES / "demo/package-lock.json").read_text())
    names = {path.rpartition("node_modules/")[2] for path in lockfile["packages"]}
    records = []
    with zipfile.ZipFile(mirror / EXPORT) as export:
        for member in sorted(export.namelist()):
            record = json.loads(export.read(member))
            affected = [
                only("package ranges versions", entry)
                for entry in record.get("affected", [])
                if entry["package"]["ecosystem"] == "npm" and entry["package"]["name"] in names
            ]
            if affected and "withdrawn" not in record:
                records.append({**only("id modified aliases severity", record), "affected": affected})
    return records


def write_export(records: list[Json]) -> None:
    (OUT / EXPORT).parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(OUT / EXPORT, "w") as export:
        for record in records:
            export.writestr(zipfile.ZipInfo(f"{record['id']}.json"), json.dumps(record), zipfile.ZIP_DEFLATED)


def write_catalogue(mirror: Path, cves: set[str]) -> None:
    catalogue = json.loads((mirror / KEV).read_text())
    facts = "cveID vendorProject product vulnerabilityName dateAdded dueDate knownRansomwareCampaignUse"
    entries = [only(facts, entry) for entry in catalogue["vulnerabilities"] if entry["cveID"] in cves]
    excerpt = {**only("catalogVersion dateReleased", catalogue), "count": len(entries), "vulnerabilities": entries}
    (OUT / KEV).write_text(json.dumps(excerpt, indent=2) + "\n")


def write_scores(mirror: Path, cves: set[str]) -> None:
    lines = gzip.decompress((mirror / EPSS).read_bytes()).decode().splitlines(keepends=True)
    kept = (line for line in lines if not line.startswith("CVE-") or line.split(",")[0] in cves)
    (OUT / EPSS).write_bytes(gzip.compress("".join(kept).encode(), mtime=0))


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    mirror = Path(sys.argv[1])
    records = demo_records(mirror)
    cves = {alias for record in records for alias in record.get("aliases", [])}
    write_export(records)
    write_catalogue(mirror, cves)
    write_scores(mirror, cves)


if __name__ == "__main__":
    main()
