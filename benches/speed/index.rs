//! Building the index from the full-size npm export.

use anyhow::Result;
use serde_json::Value;

use crate::{Bench, Row, peers};

pub(crate) fn rows(bench: &Bench) -> Result<Vec<Row>> {
    let db = |args: &[&str]| {
        bench.kevgraph(bench.scratch.path(), &["db", "--ecosystem", "npm"]).args(args).accept(&[0])
    };
    let ours = db(&["update", "--force"]).measure(3)?;
    let status: Value = serde_json::from_slice(&db(&["status", "--format", "json"]).run()?)?;
    let feeds = status["feeds"].as_array().into_iter().flatten();
    let size = feeds.filter_map(|feed| feed["bytes"].as_f64()).sum::<f64>() / 1e6;

    let theirs = peers::cve_lite_sync(bench)?.map(|sync| sync.measure_once()).transpose()?;
    let mut peer = peers::comparison(peers::CVE_LITE, ours, theirs, 8.0)?;
    if let Ok(file) = peers::cve_lite_index(bench).metadata() {
        peer.result += &format!("; a {:.0} MB file", file.len() as f64 / 1e6);
    }
    Ok(vec![
        Row::new(
            "Index of the 216 MB npm export, KEV and EPSS",
            format!("{ours}; {size:.1} MB of files"),
        )
        .goal("under 250 MB of memory and 25 MB of files", ours.megabytes < 250.0 && size < 25.0),
        peer,
    ])
}
