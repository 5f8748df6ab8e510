//! FIRST's daily file of exploitation probabilities.

use std::io::Read;

use anyhow::{Context, ensure};
use jiff::civil::Date;

use super::is_cve;

/// About six times the file's real size.
const MAX_UNPACKED_BYTES: u64 = 64 << 20;

#[derive(Debug, Default)]
pub(crate) struct Edition {
    pub(crate) date: Option<Date>,
    /// Scores of different models cannot be compared.
    pub(crate) model: Option<String>,
    pub(crate) rows: usize,
    /// How many rows could not be read.
    pub(crate) odd: usize,
}

/// Hands each CVE and its score to `row`. The file may have been unpacked on its way here.
pub(crate) fn parse(file: Vec<u8>, mut row: impl FnMut(&str, f64)) -> anyhow::Result<Edition> {
    let text = crate::text::decode(unpack(file)?)?;
    let mut edition = Edition::default();
    let mut table = text.as_str();
    if let Some((comment, rest)) = text.strip_prefix('#').and_then(|it| it.split_once('\n')) {
        let field = |name| comment.split(',').find_map(|it| it.trim().strip_prefix(name));
        edition.date = field("score_date:").and_then(|time| time.get(..10)?.parse().ok());
        edition.model = field("model_version:").map(|it| it.escape_default().take(32).collect());
        table = rest;
    }

    let mut reader = csv::ReaderBuilder::new().flexible(true).from_reader(table.as_bytes());
    let header = reader.headers()?;
    let column = |name| header.iter().position(|it| it == name).context("not an EPSS file");
    let (cve_column, score_column) = (column("cve")?, column("epss")?);
    let mut record = csv::StringRecord::new();
    while reader.read_record(&mut record)? {
        let cve = record.get(cve_column).filter(|cve| is_cve(cve));
        let score = record.get(score_column).and_then(|score| score.trim().parse().ok());
        match cve.zip(score.filter(|score| (0.0..=1.0).contains(score))) {
            Some((cve, score)) => {
                edition.rows += 1;
                row(cve, score);
            }
            None => edition.odd += 1,
        }
    }
    ensure!(edition.rows > 0, "the file holds no scores");
    Ok(edition)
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
