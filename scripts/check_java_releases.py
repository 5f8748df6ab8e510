#!/usr/bin/env python3
"""Checks the Java releases in the table of JVM products against the published class files.

Maven copies the witness's JAR for each row. A class file's header names the oldest Java that loads
it. A project may ask for a newer Java than it compiles for, so only a row that claims too old a
release is an error; the other differences are listed.
"""

import subprocess
import sys
import tempfile
import zipfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

TABLE = Path(__file__).resolve().parents[1] / "src/ecosystems/jvm/propose/products.txt"
# Java 8 writes class files of version 52.
CLASS_VERSION_OFFSET = 44


@dataclass(frozen=True)
class Row:
    group: str
    artifact: str
    version: str
    java: int

    def item(self) -> str:
        return (
            f"<artifactItem><groupId>{self.group}</groupId><artifactId>{self.artifact}</artifactId>"
            f"<version>{self.version}</version></artifactItem>"
        )


def rows() -> Iterator[Row]:
    group = artifact = ""
    for line in TABLE.read_text().splitlines():
        if line.startswith("["):
            group, artifact = line.partition("]")[2].split()[0].split(":")
        elif line and not line.startswith("#"):
            version, java = (cell.strip() for cell in line.split("|")[:2])
            if java and not artifact.endswith("-dependencies"):
                yield Row(group, artifact, version, int(java))


def copy_jars(wanted: list[Row], folder: Path) -> None:
    items = "".join(row.item() for row in wanted)
    (folder / "pom.xml").write_text(
        "<project><modelVersion>4.0.0</modelVersion><groupId>check</groupId>"
        "<artifactId>check</artifactId><version>1</version><build><plugins><plugin>"
        "<artifactId>maven-dependency-plugin</artifactId><version>3.6.1</version>"
        f"<configuration><artifactItems>{items}</artifactItems></configuration>"
        "</plugin></plugins></build></project>"
    )
    command = ["mvn", "-B", "-q", "dependency:copy", f"-DoutputDirectory={folder}"]
    subprocess.run(command, cwd=folder, check=True)


def compiled_for(jar: Path) -> int:
    """The release of most of its classes. A few may be for newer ones, and loaded only there."""
    with zipfile.ZipFile(jar) as archive:
        classes = (name for name in archive.namelist() if name.endswith(".class"))
        versions = Counter(int.from_bytes(archive.read(name)[6:8], "big") for name in classes)
    return versions.most_common(1)[0][0] - CLASS_VERSION_OFFSET


def main() -> int:
    wanted = list(rows())
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        copy_jars(wanted, folder)
        found = {row: compiled_for(folder / f"{row.artifact}-{row.version}.jar") for row in wanted}
    different = {row: java for row, java in found.items() if java != row.java}
    for row, java in different.items():
        print(f"{row.artifact} {row.version}: the table has {row.java}, its classes {java}")
    print(f"{len(found) - len(different)} of {len(found)} rows agree")
    return int(any(java > row.java for row, java in different.items()))


if __name__ == "__main__":
    sys.exit(main())
