//! `kevgraph.toml` and the files that it names, read into a [`Policy`]. It holds policy only:
//! a pull request can edit it, so it never says where data comes from.

use std::path::{Path, PathBuf};

use anyhow::{bail, ensure};
use itertools::Itertools;
use jiff::civil::Date;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize};
use toml::Spanned;
use tracing::debug;

use super::path_pattern::PathPattern;
use super::policy_file::PolicyFile;
use super::{AcceptedGap, Exposure, Omit, Policy, Rules, Waiver, vex};
use crate::model::OptionalKind;
use crate::syntax::text::LineIndex;

pub(crate) const CONFIG_FILE: &str = "kevgraph.toml";
const SCHEMA: i64 = 1;

/// How many waivers and VEX statements a policy may have in all.
const MAX_WAIVERS: usize = 100_000;
/// How many accepted gaps, `exclude` patterns or VEX documents it may have.
const MAX_ENTRIES: usize = 10_000;
/// How many names it may give to its own product.
const MAX_PRODUCTS: usize = 100;

/// The policy options of one run. They win over the file.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Overrides {
    pub(crate) config: Option<PathBuf>,
    pub(crate) fail_on: Option<Rules>,
    pub(crate) only_fixable: bool,
    pub(crate) omit: Vec<Omit>,
    pub(crate) strict: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) allow_empty: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) skip: Vec<OptionalKind>,
    pub(crate) exposure: Option<Exposure>,
    pub(crate) vex: Vec<PathBuf>,
    pub(crate) osv_scanner: Option<PathBuf>,
}

impl Overrides {
    /// Whether other findings may fail with these options than without them.
    pub(crate) fn change_what_fails(&self) -> bool {
        let names_file =
            self.config.is_some() || self.osv_scanner.is_some() || !self.vex.is_empty();
        let leaves_out = self.only_fixable || !self.omit.is_empty() || !self.skip.is_empty();
        names_file || leaves_out || self.fail_on.is_some()
    }
}

impl Overrides {
    fn names(&self, file: &Path) -> bool {
        self.config.iter().chain(&self.osv_scanner).chain(&self.vex).any(|named| named == file)
    }
}

/// The keys of `kevgraph.toml`.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
struct Config {
    #[serde(rename = "schema")]
    _schema: Option<i64>,
    fail_on: Rules,
    only_fixable: bool,
    omit: Vec<Omit>,
    strict: bool,
    allow_empty: bool,
    skip: Vec<OptionalKind>,
    exclude: Vec<String>,
    exposure: Option<Exposure>,
    vex: Vec<PathBuf>,
    vex_products: Vec<NonBlank>,
    osv_scanner: Option<PathBuf>,
    waiver: Vec<WaiverTable>,
    gap: Vec<GapTable>,
    /// The `gap` tables, once they are read.
    #[serde(skip)]
    accepted_gaps: Vec<AcceptedGap>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct GapTable {
    path: PathPattern,
    reason: Spanned<NonBlank>,
    expires: LenientDate,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WaiverTable {
    id: Spanned<NonBlank>,
    package: Option<NonBlank>,
    version: Option<NonBlank>,
    path: Option<PathPattern>,
    reason: NonBlank,
    expires: Option<LenientDate>,
}

/// The part of an `osv-scanner.toml` that is imported. That tool reads keys in any case.
#[derive(Deserialize)]
struct OsvScannerConfig {
    #[serde(default, rename = "IgnoredVulns", alias = "ignoredVulns")]
    ignored: Vec<IgnoredVuln>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct IgnoredVuln {
    #[serde(alias = "ID", alias = "Id")]
    id: Spanned<NonBlank>,
    #[serde(rename = "ignoreUntil", alias = "IgnoreUntil")]
    ignore_until: Option<LenientDate>,
    #[serde(alias = "Reason")]
    reason: Option<String>,
}

/// Text that is not blank.
struct NonBlank(String);

impl<'de> Deserialize<'de> for NonBlank {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match String::deserialize(deserializer)?.trim() {
            "" => Err(D::Error::custom("this must not be blank")),
            text => Ok(Self(text.to_owned())),
        }
    }
}

/// A date, bare or quoted. A time after it is dropped.
struct LenientDate(Date);

impl<'de> Deserialize<'de> for LenientDate {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = match toml::Value::deserialize(deserializer)? {
            toml::Value::Datetime(moment) => moment.to_string(),
            toml::Value::String(text) => text,
            _ => String::new(),
        };
        let date = text.split(['T', ' ']).next().and_then(|date| date.parse().ok());
        date.map(Self).ok_or_else(|| D::Error::custom("expected a date such as 2027-01-31"))
    }
}

impl Policy {
    /// The policy of the current folder.
    pub(crate) fn load(overrides: &Overrides) -> anyhow::Result<Self> {
        Self::load_from(overrides, &|path| Some(path.to_owned()))
    }

    /// The policy that the options give without any file.
    pub(crate) fn of_options(overrides: &Overrides) -> anyhow::Result<Self> {
        Self::load_from(overrides, &|_| None)
    }

