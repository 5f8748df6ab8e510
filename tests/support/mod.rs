//! What the test programs share: a scratch repository, a feed mirror and the binary.

// Each test program uses its own part of this module.
#![allow(dead_code, unreachable_pub)]

pub mod listing;
pub mod project;
pub mod registry;
pub mod workshop;

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::{Value, json};

/// The date that tests run on, a day after the shared feeds' catalogue.
pub const TODAY: &str = "2026-08-22";

pub fn repo(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A path in the shared data, which only ignored tests may need.
pub fn shared(path: &str) -> PathBuf {
    let path = repo("../shared").join(path);
    path.canonicalize().unwrap_or_else(|_| panic!("this test needs {}", path.display()))
}

pub struct Run {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        let output =
            command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
        Self {
            code: output.status.code().unwrap_or(-1),
            stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "{}\n{}", self.stdout, self.stderr);
        self
    }

    /// Asserts that one line of standard error holds all of these texts.
    #[track_caller]
    pub fn logs(&self, texts: &[&str]) {
        let found = self.stderr.lines().any(|line| texts.iter().all(|text| line.contains(text)));
        assert!(found, "no line has all of {texts:?} in:\n{}", self.stderr);
    }

    /// Both streams as one line, so that a phrase is found wherever the screen wraps it.
    pub fn unwrapped(&self) -> String {
        [&self.stderr, &self.stdout]
            .iter()
            .flat_map(|text| text.split_whitespace())
            .collect::<Vec<_>>()
            .join(" ")
    }

    /// Asserts that the screen holds this text.
    #[track_caller]
    pub fn shows(&self, text: &str) {
        assert!(self.unwrapped().contains(text), "no {text:?} in:\n{}{}", self.stderr, self.stdout);
    }

    #[track_caller]
    pub fn never_shows(&self, text: &str) {
        for stream in [&self.stdout, &self.stderr] {
            assert!(!stream.contains(text), "{text:?} is in:\n{stream}");
        }
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|error| panic!("{error}\n{}\n{}", self.stdout, self.stderr))
    }
}

/// A scratch project with its own index. `--feeds` and `--maven-repo` start as empty folders, so no
/// test reaches a public service by accident.
pub struct Sandbox {
    dir: tempfile::TempDir,
    pub feeds: PathBuf,
}

impl Sandbox {
    pub fn new() -> Self {
        let dir = tempfile::tempdir().unwrap();
        let feeds = dir.path().join("feeds");
        fs::create_dir(&feeds).unwrap();
        fs::create_dir(dir.path().join("project")).unwrap();
        fs::create_dir(dir.path().join("maven")).unwrap();
        Self { dir, feeds }
    }

    /// A sandbox that reads the shared feed mirror.
    pub fn with_shared_feeds() -> Self {
        Self { feeds: shared("feeds"), ..Self::new() }
    }

    /// A sandbox whose mirror holds these OSV records, with these CVEs in KEV.
    pub fn with_advisories(records: &[Value], kev: &[&str]) -> Self {
        let sandbox = Self::new();
        write_feeds(&sandbox.feeds, records, kev);
        sandbox
    }

    /// A path in the project, which is where commands run.
    pub fn path(&self, path: &str) -> PathBuf {
        self.scratch("project").join(path)
    }

    /// A path beside the project.
    pub fn scratch(&self, path: &str) -> PathBuf {
        self.dir.path().join(path)
    }

    pub fn write(&self, path: &str, content: impl AsRef<[u8]>) -> &Self {
        write(&self.path(path), content);
        self
    }

    pub fn read(&self, path: &str) -> String {
        fs::read_to_string(self.path(path)).unwrap()
    }

    /// Copies a folder's content into the project, writable.
    pub fn copy(&self, from: &Path) -> &Self {
        copy_folder(from, &self.path(""));
        self
    }

