//! Tests across all formats: what the planner needs of each sample, and shared properties.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::sample::{self, edges, overrides};
use crate::inventory::{FileTree, Inventory, Selection};
use crate::model::Node;

/// Each sample's folder and lockfile.
const SAMPLES: [(&str, &str); 44] = [
    ("npm-v1", "package-lock.json"),
    ("npm-v3", "package-lock.json"),
    ("yarn-classic", "yarn.lock"),
    ("yarn-berry", "yarn.lock"),
    ("pnpm-v5", "pnpm-lock.yaml"),
    ("pnpm-v6", "pnpm-lock.yaml"),
    ("pnpm-v9", "pnpm-lock.yaml"),
    ("bun", "bun.lock"),
    ("poetry", "poetry.lock"),
    ("uv", "uv.lock"),
    ("pdm", "pdm.lock"),
    ("pylock", "pylock.toml"),
    ("pipenv", "Pipfile.lock"),
    ("requirements", "requirements.txt"),
    ("setup", "setup.py"),
    ("conda", "environment.yml"),
    ("cargo", "Cargo.lock"),
    ("go", "go.mod"),
    ("gradle", "gradle.lockfile"),
    ("gradle-build", "build.gradle"),
    ("sbt", "build.sbt"),
    ("bundler", "Gemfile.lock"),
    ("composer", "composer.lock"),
    ("nuget", "packages.lock.json"),
    ("pub", "pubspec.lock"),
    ("mix", "mix.lock"),
    ("cyclonedx-json", "parts.json"),
    ("cyclonedx-xml", "parts.xml"),
    ("spdx", "parts.json"),
    ("spdx-tags", "parts.spdx"),
    ("nuget-assets", "project.assets.json"),
    ("nuget-config", "packages.config"),
    ("nuget-deps", "Shop.deps.json"),
    ("nuget-project", "Shop.csproj"),
    ("paket", "paket.lock"),
    ("deno", "deno.lock"),
    ("bazel", "maven_install.json"),
    ("dep", "Gopkg.lock"),
    ("copied", "index.html"),
    ("copied", "static/library.min.js"),
    ("copied", "wp-includes/version.php"),
    ("references", "Dockerfile"),
    ("references", "deploy/search.yaml"),
    ("references", ".github/workflows/test.yml"),
];

type Files = Vec<(PathBuf, Vec<u8>)>;

fn files(folder: &str) -> Files {
    let root = sample::folder(folder);
    let entries = ignore::WalkBuilder::new(&root)
        .standard_filters(false)
        .sort_by_file_path(Path::cmp)
        .build();
    let paths = entries.map(|entry| entry.unwrap().into_path()).filter(|path| path.is_file());
    paths
        .map(|path| (path.strip_prefix(&root).unwrap().to_owned(), std::fs::read(&path).unwrap()))
        .collect()
}

fn read(files: &Files, lockfile: &str) -> Inventory {
    let tree = FileTree::in_memory(files.iter().map(|(path, bytes)| (path, bytes)));
    crate::inventory::read(
        &tree,
        &Selection { paths: vec![lockfile.into()], ..Selection::default() },
        &super::table(None).files,
    )
}

#[test]
fn edges_carry_ranges_aliases_and_catalogs() {
    for (folder, file, expected) in [
        ("yarn-classic", "yarn.lock", "shop > jquery 3.2.1 Normal ~3.2.0 as old-jquery"),
        ("yarn-classic", "yarn.lock", "lodash > @shop/widgets 1.4.0 Normal ^1.0.0"),
        ("yarn-berry", "yarn.lock", "lodash > @shop/widgets 1.4.0 Normal ^1.0.0 in default"),
        ("yarn-berry", "yarn.lock", "runner > ms 2.0.0 Normal ^1.0.0"),
        ("pnpm-v5", "pnpm-lock.yaml", ". > jquery 3.2.1 Normal ~3.2.0 as old-jquery"),
        ("pnpm-v9", "pnpm-lock.yaml", "lodash > @shop/widgets 1.4.0 Normal ^1.0.0 in default"),
        ("pnpm-v9", "pnpm-lock.yaml", "@shop/widgets > ms 2.1.3 Peer ^2.1.0"),
        ("pnpm-v9", "pnpm-lock.yaml", "runner > ms 2.0.0 Normal"),
        ("bun", "bun.lock", "lodash > @shop/widgets 1.4.0 Normal ^1.0.0 in default"),
        ("poetry", "poetry.lock", "shop > pillow 9.5.0 Normal ^9.0"),
        ("uv", "uv.lock", "django > pillow 8.4.0 Normal <9"),
        ("uv", "uv.lock", "shop > pytest 8.3.2 Dev >=8"),
        ("cargo", "Cargo.lock", "shop > rand 0.7.3 Normal 0.7 as old-rand"),
        ("mix", "mix.lock", "web > uuid_erl 2.0.1 Normal ~> 2.0 as uuid"),
        ("mix", "mix.lock", "plug > telemetry 1.2.1 Optional ~> 0.4 or ~> 1.0"),
    ] {
        let edges = edges(&sample::graph(folder, file));
        let ends = expected.split(' ').take(4).collect::<Vec<_>>().join(" ");
        assert_eq!(
            edges.iter().filter(|edge| edge.starts_with(&ends)).collect::<Vec<_>>(),
            [expected]
        );
    }
}

#[test]
fn overrides_say_where_they_are_written() {
    let of = |folder, file| overrides(&sample::graph(folder, file));
    assert_eq!(of("yarn-berry", "yarn.lock"), ["resolutions/runner/ms ms 2.0.0"]);
    assert_eq!(
        of("pnpm-v9", "pnpm-lock.yaml"),
        ["pnpm/overrides/runner>ms ms 2.0.0", "overrides/@shop/widgets@<1 @shop/widgets ^1.0.0"]
    );
    assert_eq!(of("uv", "uv.lock"), ["tool/uv/constraint-dependencies pillow <10"]);
    assert_eq!(
        of("requirements", "requirements.txt"),
        ["redis redis ==5.0.1", "unused unused ==1.0"]
    );
}

