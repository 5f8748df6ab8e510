//! The same releases as a Go module proxy, a RubyGems server and a Composer repository. A release's
//! `runs_on` is its `go` line, or its range of Ruby or PHP.

use std::io::Write;

use serde_json::{Map, Value, json};

use super::{Release, gzip, tar, tar_gz};

pub(super) fn answer(all: &[Release], path: &[&str]) -> Option<Vec<u8>> {
    let of = |name: &str| {
        let releases = Vec::from_iter(all.iter().filter(|release| release.name == name));
        (!releases.is_empty()).then_some(releases)
    };
    Some(match *path {
        ["go", ref module @ .., "@v", file] => module_file(&of(&module.join("/"))?, file)?,
        ["ruby", "versions"] => {
            let lines =
                all.iter().map(|Release { name, version, .. }| format!("{name} {version} 0\n"));
            format!("---\n{}", String::from_iter(lines)).into()
        }
        ["ruby", "info", name] => {
            format!("---\n{}", String::from_iter(of(name)?.into_iter().map(info_line))).into()
        }
        ["ruby", "gems", file] => {
            gem(all.iter().find(|gem| file == format!("{}-{}.gem", gem.name, gem.version))?)
        }
        ["php", "packages.json"] => {
            json!({ "metadata-url": "/php/p2/%package%.json" }).to_string().into()
        }
        ["php", "p2", vendor, file] => {
            let name = format!("{vendor}/{}", file.strip_suffix(".json")?);
            json!({ "minified": "composer/2.0", "packages": { &name: minified(&of(&name)?) } })
                .to_string()
                .into()
        }
        _ => return None,
    })
}

/// Each release has one source file, which is named for its version and imports all that it needs.
fn module_file(releases: &[&Release], file: &str) -> Option<Vec<u8>> {
    if file == "list" {
        let listed = releases.iter().filter(|release| release.extra["unlisted"] != true);
        return Some(
            String::from_iter(listed.map(|release| format!("v{}\n", release.version))).into(),
        );
    }
    let (wanted, kind) = file.strip_prefix('v')?.rsplit_once('.')?;
    let Release { name, version, needs, extra } =
        releases.iter().find(|release| release.version == wanted)?;
    let mut go_mod = format!("module {name}\ngo {}\n", extra["runs_on"].as_str().unwrap_or("1.17"));
    go_mod.extend(needs.iter().map(|(name, version)| format!("require {name} v{version}\n")));
    go_mod.extend(extra["retract"].as_str().map(|versions| format!("retract {versions}\n")));
    let imports = String::from_iter(needs.iter().map(|(name, _)| format!("import _ \"{name}\"\n")));
    let source = (format!("v{version}.go"), format!("package library\n{imports}"));
    Some(match kind {
        "info" => json!({ "Version": format!("v{version}") }).to_string().into(),
        "mod" => go_mod.into(),
        _ => {
            let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
            for (file, text) in [("go.mod".to_owned(), go_mod), source] {
                let options = zip::write::SimpleFileOptions::default();
                zip.start_file(format!("{name}@v{version}/{file}"), options).unwrap();
                zip.write_all(text.as_bytes()).unwrap();
            }
            zip.finish().unwrap().into_inner()
        }
    })
}

/// RubyGems' operator and version for a range in npm's syntax.
fn ruby_range(range: &str) -> (&str, &str) {
    range.strip_prefix('^').map_or(("=", range), |least| ("~>", &least[..3]))
}

fn info_line(Release { version, needs, extra, .. }: &Release) -> String {
    let needs = needs.iter().map(|(name, range)| (name, ruby_range(range)));
    let needs = Vec::from_iter(
        needs.map(|(name, (operator, version))| format!("{name}:{operator} {version}")),
    );
    format!("{version} {}|ruby:{}\n", needs.join(","), extra["runs_on"].as_str().unwrap_or(">= 0"))
}

fn gem(Release { name, version, needs, .. }: &Release) -> Vec<u8> {
    let number = |text: &str| format!("!ruby/object:Gem::Version {{ version: '{text}' }}");
    let needs = needs.iter().map(|(name, range)| {
        let (operator, version) = ruby_range(range);
        let range = format!("!ruby/object:Gem::Requirement {{ requirements: [['{operator}', {}]] }}", number(version));
        format!("!ruby/object:Gem::Dependency {{ name: {name}, type: ':runtime', requirement: {range} }}")
    });
    let spec = format!(
        "--- !ruby/object:Gem::Specification\nname: {name}\nversion: {}\nplatform: ruby\nsummary: x\n\
         authors: [x]\nrequire_paths: [lib]\nspecification_version: 4\ndependencies: [{}]\n",
        number(version),
        Vec::from_iter(needs).join(", ").replace("':runtime'", "!ruby/symbol runtime"),
    );
    tar(&[("metadata.gz", gzip(spec.as_bytes())), ("data.tar.gz", tar_gz(&[]))])
}

/// Newest first, each with only the fields that differ from the one before.
fn minified(releases: &[&Release]) -> Vec<Value> {
    let mut before = json!({});
    let entries = releases.iter().rev().map(|Release { name, version, needs, extra }| {
        let mut require = Map::from_iter(needs.iter().map(|(name, range)| (name.clone(), json!(range))));
        require.insert("php".to_owned(), json!(extra["runs_on"].as_str().unwrap_or(">=5.3")));
        let whole = json!({ "name": name, "version": format!("v{version}"), "type": "metapackage", "require": require });
        let mut entry = whole.clone();
        entry.as_object_mut().unwrap().retain(|key, value| before[key] != *value);
        before = whole;
        entry
    });
    entries.collect()
}
