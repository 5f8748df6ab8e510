//! Reads an OSV record, keeping what is usable of a malformed one.

use std::borrow::Cow;
use std::collections::BTreeMap;

use anyhow::{Context, ensure};
use cvss::Cvss;
use itertools::Itertools;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::range::{Affected, Event, Listing, Range, RangeKind, Restriction};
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
    /// The severity that the database gives in words.
    pub(crate) label: Option<Severity>,
    pub(crate) malware: bool,
    pub(crate) listing: Listing,
    #[serde(skip)]
    pub(crate) origin: Origin,
    #[serde(skip)]
    pub(crate) restriction: Restriction,
}

impl Record {
    pub(super) fn into_affected(self, ecosystem: Ecosystem) -> Affected {
        let mut affected = Affected::new(ecosystem, self.id, self.listing, self.restriction);
        affected.is_built_in = self.origin == Origin::BuiltIn;
        affected
    }
}

/// What ties a record's versions to its CVE.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) enum Origin {
    #[default]
    Osv,
    /// OSV did when the built-in KEV table was made, but the data at hand does not.
    BuiltIn,
    Curated {
        evidence: String,
    },
}

/// An advisory as it concerns one ecosystem.
#[derive(Debug, Default)]
pub(crate) struct Advisory {
    pub(crate) id: String,
    pub(crate) modified: Option<Timestamp>,
    /// By normalized package name. Empty once the advisory is withdrawn.
    pub(crate) records: BTreeMap<String, Record>,
    /// Whether it names only packages of other ecosystems.
    pub(crate) is_foreign: bool,
    pub(crate) is_withdrawn: bool,
    /// Whether some part of it had to be left out.
    pub(crate) has_unreadable_parts: bool,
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

    let mut parser = LenientParser::default();
    let modified = string(raw.modified).and_then(|time| time.parse().ok());
    let mut advisory = Advisory { id: raw.id.clone(), modified, ..Advisory::default() };
    if string(raw.withdrawn).is_some() {
        return Ok(Advisory { is_withdrawn: true, ..advisory });
    }

    let common = parser.common_fields(&raw, &text);
    for entry in parser.list::<RawAffected>(raw.affected) {
        let Some(package) = &entry.package else { continue };
        // A suffix names another repository, which a lockfile may well have been filled from.
        let registry = package.ecosystem.split(':').next().unwrap_or_default();
        if !registry.trim().eq_ignore_ascii_case(ecosystem.osv_export().unwrap_or_default()) {
            advisory.is_foreign = true;
            continue;
        }
        let name = ecosystem.normalize(package.name.trim()).into_owned();
        let record = advisory.records.entry(name).or_insert_with(|| common.clone());
        record.cvss = record.cvss.max(parser.score(entry.severity));
        record.listing.ranges.extend(parser.ranges(entry.ranges));
        record.listing.versions.extend(parser.strings(entry.versions));
    }
    for record in advisory.records.values_mut() {
        parser.has_skipped |= !record.listing.compact(ecosystem);
    }
    advisory.is_foreign &= advisory.records.is_empty();
    advisory.has_unreadable_parts = parser.has_skipped;
    Ok(advisory)
}

/// Parses the fields of a record, and notes whether it had to skip anything.
#[derive(Default)]
struct LenientParser {
    has_skipped: bool,
}

impl LenientParser {
    /// What holds for every package of the advisory.
    fn common_fields(&mut self, raw: &RawAdvisory, text: &str) -> Record {
        let aliases = self.ids(raw.aliases);
        let upstream = self.ids(raw.upstream);
        let names = || aliases.iter().chain([&raw.id]);
        let is_new = |cve: &&str| !names().chain(&upstream).any(|id| id == cve);
        let mentions = cves_in(text.as_bytes()).filter(is_new).sorted_unstable().dedup();
        let mentions = mentions.map(String::from).collect();

        let specifics = raw.database_specific.and_then(|raw| serde_json::from_str(raw.get()).ok());
        let RawSpecifics { severity, cwe_ids } = specifics.unwrap_or_default();
        let malware = names().any(|id| id.starts_with("MAL-"))
            || self.strings(cwe_ids).iter().any(|cwe| cwe == MALWARE_WEAKNESS);
        let prose = string(raw.summary).or_else(|| string(raw.details));
        Record {
            id: raw.id.clone(),
            summary: headline(&prose.unwrap_or_default()),
            cvss: self.score(raw.severity),
            label: string(severity).and_then(|label| Severity::of_label(&label)),
            aliases,
            upstream,
            mentions,
            malware,
            ..Record::default()
        }
    }

    /// The highest score of the CVSS vectors; of version 2 only when there is no other.
    fn score(&mut self, field: Field) -> Option<u8> {
        let severities = self.list::<RawSeverity>(field);
        let vectors = severities.iter().filter_map(|severity| severity.score.parse::<Cvss>().ok());
        let tenths = |vector: &Cvss| (vector.score() * 10.0).round() as u8;
        let scores = vectors.map(|vector| (!matches!(vector, Cvss::CvssV20(_)), tenths(&vector)));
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
                self.has_skipped |= events.len() == before;
            }
            if events.iter().all(|event| matches!(event, Event::Limit(_))) {
                self.has_skipped = true;
            } else {
                ranges.push(Range { kind, events });
            }
        }
        ranges
    }

    /// KEV and EPSS spell a CVE in capitals.
    fn ids(&mut self, field: Field) -> Vec<String> {
        let mut ids = self.strings(field);
        for id in &mut ids {
            if id.get(..4).is_some_and(|prefix| prefix.eq_ignore_ascii_case("CVE-")) {
                id.make_ascii_uppercase();
            }
        }
        ids
    }

    fn strings(&mut self, field: Field) -> Vec<String> {
        let mut strings = self.list::<String>(field);
        for padded in strings.iter_mut().filter(|text| text.trim().len() != text.len()) {
            *padded = padded.trim().to_owned();
        }
        strings.retain(|text| !text.is_empty());
        strings
    }

    /// The items that have the right shape. A lone item counts as a list of one.
    fn list<'a, T: Deserialize<'a>>(&mut self, field: Field<'a>) -> Vec<T> {
        let Some(raw) = field else { return Vec::new() };
        serde_json::from_str(raw.get()).unwrap_or_else(|_| {
            self.has_skipped = true;
            let items: Vec<&RawValue> = serde_json::from_str(raw.get()).unwrap_or(vec![raw]);
            items.into_iter().filter_map(|item| serde_json::from_str(item.get()).ok()).collect()
        })
    }
}

fn string(field: Field) -> Option<String> {
    serde_json::from_str(field?.get()).ok().filter(|text: &String| !text.trim().is_empty())
}

/// A version in an event. One that is not a string stays as written: a number may yet parse, and
/// anything else must make the range uncertain rather than vanish from it.
fn bound(field: Field) -> Option<String> {
    let raw = field?.get();
    if raw.starts_with('"') { string(field) } else { Some(raw.to_owned()) }
}

/// The start of a text, on one line and free of control characters.
fn headline(prose: &str) -> String {
    let is_gap = |character: char| character.is_whitespace() || character.is_control();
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
