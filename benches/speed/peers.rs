//! Other scanners, set up to work offline from the same mirror.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use crate::measure::{Cost, Job};
use crate::{Bench, Row};

pub(crate) const CVE_LITE: &str = "cve-lite";
pub(crate) const OSV_SCANNER: &str = "osv-scanner";

/// Its `advisories sync` has the export's address built in, so this calls the function behind it
/// with the mirror's file as the download.
const CVE_LITE_SYNC: &str = "
    import { readFileSync } from 'node:fs';
    const [module, zip, outputPath] = process.argv.slice(1);
    const { syncOsvAdvisories } = await import(module);
    await syncOsvAdvisories({ outputPath, fetchImpl: async () => new Response(readFileSync(zip)) });";

pub(crate) fn cve_lite_index(bench: &Bench) -> PathBuf {
    bench.scratch.path().join("cve-lite.db")
}

pub(crate) fn cve_lite_sync(bench: &Bench) -> Result<Option<Job>> {
    let Ok(program) = which::which(CVE_LITE) else { return Ok(None) };
    let module = program.canonicalize()?.with_file_name("advisory/osv-sync.js");
    let node = Job::new("node", bench.scratch.path()).args(&[
        "--input-type=module",
        "--eval",
        CVE_LITE_SYNC,
    ]);
    Ok(Some(node.arg(module).arg(bench.feeds.join("osv/npm/all.zip")).arg(cve_lite_index(bench))))
}

pub(crate) fn cve_lite_scan(bench: &Bench, project: &Path) -> Result<Option<Job>> {
    let Some(sync) = cve_lite_sync(bench)? else { return Ok(None) };
    if !cve_lite_index(bench).exists() {
        sync.run()?;
    }
    let home = bench.folder("cve-lite")?;
    let scan = Job::new(CVE_LITE, project)
        .args(&[".", "--offline", "--offline-db"])
        .arg(cve_lite_index(bench));
    let scan = scan.args(&["--sarif", "--output"]).arg(&home).accept(&[0, 1]);
    let scan = scan.env("HOME", &home).env("NO_UPDATE_NOTIFIER", "1");
    // It exits 1 for findings and for errors alike, so only a report shows that it did the work.
    scan.run()?;
    let mut files = std::fs::read_dir(home)?.flatten();
    ensure!(
        files.any(|it| it.path().extension() == Some("sarif".as_ref())),
        "{CVE_LITE} wrote no report"
    );
    Ok(Some(scan))
}

pub(crate) fn osv_scanner_scan(bench: &Bench, project: &Path) -> Result<Option<Job>> {
    if which::which(OSV_SCANNER).is_err() {
        return Ok(None);
    }
    // The name of the folder has changed between its releases.
    for name in ["osv-scanner", "osv-scalibr"] {
        let export = bench.folder(&format!("osv-cache/{name}/npm"))?.join("all.zip");
        let original = bench.feeds.join("osv/npm/all.zip");
        std::fs::hard_link(&original, &export)
            .or_else(|_| std::fs::copy(&original, &export).map(drop))?;
    }
    let args =
        ["scan", "source", "--offline", "--format", "sarif", "--lockfile", "package-lock.json"];
    let scan = Job::new(OSV_SCANNER, project).args(&args).accept(&[1]);
    Ok(Some(scan.env("OSV_SCANNER_LOCAL_DB_CACHE_DIRECTORY", bench.folder("osv-cache")?)))
}

/// A peer's row, with the goal of being `factor` times faster. `theirs` is `None` if it is absent.
pub(crate) fn comparison(peer: &str, ours: Cost, theirs: Option<Cost>, factor: f64) -> Result<Row> {
    let Some(theirs) = theirs else { return Ok(Row::new(format!("↳ {peer}"), "not on PATH")) };
    let output =
        Job::new(peer, Path::new(".")).arg("--version").env("NO_UPDATE_NOTIFIER", "1").run()?;
    let output = String::from_utf8(output)?;
    let mut words = output.split(|it: char| !(it.is_ascii_digit() || it == '.'));
    let version = words.find(|word| semver::Version::parse(word).is_ok()).unwrap_or_default();
    let ratio = theirs.seconds / ours.seconds;
    let row = Row::new(
        format!("↳ {peer} {version}"),
        format!("{theirs}; kevgraph is {ratio:.0} times faster"),
    );
    Ok(row.goal(format!("{factor} times"), ratio >= factor))
}
