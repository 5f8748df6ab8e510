#!/usr/bin/env python3
"""Compares kevgraph's NuGet trees with NuGet's own, as (project, package, version) triples.

compare_trees_nuget.py KEVGRAPH generated [--seed N] [--solutions N] [--downgrades] [--legacy]
    Generates solutions and a feed that is rich in conflicts, and runs `dotnet restore` on them.
    --downgrades adds many downgrades and turns NuGet's error for them off. --legacy uses the
    resolver from before .NET 9.
compare_trees_nuget.py KEVGRAPH locked REPOSITORY...
    Hides each repository's packages.lock.json files, and serves a feed that is made from them.

The feed is served on the loopback interface. No project of a repository is run.
"""

import argparse
import io
import json
import os
import random
import shutil
import subprocess
import sys
import tempfile
import threading
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import NamedTuple

# By framework, the range of each dependency.
Groups = dict[str, dict[str, str]]
# By name, then by version.
Feed = dict[str, dict[str, Groups]]

VERSIONS = [
    "1.0.0",
    "1.1.0",
    "1.2.0-beta.1",
    "1.2.0",
    "2.0.0",
    "2.0.0.1",
    "2.1.0",
    "3.0.0",
]
GROUPS = [
    "",
    "netstandard2.0",
    "netstandard2.1",
    "net6.0",
    "net10.0",
    "net462",
    "netcoreapp3.1",
]
FRAMEWORKS = ["net10.0", "net8.0", "net8.0;net48", "net10.0;net8.0"]
PACKAGES_IN_A_SOLUTION = 14

# The SDK would otherwise ask the feed for reference assemblies.
SHARED_PROPERTIES = """<Project><PropertyGroup>
  <NuGetAudit>false</NuGetAudit><UseAppHost>false</UseAppHost>
  <RestorePackagesWithLockFile>true</RestorePackagesWithLockFile>
  <AutomaticallyUseReferenceAssemblyPackages>false</AutomaticallyUseReferenceAssemblyPackages>
  <EnableTargetingPackDownload>false</EnableTargetingPackDownload>
</PropertyGroup></Project>"""


class Triple(NamedTuple):
    folder: str
    package: str
    version: str


def nuspec(name: str, version: str, groups: Groups) -> bytes:
    text = f"<package><metadata><id>{name}</id><version>{version}</version><authors>a</authors>"
    text += "<description>d</description><dependencies>"
    for framework, dependencies in groups.items():
        text += f'<group targetFramework="{framework}">' if framework else "<group>"
        for other, wanted in dependencies.items():
            text += f'<dependency id="{other}" version="{wanted}"/>'
        text += "</group>"
    return (text + "</dependencies></metadata></package>").encode()


def feed_files(feed: Feed, base: str) -> dict[str, bytes]:
    resource = {"@id": f"{base}/flat/", "@type": "PackageBaseAddress/3.0.0"}
    files = {
        "/index.json": json.dumps(
            {"version": "3.0.0", "resources": [resource]}
        ).encode()
    }
    for name, releases in feed.items():
        key = name.lower()
        files[f"/flat/{key}/index.json"] = json.dumps(
            {"versions": list(releases)}
        ).encode()
        for version, groups in releases.items():
            manifest, archive = nuspec(name, version, groups), io.BytesIO()
            with zipfile.ZipFile(archive, "w") as package:
                package.writestr(f"{name}.nuspec", manifest)
            files[f"/flat/{key}/{version}/{key}.nuspec"] = manifest
            files[f"/flat/{key}/{version}/{key}.{version}.nupkg"] = archive.getvalue()
    return files


@contextmanager
def serve(feed: Feed, root: Path) -> Iterator[None]:
    """Serves the feed, as the only source of the projects under `root`."""
    files: dict[str, bytes] = {}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            body = files.get(self.path, b"")
            self.send_response(200 if body else 404)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_: object) -> None:
            pass

    ThreadingHTTPServer.request_queue_size = 256
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        base = f"http://127.0.0.1:{server.server_port}"
        files.update(feed_files(feed, base))
        source = f'<add key="feed" value="{base}/index.json" allowInsecureConnections="true"/>'
        sources = f"<packageSources><clear/>{source}</packageSources>"
        (root / "nuget.config").write_text(f"<configuration>{sources}</configuration>")
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()