    /// `kevgraph` with these arguments, free of the settings of whatever CI runs the tests.
    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_kevgraph"));
        for (name, _) in std::env::vars_os() {
            let prefixes = ["KEVGRAPH_", "GITHUB_", "GITLAB_", "CI_", "CLICOLOR"];
            if prefixes.iter().any(|it| name.to_string_lossy().starts_with(it)) {
                command.env_remove(name);
            }
        }
        command
            .args(args)
            .current_dir(self.path(""))
            .env("KEVGRAPH_DB", self.scratch("db"))
            .env("KEVGRAPH_FEEDS", &self.feeds)
            .env("KEVGRAPH_MAVEN_REPO", self.scratch("maven"))
            .env("MAVEN_OPTS", format!("-Duser.home={}", self.scratch("home").display()))
            .env("PIP_INDEX_URL", "https://pypi.registry.invalid/simple")
            .env("npm_config_registry", "https://npm.registry.invalid/")
            .env("KEVGRAPH_TODAY", TODAY);
        command
    }

    pub fn run(&self, args: &[&str]) -> Run {
        Run::of(&mut self.command(args))
    }
}

/// An OSV record. Each range is an `introduced` and a `fixed` version; an empty one leaves it open.
pub fn advisory(
    id: &str,
    cve: &str,
    ecosystem: &str,
    name: &str,
    ranges: &[(&str, &str)],
) -> Value {
    let affected = ranges.iter().map(|&(introduced, fixed)| {
        let mut events = vec![json!({ "introduced": introduced })];
        events.extend((!fixed.is_empty()).then(|| json!({ "fixed": fixed })));
        json!({
            "package": { "ecosystem": ecosystem, "name": name },
            "ranges": [{ "type": "ECOSYSTEM", "events": events }],
        })
    });
    json!({
        "id": id,
        "modified": "2026-08-21T00:00:00Z",
        "aliases": if cve.is_empty() { vec![] } else { vec![cve] },
        "summary": format!("A flaw in {name}"),
        "affected": affected.collect::<Vec<_>>(),
    })
}

/// Writes a mirror with an export for each ecosystem that the records name.
pub fn write_feeds(dir: &Path, records: &[Value], kev: &[&str]) {
    let mut exports = std::collections::BTreeMap::<&str, Vec<&Value>>::new();
    for record in records {
        for affected in record["affected"].as_array().into_iter().flatten() {
            let name = affected["package"]["ecosystem"].as_str().unwrap_or("npm");
            let export = exports.entry(name).or_default();
            if !export.contains(&record) {
                export.push(record);
            }
        }
    }
    for (ecosystem, records) in exports {
        let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
        for record in records {
            let name = format!("{}.json", record["id"].as_str().unwrap());
            zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
            zip.write_all(record.to_string().as_bytes()).unwrap();
        }
        let path = dir.join("osv").join(ecosystem).join("all.zip");
        write(&path, zip.finish().unwrap().into_inner());
    }

    // An empty catalogue is refused, so there is always one entry that matches nothing.
    let cves: Vec<&str> = kev.iter().copied().chain(["CVE-1999-0001"]).collect();
    let entries = cves.iter().map(|cve| {
        json!({
            "cveID": cve, "vendorProject": "Vendor", "product": "Product",
            "vulnerabilityName": "Name", "shortDescription": "Text", "requiredAction": "Update",
            "dateAdded": "2025-01-23", "dueDate": "2025-02-13",
            "knownRansomwareCampaignUse": "Unknown",
        })
    });
    let catalogue = json!({
        "title": "Test catalogue", "catalogVersion": "2026.08.21",
        "dateReleased": "2026-08-21T12:00:00.0000Z", "count": cves.len(),
        "vulnerabilities": entries.collect::<Vec<_>>(),
    });
    write(&dir.join("known_exploited_vulnerabilities.json"), catalogue.to_string());

    let mut epss = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    writeln!(epss, "#model_version:v2026.06.15,score_date:2026-08-21T12:00:00Z").unwrap();
    writeln!(epss, "cve,epss,percentile").unwrap();
    for cve in cves {
        writeln!(epss, "{cve},0.5,0.9").unwrap();
    }
    write(&dir.join("epss_scores-current.csv.gz"), epss.finish().unwrap());
}

pub fn write(path: &Path, content: impl AsRef<[u8]>) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, content).unwrap();
}

pub fn copy_folder(from: &Path, to: &Path) {
    for entry in fs::read_dir(from).unwrap() {
        let entry = entry.unwrap();
        let target = to.join(entry.file_name());
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &target);
        } else {
            write(&target, fs::read(entry.path()).unwrap());
        }
    }
}
