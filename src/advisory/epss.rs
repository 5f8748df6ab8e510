//! FIRST's daily file of exploitation probabilities.

use std::io::Read;

use anyhow::{Context, ensure};
use jiff::civil::Date;

use super::text::{MAX_LABEL_CHARS, is_cve};

/// About six times the file's real size.
const MAX_UNPACKED_BYTES: u64 = 64 << 20;

/// What is known of a file apart from its scores.
#[derive(Debug, Default)]
pub(crate) struct Summary {
    pub(crate) date: Option<Date>,
    /// Scores of different models cannot be compared.
    pub(crate) model: Option<String>,
    pub(crate) rows: usize,
    /// How many rows could not be read.
    pub(crate) unreadable: usize,
}

/// Hands each CVE and its score to `row`. The file may have been unpacked on its way here.
pub(crate) fn parse(file: Vec<u8>, mut row: impl FnMut(&str, f64)) -> anyhow::Result<Summary> {
    let text = crate::syntax::text::decode(unpack(file)?)?;
    let mut summary = Summary::default();
    let mut table = text.as_str();
    if let Some((comment, rest)) = text.strip_prefix('#').and_then(|rest| rest.split_once('\n')) {
        let field = |name| comment.split(',').find_map(|pair| pair.trim().strip_prefix(name));
        // A timestamp, of which only `YYYY-MM-DD` is kept.
        summary.date = field("score_date:").and_then(|time| time.get(..10)?.parse().ok());
        summary.model =
            field("model_version:").map(|id| id.escape_default().take(MAX_LABEL_CHARS).collect());
        table = rest;
    }

    let mut lines = table.lines().filter(|line| !line.is_empty());
    ensure!(lines.next().is_some_and(|header| header.starts_with("cve,epss")), "not an EPSS file");
    for line in lines {
        let mut fields = line.splitn(3, ',');
        let cve = fields.next().filter(|cve| is_cve(cve));
        let score = fields.next().and_then(|score| score.parse().ok());
        match cve.zip(score.filter(|score| (0.0..=1.0).contains(score))) {
            Some((cve, score)) => {
                summary.rows += 1;
                row(cve, score);
            }
            None => summary.unreadable += 1,
        }
    }
    ensure!(summary.rows > 0, "the file holds no scores");
    Ok(summary)
}

fn unpack(file: Vec<u8>) -> anyhow::Result<Vec<u8>> {
    if !file.starts_with(&[0x1f, 0x8b]) {
        return Ok(file);
    }
    let mut unpacked = Vec::new();
    let mut decoder = flate2::bufread::MultiGzDecoder::new(&file[..]).take(MAX_UNPACKED_BYTES + 1);
    decoder.read_to_end(&mut unpacked).context("the gzip file is damaged")?;
    let megabytes = MAX_UNPACKED_BYTES >> 20;
    ensure!(unpacked.len() as u64 <= MAX_UNPACKED_BYTES, "it unpacks to over {megabytes} MiB");
    Ok(unpacked)
}
