//! Reads an OSV record, keeping what is usable of an odd one.

use std::borrow::Cow;

use anyhow::{Context, ensure};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::range::{Event, Listing, Range, RangeKind};
use super::{Severity, cves_in};
use crate::model::Ecosystem;

const SUMMARY_CHARACTERS: usize = 200;
/// "Embedded malicious code", which is how GitHub files malware.
const MALWARE_WEAKNESS: &str = "CWE-506";

/// What one advisory says about one package.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Record {
    pub(crate) id: String,
    pub(crate) aliases: Vec<String>,
    pub(crate) upstream: Vec<String>,
    /// Other CVEs that it names anywhere.
    pub(crate) mentions: Vec<String>,
    pub(crate) summary: String,
    /// The CVSS score in tenths.
    pub(crate) cvss: Option<u8>,
    pub(crate) label: Option<Severity>,
    pub(crate) malware: bool,
    pub(crate) listing: Listing,
}

/// An advisory as it concerns one ecosystem.
#[derive(Debug, Default)]
pub(crate) struct Advisory {
    pub(crate) id: String,
    pub(crate) modified: Option<Timestamp>,
    /// By normalized package name. Empty once the advisory is withdrawn.
    pub(crate) records: Vec<(String, Record)>,
    /// Whether it names only packages of other ecosystems.
    pub(crate) foreign: bool,
    /// Whether some part of it had to be left out.
    pub(crate) odd: bool,
}

/// A field of any shape, so that one of the wrong shape costs only itself.
type Field<'a> = Option<&'a RawValue>;

#[derive(Deserialize)]
struct RawAdvisory<'a> {
    id: String,
    #[serde(borrow)]
    modified: Field<'a>,
    withdrawn: Field<'a>,
    aliases: Field<'a>,
    upstream: Field<'a>,
    summary: Field<'a>,
    details: Field<'a>,
    severity: Field<'a>,
    affected: Field<'a>,
    database_specific: Field<'a>,
}

#[derive(Deserialize)]
struct RawAffected<'a> {
    #[serde(borrow)]
    package: Option<RawPackage<'a>>,
    ranges: Field<'a>,
    versions: Field<'a>,
    severity: Field<'a>,
}

#[derive(Deserialize)]
struct RawPackage<'a> {
    #[serde(borrow)]
    ecosystem: Cow<'a, str>,
    #[serde(borrow)]
    name: Cow<'a, str>,
}

#[derive(Deserialize)]
struct RawRange<'a> {
    #[serde(borrow, rename = "type")]
    kind: Field<'a>,
    events: Field<'a>,
}

#[derive(Deserialize)]
struct RawEvent<'a> {
    #[serde(borrow)]
    introduced: Field<'a>,
    fixed: Field<'a>,
    last_affected: Field<'a>,
    limit: Field<'a>,
}

#[derive(Deserialize)]
struct RawSeverity {
    score: String,
}

#[derive(Default, Deserialize)]
struct RawSpecifics<'a> {
    #[serde(borrow)]
    severity: Field<'a>,
    cwe_ids: Field<'a>,
}

/// Fails only when the text is not a JSON object with an id.
pub(crate) fn parse(json: &[u8], ecosystem: Ecosystem) -> anyhow::Result<Advisory> {
    let text = match str::from_utf8(json) {
        Ok(text) if text.starts_with('{') && !text.starts_with("{\0") => Cow::Borrowed(text),
        _ => Cow::Owned(crate::syntax::text::decode_any_code_page(json.to_vec())?),
    };
    let raw: RawAdvisory = serde_json::from_str(&text).context("not an OSV record")?;
    ensure!(!raw.id.is_empty(), "an OSV record has no id");

    let mut reader = Reader::default();
    let modified = string(raw.modified).and_then(|time| time.parse().ok());
    let mut advisory = Advisory { id: raw.id.clone(), modified, ..Advisory::default() };
    if string(raw.withdrawn).is_some() {
        return Ok(advisory);
    }

    let shared = reader.shared_part(&raw, &text);
    for entry in reader.list::<RawAffected>(raw.affected) {
        let Some(package) = &entry.package else { continue };
        // A suffix names another repository, which a lockfile may well have been filled from.
        let registry = package.ecosystem.split(':').next().unwrap_or_default();
        if !registry.trim().eq_ignore_ascii_case(ecosystem.osv_name()) {
            advisory.foreign = true;
            continue;
        }
        let name = ecosystem.normalize(package.name.trim());
        let known = advisory.records.iter().position(|(known, _)| *known == name);
        let at = known.unwrap_or_else(|| {
            advisory.records.push((name.into_owned(), shared.clone()));
            advisory.records.len() - 1
        });
        let record = &mut advisory.records[at].1;
        record.cvss = record.cvss.max(reader.score(entry.severity));
        record.listing.ranges.extend(reader.ranges(entry.ranges));
        record.listing.versions.extend(reader.strings(entry.versions));
    }
    for (_, record) in &mut advisory.records {
        reader.odd |= !record.listing.compact(ecosystem);
    }
    advisory.foreign &= advisory.records.is_empty();
    advisory.odd = reader.odd;
    Ok(advisory)
}

#[derive(Default)]
struct Reader {
    odd: bool,
}