    /// `locate` says where a file is on disk, or gives `None` to skip it.
    pub(super) fn load_from(
        overrides: &Overrides,
        locate: &dyn Fn(&Path) -> Option<PathBuf>,
    ) -> anyhow::Result<Self> {
        let mut sources = Vec::new();
        let mut read = |path: &Path| -> anyhow::Result<Option<PolicyFile>> {
            let Some(on_disk) = locate(path) else { return Ok(None) };
            sources.push(path.to_owned());
            PolicyFile::read(path, &on_disk, overrides.names(path)).map(Some)
        };
        let default = Path::new(CONFIG_FILE);
        let has_default = locate(default).is_some_and(|file| file.symlink_metadata().is_ok());
        let path = overrides.config.as_deref().or(has_default.then_some(default));
        let file = path.map(&mut read).transpose()?.flatten();
        debug!("policy file: {}", file.as_ref().map_or("none", |file| &file.name));
        let (config, mut waivers) = match file {
            Some(file) => file.parse_toml(parse)?,
            None => Default::default(),
        };

        let imported = overrides.osv_scanner.as_deref().or(config.osv_scanner.as_deref());
        if let Some(file) = imported.map(&mut read).transpose()?.flatten() {
            debug!("importing waivers from {}", file.name);
            waivers.extend(file.parse_toml(import_osv_scanner)?);
            check_total(&file, &waivers)?;
        }
        let products: Vec<_> = config.vex_products.into_iter().map(|NonBlank(id)| id).collect();
        for path in config.vex.iter().chain(&overrides.vex) {
            if let Some(file) = read(path)? {
                let statements = file.parse(|_, text| vex::read(text, &products))?;
                debug!("VEX document {}: {} statements", file.name, statements.len());
                waivers.extend(statements.into_iter().map(|vex| Waiver::from_vex(&file.name, vex)));
                check_total(&file, &waivers)?;
            }
        }
        waivers.sort_by_key(|waiver| waiver.vex.as_ref().map(|statement| statement.timestamp));

        let skip = if overrides.skip.is_empty() { &config.skip } else { &overrides.skip };
        Ok(Self {
            fail_on: overrides.fail_on.clone().unwrap_or(config.fail_on),
            only_fixable: overrides.only_fixable || config.only_fixable,
            omit: if overrides.omit.is_empty() { config.omit } else { overrides.omit.clone() },
            strict: overrides.strict || config.strict,
            allow_empty: overrides.allow_empty || config.allow_empty,
            skip: skip.iter().copied().sorted().dedup().collect(),
            gaps: config.accepted_gaps,
            exclude: config.exclude,
            exposure: overrides.exposure.or(config.exposure),
            waivers: waivers.into(),
            sources,
            change: None,
        })
    }
}

/// Fails if the file has brought the policy's waivers past their limit.
fn check_total(file: &PolicyFile, waivers: &[Waiver]) -> anyhow::Result<()> {
    ensure!(
        waivers.len() <= MAX_WAIVERS,
        "{}: the policy has more than the limit of {MAX_WAIVERS} waivers and statements",
        file.name
    );
    Ok(())
}

fn parse(name: &str, text: &str) -> anyhow::Result<(Config, Vec<Waiver>)> {
    // First, so that a newer file is not blamed for the keys that are new in it.
    match text.parse::<toml::Table>()?.get("schema").and_then(toml::Value::as_integer) {
        None | Some(SCHEMA) => {}
        Some(other) => bail!("it has schema {other}, and this kevgraph reads only schema {SCHEMA}"),
    }
    let mut config: Config = toml::from_str(text)?;
    for (key, count, limit) in [
        ("waiver", config.waiver.len(), MAX_WAIVERS),
        ("gap", config.gap.len(), MAX_ENTRIES),
        ("exclude", config.exclude.len(), MAX_ENTRIES),
        ("vex", config.vex.len(), MAX_ENTRIES),
        ("vex-products", config.vex_products.len(), MAX_PRODUCTS),
    ] {
        ensure!(count <= limit, "`{key}` has more than the limit of {limit} entries");
    }
    for path in config.vex.iter_mut().chain(&mut config.osv_scanner) {
        *path = path.to_string_lossy().replace('\\', "/").into();
    }
    let lines = LineIndex::new(text);
    let waiver = |table: WaiverTable| Waiver {
        source: name.to_owned(),
        line: Some(lines.span(text, table.id.span()).line),
        id: table.id.into_inner().0,
        package: table.package.map(|NonBlank(name)| name),
        version: table.version.map(|NonBlank(version)| version),
        path: table.path,
        reason: table.reason.0,
        expires: table.expires.map(|LenientDate(date)| date),
        vex: None,
    };
    let waivers = config.waiver.drain(..).map(waiver).collect();
    let gap = |GapTable { path, reason, expires }| AcceptedGap {
        source: name.to_owned(),
        line: lines.span(text, reason.span()).line,
        path,
        reason: reason.into_inner().0,
        expires: expires.0,
    };
    config.accepted_gaps = config.gap.drain(..).map(gap).collect();
    Ok((config, waivers))
}

fn import_osv_scanner(name: &str, text: &str) -> anyhow::Result<Vec<Waiver>> {
    let config: OsvScannerConfig = toml::from_str(text)?;
    let lines = LineIndex::new(text);
    let waiver = |ignored: IgnoredVuln| Waiver {
        source: name.to_owned(),
        line: Some(lines.span(text, ignored.id.span()).line),
        id: ignored.id.into_inner().0,
        reason: ignored.reason.unwrap_or_else(|| "no reason given".to_owned()),
        // `ignoreUntil` is the first day on which the vulnerability counts again.
        expires: ignored.ignore_until.map(|LenientDate(day)| day.yesterday().unwrap_or(day)),
        ..Waiver::default()
    };
    Ok(config.ignored.into_iter().map(waiver).collect())
}

#[cfg(fuzzing)]
pub(crate) fn fuzz(text: &str) {
    let _ = (parse("", text), import_osv_scanner("", text), vex::read(text, &[]));
}