#[test]
fn a_span_is_exactly_the_version() {
    for (folder, lockfile) in SAMPLES {
        let graph = sample::graph(folder, lockfile);
        for package in &graph.packages {
            let (file, span) = package
                .version_source
                .as_ref()
                .map_or((&graph.file, package.span), |source| (&source.file, source.span));
            let text = std::fs::read_to_string(sample::folder(folder).join(file)).unwrap();
            let line = text.lines().nth(span.line as usize - 1).unwrap().chars();
            let written: String =
                line.take(span.end_column as usize - 1).skip(span.column as usize - 1).collect();
            assert_eq!(written, package.version.as_str(), "{folder}");
        }
    }
}

#[test]
fn files_as_windows_saves_them_give_the_same_result() {
    let forms: [fn(String) -> Vec<u8>; 3] = [
        |text| format!("\u{feff}{text}").into_bytes(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| {
            encoding_rs::WINDOWS_1252.encode(&text.replace("UTF-8", "ISO-8859-1")).0.into_owned()
        },
    ];
    for (folder, lockfile) in SAMPLES {
        let clean = files(folder);
        for form in forms {
            let save = |bytes: &[u8]| form(String::from_utf8_lossy(bytes).replace('\n', "\r\n"));
            let saved = clean.iter().map(|(path, bytes)| (path.clone(), save(bytes))).collect();
            assert_eq!(
                format!("{:?}", read(&saved, lockfile)),
                format!("{:?}", read(&clean, lockfile))
            );
        }
    }
}

/// A cut may cost a package only if something says so: an error, or an unchecked entry.
#[test]
fn a_truncated_lockfile_never_passes_for_a_shorter_one() {
    // These have no end mark, and their entries need not refer to each other.
    let cannot_tell = [
        "requirements",
        "setup",
        "conda",
        "copied",
        "go",
        "pylock",
        "paket",
        "sbt",
        "gradle-build",
        "spdx-tags",
        "references",
    ];
    let mut missed = Vec::new();
    for (folder, lockfile) in SAMPLES.into_iter().filter(|(name, _)| !cannot_tell.contains(name)) {
        let whole = files(folder);
        let at = whole.iter().position(|(path, _)| path == Path::new(lockfile)).unwrap();
        let packages = |inventory: &Inventory| -> BTreeSet<_> {
            inventory
                .graphs
                .iter()
                .flat_map(|graph| &graph.packages)
                .map(|package| (package.name.clone(), package.version.clone()))
                .collect()
        };
        let expected = read(&whole, lockfile);
        // Without a manifest, the first lines alone are the lockfile of a project with no needs.
        let header: usize =
            whole[at].1.split_inclusive(|&byte| byte == b'\n').take(3).map(<[u8]>::len).sum();
        for length in if whole.len() == 1 { header + "  x".len() } else { 0 }..whole[at].1.len() {
            let mut cut = whole.clone();
            cut[at].1.truncate(length);
            let found = read(&cut, lockfile);
            let noticed = !found.errors.is_empty()
                || found.graphs.is_empty()
                || found
                    .all_unchecked()
                    .any(|entry| expected.all_unchecked().all(|known| known != entry));
            if !noticed && packages(&found) != packages(&expected) {
                missed.push(format!("{folder} at {length}"));
            }
        }
    }
    assert_eq!(missed, [""; 0]);
}

#[test]
fn no_damage_causes_a_panic_or_a_malformed_graph() {
    let mut random = fastrand::Rng::with_seed(7);
    let scraps = [
        "\n", "\"", "'", "@", "/", ":", "é", "(", "\\", "#", "..", "[]", "{}", "null", "-", "  ",
        "<", "=",
    ];
    for (folder, lockfile) in SAMPLES {
        let whole = files(folder);
        for _ in 0..300 {
            let mut damaged = whole.clone();
            let bytes = &mut damaged[random.usize(..whole.len())].1;
            for _ in 0..random.usize(1..4) {
                let start = random.usize(..=bytes.len());
                let end = bytes.len().min(start + random.choice([0, 1, 8, 60]).unwrap());
                let copy = bytes[start..end].repeat(2);
                let new = random
                    .choice([&[][..], &copy, random.clone().choice(scraps).unwrap().as_bytes()])
                    .unwrap();
                bytes.splice(start..end, new.iter().copied());
            }
            for graph in read(&damaged, lockfile).graphs {
                assert!(
                    !graph.projects.is_empty()
                        && graph.packages.iter().all(|package| package.span.line > 0)
                );
                assert!(graph.edges.iter().all(|edge| edge.to < graph.packages.next_key()
                    && match edge.from {
                        Node::Project(index) => index < graph.projects.next_key(),
                        Node::Package(index) => index < graph.packages.next_key(),
                    }));
            }
        }
    }
}

#[test]
fn excluding_a_lockfile_excludes_its_manifest() {
    let exclude = ["*", "!*/", "!npm-v1/*", "!go/*", "./npm-v1/package-lock.json"]
        .map(str::to_owned)
        .to_vec();
    let inventory = crate::inventory::read(
        &FileTree::new(&sample::folder("")),
        &Selection { exclude, ..Selection::default() },
        &super::table(None).files,
    );
    assert_eq!(inventory.graphs.iter().map(|graph| &graph.file).collect::<Vec<_>>(), ["go/go.mod"]);
    assert_eq!(inventory.unchecked, []);
}
