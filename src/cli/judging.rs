//! The policy options, and judging the files in the current folder by them.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::exit::Exit;
use super::input::InputArgs;
use super::{output, progress};
use crate::db::{self, Database};
use crate::gate::{Exposure, GateResult, IncompleteReason, Omit, Overrides, Policy, Rule, Rules};
use crate::inventory::{FileTree, Inventory};
use crate::model::{Ecosystem, OptionalKind};
use crate::report::{escape, text};
use crate::scan::Scan;

#[derive(Clone, Default, clap::Args)]
#[command(next_help_heading = "Policy")]
pub(super) struct PolicyArgs {
    /// What fails the gate: kev, kev-overdue, malware, cvss>=N, epss>=P or none [default: kev]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    fail_on: Vec<Rule>,
    /// Fail only on findings that a later version fixes
    #[arg(long)]
    only_fixable: bool,
    /// Leave out a scope
    #[arg(long, value_enum, value_name = "SCOPE", value_delimiter = ',')]
    omit: Vec<Omit>,
    /// Do not read these kinds of input
    #[arg(long, value_enum, value_name = "KINDS", value_delimiter = ',')]
    skip: Vec<OptionalKind>,
    /// Exit 2 unless every project is wholly checked
    #[arg(long)]
    strict: bool,

    /// Pass a repository in which no package was found
    #[arg(long)]
    allow_empty: bool,
    /// The policy file [default: kevgraph.toml, if there is one]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Accept an OpenVEX document's statements as waivers
    #[arg(long, value_name = "FILE")]
    vex: Vec<PathBuf>,
    /// Accept the IgnoredVulns of an osv-scanner.toml as waivers
    #[arg(long, value_name = "FILE")]
    osv_scanner: Option<PathBuf>,
    /// Who can reach the software, for the BOD 26-04 timeline [default: public, marked as assumed]
    #[arg(long, value_enum)]
    exposure: Option<Exposure>,
}

impl PolicyArgs {
    pub(super) fn load(&self) -> anyhow::Result<Policy> {
        Policy::load(&self.overrides()?)
    }

    pub(super) fn overrides(&self) -> anyhow::Result<Overrides> {
        let fail_on = (!self.fail_on.is_empty()).then(|| Rules::new(self.fail_on.clone()));
        // A file of the repository is named as another clone would name it.
        let relative = |path: &PathBuf| {
            let tree = FileTree::new(Path::new("."));
            if tree.contains(path) { tree.relative(path) } else { path.clone() }
        };
        Ok(Overrides {
            config: self.config.as_ref().map(relative),
            fail_on: fail_on.transpose().map_err(anyhow::Error::msg)?,
            only_fixable: self.only_fixable,
            omit: self.omit.clone(),
            strict: self.strict,
            allow_empty: self.allow_empty,
            skip: self.skip.clone(),
            exposure: self.exposure,
            vex: self.vex.iter().map(relative).collect(),
            osv_scanner: self.osv_scanner.as_ref().map(relative),
        })
    }
}

/// One run of the gate: the data and files that it read, and its result.
pub(super) struct GateRun {
    pub(super) db: Database,
    pub(super) data: db::Status,
    pub(super) scan: Scan,
    pub(super) result: GateResult,
    /// Every file that was read.
    pub(super) files: Vec<PathBuf>,
}

/// What a run of the gate goes by: which files, which policy and which data.
pub(super) struct Settings<'a> {
    pub(super) input: &'a InputArgs,
    pub(super) policy: &'a Policy,
    pub(super) options: &'a db::Options,
}

impl Settings<'_> {
    /// Reads, scans and judges; a finding that `base` also has does not fail the gate. Nothing is
    /// kept, so it can be called again after files change.
    pub(super) fn judge(&self, base: Option<Inventory>) -> anyhow::Result<GateRun> {
        let Self { input, policy, options } = self;
        let tree = FileTree::new(Path::new("."));
        let inventory = input.read(&tree, policy, options);
        let db = Database::open(options, &ecosystems(&inventory), &progress::Terminal)?;
        let scan_of = |inventory| Scan::new(inventory, &db, &policy.omitted_scopes());
        let scan = scan_of(inventory)?;
        let base = base.map(scan_of).transpose()?;
        let data = db.status();
        let result = GateResult::new(&scan, base.as_ref(), &data, policy, options.today);
        Ok(GateRun { db, data, scan, result, files: inputs(&tree, policy) })
    }

    /// Judges another copy of the files, with the data of an earlier run. Copied software is taken
    /// from that run, since `fix` leaves it alone.
    pub(super) fn judge_copy(
        &self,
        tree: &FileTree,
        GateRun { db, scan: earlier, .. }: &GateRun,
    ) -> anyhow::Result<(Scan, GateResult)> {
        let Self { input, policy, options } = self;
        let mut inventory = input.read(tree, policy, options);
        inventory.take_copies_of(&earlier.inventory);
        let scan = Scan::new(inventory, db, &policy.omitted_scopes())?;
        let result = GateResult::new(&scan, None, &db.status(), policy, options.today);
        Ok((scan, result))
    }
}

/// Every file that a verdict rests on.
pub(super) fn inputs(tree: &FileTree, policy: &Policy) -> Vec<PathBuf> {
    [tree.files_read(), policy.sources.clone()].concat()
}

/// The ecosystems whose advisories are needed, sorted.
pub(super) fn ecosystems(inventory: &Inventory) -> Vec<Ecosystem> {
    let packages = inventory.graphs.iter().flat_map(|graph| &graph.packages);
    let named = inventory.all_unchecked().filter(|entry| entry.package.is_some());
    let mut ecosystems = BTreeSet::new();
    ecosystems.extend(packages.map(|package| package.ecosystem));
    ecosystems.extend(named.filter_map(|entry| entry.ecosystem));
    ecosystems.into_iter().collect()
}

impl GateRun {
    pub(super) fn exit(&self) -> Exit {
        self.result.verdict().into()
    }

    /// Prints the warnings about the data and the files.
    pub(super) fn print_warnings(&self) {
        self.data.warnings.iter().for_each(|warning| output::warning(warning));
        for graph in &self.scan.inventory.graphs {
            // An out-of-date lockfile has one for each package that it lacks.
            if let [first, rest @ ..] = &graph.warnings[..]
                && rest.len() > 1
            {
                let (first, more) = (escape::line(first), rest.len());
                output::warning(&format!("{first} (and {more} more in the JSON report)"));
            } else {
                graph.warnings.iter().for_each(|warning| output::warning(&escape::line(warning)));
            }
        }
    }

    /// Prints, as errors, the reasons why it could not judge, after any warnings about waivers.
    pub(super) fn print_incomplete_reasons(&self) {
        self.result.notices.iter().for_each(|notice| output::warning(&escape::line(notice)));
        for reason in &self.result.incomplete_reasons {
            let excerpt = match reason {
                IncompleteReason::Unreadable(error) => text::excerpt(error).unwrap_or_default(),
                _ => String::new(),
            };
            output::error(&format!("{}\n{excerpt}", escape::line(&reason.to_string())));
        }
    }
}