impl Reader {
    /// What holds for every package of the advisory.
    fn shared_part(&mut self, raw: &RawAdvisory, text: &str) -> Record {
        let aliases = self.ids(raw.aliases);
        let upstream = self.ids(raw.upstream);
        let names = || aliases.iter().chain([&raw.id]);
        let mut mentions: Vec<String> = cves_in(text.as_bytes())
            .filter(|cve| !names().chain(&upstream).any(|it| it == cve))
            .map(String::from)
            .collect();
        mentions.sort_unstable();
        mentions.dedup();

        let specifics = raw.database_specific.and_then(|it| serde_json::from_str(it.get()).ok());
        let RawSpecifics { severity, cwe_ids } = specifics.unwrap_or_default();
        let malware = names().any(|id| id.starts_with("MAL-"))
            || self.strings(cwe_ids).iter().any(|it| it == MALWARE_WEAKNESS);
        let prose = string(raw.summary).or_else(|| string(raw.details));
        Record {
            id: raw.id.clone(),
            summary: headline(&prose.unwrap_or_default()),
            cvss: self.score(raw.severity),
            label: string(severity).and_then(|label| Severity::of_label(&label)),
            listing: Listing::default(),
            aliases,
            upstream,
            mentions,
            malware,
        }
    }

    /// The highest score of the CVSS vectors; of version 2 only when there is no other.
    fn score(&mut self, field: Field) -> Option<u8> {
        let vectors = self.list::<RawSeverity>(field).into_iter();
        let scores = vectors.filter_map(|it| it.score.parse::<cvss::Cvss>().ok()).map(|vector| {
            (!matches!(vector, cvss::Cvss::CvssV20(_)), (vector.score() * 10.0).round() as u8)
        });
        scores.max().map(|(_, tenths)| tenths)
    }

    fn ranges(&mut self, field: Field) -> Vec<Range> {
        let mut ranges = Vec::new();
        for range in self.list::<RawRange>(field) {
            let kind = match string(range.kind).as_deref() {
                Some("GIT") => continue,
                Some("SEMVER") => RangeKind::Semver,
                _ => RangeKind::Ecosystem,
            };
            let mut events = Vec::new();
            for event in self.list::<RawEvent>(range.events) {
                let before = events.len();
                events.extend(bound(event.introduced).map(Event::Introduced));
                events.extend(bound(event.fixed).map(Event::Fixed));
                events.extend(bound(event.last_affected).map(Event::LastAffected));
                events.extend(bound(event.limit).map(Event::Limit));
                self.odd |= events.len() == before;
            }
            if events.iter().all(|it| matches!(it, Event::Limit(_))) {
                self.odd = true;
            } else {
                ranges.push(Range { kind, events });
            }
        }
        ranges
    }

    /// KEV and EPSS spell a CVE in capitals.
    fn ids(&mut self, field: Field) -> Vec<String> {
        let mut ids = self.strings(field);
        let is_cve =
            |id: &&mut String| id.get(..4).is_some_and(|it| it.eq_ignore_ascii_case("CVE-"));
        ids.iter_mut().filter(is_cve).for_each(|id| id.make_ascii_uppercase());
        ids
    }

    fn strings(&mut self, field: Field) -> Vec<String> {
        let mut strings = self.list::<String>(field);
        for padded in strings.iter_mut().filter(|it| it.trim().len() != it.len()) {
            *padded = padded.trim().to_owned();
        }
        strings.retain(|it| !it.is_empty());
        strings
    }

    /// The items that have the right shape. A lone item counts as a list of one.
    fn list<'a, T: Deserialize<'a>>(&mut self, field: Field<'a>) -> Vec<T> {
        let Some(raw) = field else { return Vec::new() };
        serde_json::from_str(raw.get()).unwrap_or_else(|_| {
            self.odd = true;
            let items: Vec<&RawValue> = serde_json::from_str(raw.get()).unwrap_or(vec![raw]);
            items.into_iter().filter_map(|item| serde_json::from_str(item.get()).ok()).collect()
        })
    }
}

fn string(field: Field) -> Option<String> {
    serde_json::from_str(field?.get()).ok().filter(|text: &String| !text.trim().is_empty())
}

/// A version in an event. One that is not a string stays as written: a number may yet parse, and
/// anything else must make the range doubtful rather than vanish from it.
fn bound(field: Field) -> Option<String> {
    let raw = field?.get();
    if raw.starts_with('"') { string(field) } else { Some(raw.to_owned()) }
}

/// The start of a text, on one line and free of control characters.
fn headline(prose: &str) -> String {
    let is_gap = |it: char| it.is_whitespace() || it.is_control();
    let mut line = String::with_capacity(prose.len().min(SUMMARY_CHARACTERS));
    for word in prose.split(is_gap).filter(|word| !word.is_empty()) {
        if !line.is_empty() {
            line.push(' ');
        }
        line.push_str(word);
        if line.len() > 4 * SUMMARY_CHARACTERS {
            break;
        }
    }
    if let Some((cut, _)) = line.char_indices().nth(SUMMARY_CHARACTERS) {
        line.truncate(line[..cut].rfind(' ').unwrap_or(cut));
        line.push('…');
    }
    line
}
