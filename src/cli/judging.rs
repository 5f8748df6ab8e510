//! The policy options, and judging the files in the current folder by them.

use std::path::{Path, PathBuf};

use super::input::InputArgs;
use super::{Exit, output, progress};
use crate::db::{self, Database};
use crate::gate::{
    Exposure, GateResult, IncompleteReason, Omit, Overrides, Policy, Rule, Rules, Verdict,
};
use crate::inventory::{FileTree, Inventory};
use crate::model::Ecosystem;
use crate::report;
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
    /// Exit 2 if any dependency is unchecked
    #[arg(long)]
    strict: bool,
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
            exposure: self.exposure,
            vex: self.vex.iter().map(relative).collect(),
            osv_scanner: self.osv_scanner.as_ref().map(relative),
        })
    }
}

/// The files as they were at one moment, and what the gate makes of them.
pub(super) struct Judged {
    pub(super) db: Database,
    pub(super) data: db::Status,
    pub(super) scan: Scan,
    pub(super) judgement: GateResult,
    /// Every file that was read.
    pub(super) files: Vec<PathBuf>,
}

/// Reads, scans and judges. Nothing is kept, so it can be called again after files change.
pub(super) fn judge(
    input: &InputArgs,
    policy: &Policy,
    options: &db::Options,
) -> anyhow::Result<Judged> {
    judge_change(input, policy, options, None)
}

/// Like [`judge`], but what `base` has too does not fail.
pub(super) fn judge_change(
    input: &InputArgs,
    policy: &Policy,
    options: &db::Options,
    base: Option<Inventory>,
) -> anyhow::Result<Judged> {
    let tree = FileTree::new(Path::new("."));
    let inventory = input.read(&tree, &policy.exclude, options);
    let db = Database::open(options, &ecosystems(&inventory), &progress::Terminal)?;
    let scan_of = |inventory| Scan::new(inventory, &db, &policy.omitted_scopes());
    let scan = scan_of(inventory)?;
    let base = base.map(scan_of).transpose()?;
    let data = db.status();
    let judgement = GateResult::new(&scan, base.as_ref(), &data, policy, options.today);
    Ok(Judged { db, data, scan, judgement, files: inputs(&tree, policy) })
}

/// Judges another copy of the files, with data that is already open.
pub(super) fn judge_tree(
    tree: &FileTree,
    input: &InputArgs,
    policy: &Policy,
    options: &db::Options,
    db: &Database,
) -> anyhow::Result<(Scan, GateResult)> {
    let scan = Scan::new(input.read(tree, &policy.exclude, options), db, &policy.omitted_scopes())?;
    let judgement = GateResult::new(&scan, None, &db.status(), policy, options.today);
    Ok((scan, judgement))
}

/// Every file that a verdict rests on.
pub(super) fn inputs(tree: &FileTree, policy: &Policy) -> Vec<PathBuf> {
    [tree.files_read(), policy.sources.clone()].concat()
}

pub(super) fn ecosystems(inventory: &Inventory) -> Vec<Ecosystem> {
    let named =
        inventory.all_unchecked().filter(|it| it.package.is_some()).filter_map(|it| it.ecosystem);
    let installed =
        inventory.graphs.iter().flat_map(|graph| &graph.packages).map(|it| it.ecosystem);
    let mut ecosystems = std::collections::BTreeSet::new();
    ecosystems.extend(installed.chain(named));
    ecosystems.into_iter().collect()
}

impl Judged {
    pub(super) fn exit(&self) -> Exit {
        match self.judgement.verdict() {
            Verdict::Pass => Exit::Pass,
            Verdict::Fail => Exit::Fail,
            Verdict::Incomplete => Exit::CannotJudge,
        }
    }

    /// Prints the warnings about the data and the files.
    pub(super) fn print_warnings(&self) {
        self.data.warnings.iter().for_each(|warning| output::warning(warning));
        for graph in &self.scan.inventory.graphs {
            // An out-of-date lockfile has one for each package that it lacks.
            let (shown, folded) = graph.warnings.split_at(if graph.warnings.len() > 2 {
                1
            } else {
                graph.warnings.len()
            });
            let more = if folded.is_empty() {
                String::new()
            } else {
                format!(" (and {} more in the JSON report)", folded.len())
            };
            shown
                .iter()
                .for_each(|it| output::warning(&format!("{}{more}", report::escape::line(it))));
        }
    }

    /// Prints, as errors, the reasons why it could not judge, after any warnings about waivers.
    pub(super) fn print_incomplete_reasons(&self) {
        self.judgement
            .notices
            .iter()
            .for_each(|notice| output::warning(&report::escape::line(notice)));
        for obstacle in &self.judgement.incomplete_reasons {
            let excerpt = match obstacle {
                IncompleteReason::Unreadable(error) => report::text::excerpt(error),
                _ => None,
            };
            let cause = obstacle.to_string();
            output::error(&format!(
                "{}\n{}",
                report::escape::line(&cause),
                excerpt.unwrap_or_default()
            ));
        }
    }
}
