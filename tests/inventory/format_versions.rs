//! A file in a later version of its format is refused, in every ecosystem.

use crate::support::listing::{edit, fixture, refused};

#[test]
fn newer_versions_are_refused() {
    for (name, file, from, to) in [
        ("uv", "uv.lock", "version = 1", "version = 2"),
        ("pdm", "pdm.lock", "4.5.0", "5.0"),
        ("pylock", "pylock.toml", "1.0", "2.0"),
        ("pipenv", "Pipfile.lock", ": 6", ": 7"),
        ("cargo", "Cargo.lock", "version = 4", "version = 5"),
        ("nuget", "packages.lock.json", ": 2", ": 9"),
        ("cyclonedx-json", "parts.json", "1.6", "2.0"),
        ("cyclonedx-xml", "parts.xml", "bom/1.5", "bom/1.9"),
        ("spdx", "parts.json", "SPDX-2.3", "SPDX-3.0"),
    ] {
        let sandbox = fixture(name);
        edit(&sandbox, file, from, to);
        refused(&sandbox, &[], "is unknown; this kevgraph reads");
    }
}
