//! The policy options, and judging the files in the current folder by them.

use std::path::{Path, PathBuf};

use super::input::InputArgs;
use super::{Exit, output, progress};
use crate::db::{self, Database};
use crate::ecosystem::Ecosystem;
use crate::gate::{Judgement, Obstacle, Omit, Policy, Rule, Rules, Verdict};
use crate::lockfile::{Inventory, Tree};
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
}

impl PolicyArgs {
    pub(super) fn load(&self) -> anyhow::Result<Policy> {
        let mut policy = Policy::default();
        if !self.fail_on.is_empty() {
            policy.fail_on = Rules::new(self.fail_on.clone()).map_err(anyhow::Error::msg)?;
        }
        if !self.omit.is_empty() {
            policy.omit.clone_from(&self.omit);
        }
        policy.only_fixable |= self.only_fixable;
        policy.strict |= self.strict;
        Ok(policy)
    }
}

/// The files as they were at one moment, and what the gate makes of them.
pub(super) struct Judged {
    pub(super) db: Database,
    pub(super) data: db::Status,
    pub(super) scan: Scan,
    pub(super) judgement: Judgement,
    /// Every file that was read.
    pub(super) files: Vec<PathBuf>,
}

/// Reads, scans and judges. Nothing is kept, so it can be called again after files change.
pub(super) fn judge(
    input: &InputArgs,
    policy: &Policy,
    options: &db::Options,
) -> anyhow::Result<Judged> {
    let tree = Tree::new(Path::new("."));
    let inventory = input.read(&tree, &policy.exclude, options);
    let db = Database::open(options, &ecosystems(&inventory), &progress::Terminal)?;
    let scan = Scan::new(inventory, &db, &policy.omitted_scopes())?;
    let data = db.status();
    let judgement = Judgement::new(&scan, &data, policy, options.today);
    Ok(Judged { db, data, scan, judgement, files: tree.files_read() })
}

fn ecosystems(inventory: &Inventory) -> Vec<Ecosystem> {
    let graphs = &inventory.graphs;
    let unchecked = graphs.iter().flat_map(|graph| &graph.unchecked).chain(&inventory.unchecked);
    let named = unchecked.filter(|it| it.package.is_some()).filter_map(|it| it.ecosystem);
    let installed = graphs.iter().flat_map(|graph| &graph.packages).map(|it| it.ecosystem);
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
        let of_files = self.scan.inventory.graphs.iter().flat_map(|graph| &graph.warnings);
        self.data.warnings.iter().chain(of_files).for_each(|warning| output::warning(warning));
    }

    /// Prints, as errors, the reasons why it could not judge.
    pub(super) fn print_obstacles(&self) {
        for obstacle in &self.judgement.obstacles {
            let excerpt = match obstacle {
                Obstacle::Unreadable(error) => report::text::excerpt(error),
                Obstacle::Other(_) => None,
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
