//! Entry points for fuzzing: each takes any bytes, and must neither panic nor hang.

use super::content::{self, Content};
pub(crate) use super::pack::contents::fuzz as pack;
use super::store::Header;
use super::table::Table;
use super::{api, export, increment};
use crate::advisory::{self, ExploitData, Kev, Record, osv, ssvc};
use crate::model::Ecosystem;
use crate::system::progress::{Progress, Task, Unit};

/// The index reader. Under `cfg(fuzzing)` it takes every checksum on trust.
pub(crate) fn index(bytes: &[u8]) {
    let Ok(table) = Table::in_memory(bytes.to_vec()) else { return };
    let _ = table.header::<Header>();
    let mut keys = vec!["CVE-2021-44228".to_owned()];
    let _ = table.for_each(|key, _| {
        keys.push(key.to_owned());
        Ok(())
    });
    for key in keys.iter().take(16) {
        let _ = (content::kev(&table, key), content::epss(&table, key));
        evaluate(Ecosystem::Npm, content::records(&table, key).unwrap_or_default());
    }
}

/// One OSV record, as far as evaluating its ranges.
pub(crate) fn osv_record(bytes: &[u8]) {
    for ecosystem in Ecosystem::ALL {
        let records = osv::parse(bytes, ecosystem).unwrap_or_default().records;
        evaluate(ecosystem, records.into_values().collect());
    }
}

/// An `all.zip`.
pub(crate) fn osv_export(bytes: &[u8]) {
    let _ = export::read(Ecosystem::Npm, bytes, bytes.len() as u64, &Stub);
}

/// Every other file that a source sends: KEV, EPSS, SSVC, the list of changes, an API answer,
/// the curated ranges.
pub(crate) fn feed(bytes: &[u8]) {
    let _ = Content::of_kev(bytes.to_vec());
    let _ = Content::of_epss(bytes.to_vec());
    let _ = ssvc::parse_record(bytes.to_vec());
    let _ = ssvc::parse_table(bytes.to_vec());
    let _ = increment::changed_ids(bytes, jiff::Timestamp::UNIX_EPOCH, &Default::default());
    let _ = advisory::curated::Table::parse(&String::from_utf8_lossy(bytes));
    let _ = api::client::parse_batch(bytes, 1);
}

fn evaluate(ecosystem: Ecosystem, records: Vec<Record>) {
    for vulnerability in advisory::vulnerabilities(ecosystem, "package", records, &Stub) {
        for version in vulnerability.bounds().into_iter().take(16) {
            assert!(!(vulnerability.affects(version) && vulnerability.is_unsure_about(version)));
        }
    }
}

/// Has no KEV or EPSS data, and shows no progress.
pub(super) struct Stub;

impl ExploitData for Stub {
    fn kev(&self, _: &str) -> Option<Kev> {
        None
    }

    fn epss(&self, _: &str) -> Option<f64> {
        None
    }
}

impl Progress for Stub {
    fn start(&self, _: &str, _: Unit, _: Option<u64>) -> Box<dyn Task> {
        Box::new(Self)
    }

    fn warn(&self, _: &str) {}
}

impl Task for Stub {
    fn advance(&self, _: u64) {}
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    const RECORD: &str = r#"{"id":"GHSA-1","aliases":["CVE-2020-1000"],"details":"é CVE-2021-44228",
        "severity":[{"score":"CVSS:3.1/AV:N/AC:L/PR:N/UI:N/S:U/C:H/I:H/A:H"}],"affected":[{"package":
        {"ecosystem":"npm","name":"a"},"versions":["3.0.0"],"ranges":[{"type":"SEMVER","events":
        [{"introduced":"1.0.0"},{"fixed":"2.0.0"},{"limit":"*"}]}]}]}"#;

    /// Runs a target on a seed with a few bytes changed or its end cut off, in many ways.
    fn survives(target: fn(&[u8]), seed: &[u8]) {
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..300 {
            let mut bytes = seed.to_vec();
            for _ in 0..random.usize(1..4) {
                let byte = seed[random.usize(..seed.len())] ^ random.u8(..2);
                bytes[random.usize(..seed.len())] = byte;
            }
            bytes.truncate(random.usize(..4 * seed.len()));
            let outcome = std::panic::catch_unwind(|| target(&bytes));
            assert!(outcome.is_ok(), "{}", bytes.escape_ascii());
        }
    }

    #[test]
    fn no_mangled_input_causes_a_panic() {
        survives(osv_record, RECORD.as_bytes());

        let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
        zip.start_file("GHSA-1.json", zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(RECORD.as_bytes()).unwrap();
        let zip = zip.finish().unwrap().into_inner();
        survives(osv_export, &zip);

        let content = export::read(Ecosystem::Npm, &zip[..], zip.len() as u64, &Stub).unwrap();
        survives(index, &content.entries.finish(|digest| digest).unwrap());

        survives(pack, include_bytes!("../../fixtures/pack-1/sample.pack"));

        for seed in [
            r#"{"catalogVersion":"1","dateReleased":"2026-01-01é","vulnerabilities":[{"cveID":"CVE-2020-1000"}]}"#,
            "#model_version:v1,score_date:2026-01-01é\ncve,epss,percentile\nCVE-2020-1000,1e-3,0.5\n",
            "cve,automatable,technical_impact\nCVE-2020-1000,yes,total\n",
            "2026-01-01T00:00:00.5Z,GHSA-1\n",
            "# format=1 sorted-until=2030-01-01 rows=1\necosystem,package,cve,certainty,affected,fixed,tags,\
             component,advisories,product,condition,evidence\nnpm,a,CVE-2030-1000,firm,>=1 <2 || =3,4,*,,,A,,B\n",
            r#"{"results":[{"vulns":[{"id":"GHSA-1"}],"next_page_token":"a"}]}"#,
        ] {
            survives(feed, seed.as_bytes());
        }
    }
}