class Generator:
    """One solution, with packages of its own. Each depends only on later ones."""

    def __init__(
        self, chance: random.Random, label: str, feed: Feed, downgrades: bool
    ) -> None:
        self.chance, self.label, self.feed, self.downgrades = (
            chance,
            label,
            feed,
            downgrades,
        )
        self.names = [f"{label}.Pkg{index}" for index in range(PACKAGES_IN_A_SOLUTION)]
        for name in reversed(self.names):
            later = self.names[self.names.index(name) + 1 :] + ["System.Text.Json"]
            versions = [*chance.sample(VERSIONS[:-1], 5), VERSIONS[-1]]
            feed[name] = {version: self.groups(later) for version in sorted(versions)}

    def groups(self, names: list[str]) -> Groups:
        frameworks = self.chance.sample(GROUPS, self.chance.randint(1, 3))
        return {framework: self.ranges(self.some(names, 4)) for framework in frameworks}

    def ranges(self, names: list[str], may_float: bool = False) -> dict[str, str]:
        """Without downgrades, a package that another of them brings in is asked for at its top."""
        ranges = {name: self.range(name, may_float) for name in names}
        below = set() if self.downgrades else self.reached_from(names)
        return ranges | {name: self.highest(name) for name in names if name in below}

    def highest(self, name: str) -> str:
        return max(self.feed[name], key=lambda version: int(version.split(".")[0]))

    def reached_from(self, names: list[str]) -> set[str]:
        reached: set[str] = set()
        pending = list(names)
        while pending:
            groups = [
                group
                for one in self.feed[pending.pop()].values()
                for group in one.values()
            ]
            new = {name for group in groups for name in group} - reached
            reached |= new
            pending += new
        return reached

    def some(self, names: list[str], most: int) -> list[str]:
        return self.chance.sample(names, min(len(names), self.chance.randint(1, most)))

    def range(self, name: str, may_float: bool = False) -> str:
        version = self.chance.choice(list(self.feed[name]))
        unpublished = self.chance.choice(
            ["0.9", "1.0.5", "(1.0.0,)", "1.1.1-a", "(,12.0)"]
        )
        floating = self.chance.choice(["1.*", "2.*", "*", "1.2.0-*", "2.0.*"])
        forms = [version, f"[{version},12.0)", f"[{version}]", unpublished, floating]
        return self.chance.choices(forms, [80, 8, 1, 8, 15 if may_float else 0])[0]

    def write(self, root: Path) -> Iterator[Path]:
        folder = root / self.label
        folder.mkdir()
        is_central = self.chance.random() < 0.4
        if is_central:
            self.write_central_versions(folder)
        names = [f"{self.label}.Project{index}" for index in range(3)]
        for index, name in enumerate(names):
            frameworks = (
                self.chance.choice(FRAMEWORKS)
                if index == 0
                else "netstandard2.1;net462"
            )
            ranges = self.ranges(self.some(self.names, 4), may_float=not is_central)
            items = [self.reference(*entry, is_central) for entry in ranges.items()]
            for other in names[index + 1 :]:
                if self.chance.random() < 0.6:
                    items.append(
                        f'<ProjectReference Include="..\\{other}\\{other}.csproj"/>'
                    )
            path = folder / name / f"{name}.csproj"
            path.parent.mkdir()
            path.write_text(
                '<Project Sdk="Microsoft.NET.Sdk"><PropertyGroup>'
                f"<TargetFrameworks>{frameworks}</TargetFrameworks></PropertyGroup>"
                f"<ItemGroup>{''.join(items)}</ItemGroup></Project>"
            )
            yield path

    def write_central_versions(self, folder: Path) -> None:
        pins = self.chance.random() < 0.5
        # A pin below what a package asks for is always an error.
        versions = [
            f'<PackageVersion Include="{name}" Version="'
            + (
                VERSIONS[-1]
                if pins and self.chance.random() < 0.8
                else self.range(name)
            )
            + '"/>'
            for name in self.names
        ]
        (folder / "Directory.Packages.props").write_text(
            "<Project><PropertyGroup>"
            "<ManagePackageVersionsCentrally>true</ManagePackageVersionsCentrally>"
            f"<CentralPackageTransitivePinningEnabled>{pins}"
            "</CentralPackageTransitivePinningEnabled>"
            f"</PropertyGroup><ItemGroup>{''.join(versions)}</ItemGroup></Project>"
        )

    def reference(self, name: str, wanted: str, is_central: bool) -> str:
        attributes = "" if is_central else f' Version="{wanted}"'
        for attribute, share in [
            (f' VersionOverride="{wanted}"', 0.2 if is_central else 0),
            (' PrivateAssets="all"', 0.15),
            (" Condition=\"$(TargetFramework.StartsWith('net4'))\"", 0.15),
        ]:
            attributes += attribute if self.chance.random() < share else ""
        return f'<PackageReference Include="{name}"{attributes}/>'


def kevgraph_triples(
    binary: Path, root: Path, *flags: str
) -> tuple[set[Triple], set[str]]:
    """The triples, and the folders of the projects that have a gap."""
    with tempfile.TemporaryDirectory() as empty:
        variables = {**os.environ, "KEVGRAPH_DB": empty, "NUGET_PACKAGES": empty}
        projects = [
            str(path.relative_to(root)) for path in root.rglob("*.[cfv][sb]proj")
        ]
        command = [str(binary), "graph", *flags, *projects]
        ran = subprocess.run(
            command, cwd=root, env=variables, capture_output=True, check=False
        )
    graph = json.loads(ran.stdout)
    triples = {
        Triple(
            os.path.dirname(found["file"]),
            found["name"].lower(),
            normalized(found["version"]),
        )
        for found in graph["packages"]
    }
    return triples, {
        os.path.dirname(gap["file"]) for gap in graph["unchecked"] + graph["errors"]
    }


def normalized(version: str) -> str:
    release, dash, label = version.lower().partition("-")
    numbers = [int(part) for part in release.split(".")] + [0, 0, 0]
    return ".".join(map(str, numbers[: 4 if numbers[3] else 3])) + dash + label


def report(
    label: str, ours: set[Triple], theirs: set[Triple], folders: set[str]
) -> bool:
    ours, theirs = (
        {one for one in side if one.folder in folders} for side in (ours, theirs)
    )
    for triple in sorted(ours ^ theirs):
        print(
            "  only",
            "kevgraph" if triple in ours else "NuGet",
            *triple,
            file=sys.stderr,
        )
    same, total = len(ours & theirs), len(ours | theirs)
    print(f"{label}: {len(folders)} projects, {same} of {total} triples agree")
    return total > 0 and same >= 0.99 * total


def compare_generated(binary: Path, options: argparse.Namespace, scratch: Path) -> bool:
    root, chance = scratch / "repository", random.Random(options.seed)
    root.mkdir()
    (root / "Directory.Build.props").write_text(SHARED_PROPERTIES)
    feed: Feed = {"System.Text.Json": {"6.0.0": {}, "11.0.0": {}}}
    labels = [f"S{index}" for index in range(options.solutions)]
    generators = [
        Generator(chance, label, feed, options.downgrades) for label in labels
    ]
    projects = [path for generator in generators for path in generator.write(root)]
    listed = "".join(f'<Project Path="{path.relative_to(root)}"/>' for path in projects)
    (root / "all.slnx").write_text(f"<Solution>{listed}</Solution>")
    with serve(feed, root):
        ours, _ = kevgraph_triples(binary, root)
        caches = ["NUGET_PACKAGES", "NUGET_HTTP_CACHE_PATH"]
        folders = {name: str(scratch / name) for name in caches}
        command = ["dotnet", "restore", "--disable-build-servers", "-m:1", "-v:q"]
        command += [f"-p:RestoreUseLegacyDependencyResolver={options.legacy}"]
        command += ["-p:NoWarn=NU1605"] if options.downgrades else []
        variables = {**os.environ, **folders}
        subprocess.run(
            command, cwd=root, env=variables, capture_output=True, check=False
        )

    theirs, restored = set(), set()
    for project in projects:
        assets = json.loads((project.parent / "obj/project.assets.json").read_text())
        if all(entry["level"] != "Error" for entry in assets.get("logs", [])):
            folder = str(project.parent.relative_to(root))
            restored.add(folder)
            for key, library in assets["libraries"].items():
                if library["type"] == "package":
                    theirs.add(Triple(folder, *key.lower().split("/")))
    print(f"NuGet refuses {len(projects) - len(restored)} of {len(projects)} projects")
    agrees = report("resolved", ours, theirs, restored)
    # What the restore has left must count as current.
    for leftover in ["packages.lock.json", "project.assets.json"]:
        ours, with_gaps = kevgraph_triples(binary, root, "--offline")
        ours = {triple for triple in ours if triple.folder not in with_gaps}
        agrees &= report(f"from {leftover}", ours, theirs, restored)
        for path in root.rglob(leftover):
            path.unlink()
    return agrees


def compare_locked(binary: Path, repository: Path, scratch: Path) -> bool:
    root = scratch / repository.name
    left_out = shutil.ignore_patterns(
        ".git", "[Nn]u[Gg]et.[Cc]onfig", "*.cs", "node_modules"
    )
    shutil.copytree(repository, root, ignore=left_out, symlinks=True)
    feed: Feed = {}
    theirs: set[Triple] = set()
    for path in root.rglob("packages.lock.json"):
        folder = os.path.dirname(path.relative_to(root))
        for framework, entries in json.loads(path.read_bytes())["dependencies"].items():
            for name, entry in entries.items():
                if "resolved" in entry and "/" not in framework:
                    version = normalized(entry["resolved"])
                    groups = feed.setdefault(name.lower(), {}).setdefault(version, {})
                    groups.setdefault(framework, {}).update(
                        entry.get("dependencies", {})
                    )
                    theirs.add(Triple(folder, name.lower(), version))
        path.unlink()
    folders = {triple.folder for triple in theirs}
    with serve(feed, root):
        ours, with_gaps = kevgraph_triples(binary, root)
    print(
        f"{repository.name}: {len(with_gaps & folders)} projects have a gap, and are left out"
    )
    return report(repository.name, ours, theirs, folders - with_gaps)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("kevgraph", type=Path)
    parser.add_argument("oracle", choices=["generated", "locked"])
    parser.add_argument("repositories", type=Path, nargs="*")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--solutions", type=int, default=30)
    parser.add_argument("--downgrades", action="store_true")
    parser.add_argument("--legacy", action="store_true")
    arguments = parser.parse_args()
    binary = arguments.kevgraph.resolve()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        if arguments.oracle == "generated":
            results = [compare_generated(binary, arguments, scratch)]
        else:
            results = [
                compare_locked(binary, path, scratch) for path in arguments.repositories
            ]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
