//! The options that name a base commit, and reading that commit.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, ensure};

use super::input::InputArgs;
use super::output;
use crate::forge::{self, Forge};
use crate::gate::{Base, CONFIG_FILE, Checkout, Overrides, Policy, Repository};
use crate::inventory::{Inventory, ProposedChange};
use crate::model::{Coverage, Ecosystem};
use crate::system::paths::normalize;
use crate::{db, ecosystems};

#[derive(clap::Args)]
#[command(next_help_heading = "Policy")]
pub(super) struct BaseArgs {
    /// Fail only on what was added since this commit; `auto` takes it from the CI event
    #[arg(long, value_name = "REF")]
    base: Option<String>,
    /// Judge by the base's policy and waivers, not by the change's own
    #[arg(long, requires = "base")]
    base_policy: bool,
}

/// A base commit, checked out.
pub(super) struct BaseCheckout {
    pub(super) base: Base,
    pub(super) policy_changes: Vec<String>,
    checkout: Checkout,
    /// What differs between it and the work tree, from the top of the repository.
    changed_files: Vec<PathBuf>,
}

fn checkout(repository: &Repository, commit: &str) -> anyhow::Result<Checkout> {
    Checkout::new(repository, commit, &ecosystems::table(None).files)
}

impl BaseArgs {
    /// The base, if there is one, and the policy to judge by.
    pub(super) fn open(
        &self,
        repository: &Repository,
        overrides: &Overrides,
        policy: &Policy,
        offline: bool,
    ) -> anyhow::Result<Option<(BaseCheckout, Policy)>> {
        let name = match self.base.as_deref() {
            None => return Ok(None),
            Some("auto") => from_event(repository)?,
            Some(name) => Some(name.to_owned()),
        };
        let Some(name) = name else {
            output::warning("this event has no base commit, so every finding counts");
            return Ok(None);
        };
        let tip = resolve_commit(repository, &name, offline)?;
        // The policy is the tip's: the author of a change chooses where it branches off.
        let policy_commit = self.base_policy.then(|| tip.clone());
        let commit = repository.fork_point(&tip);
        BaseCheckout::open(repository, commit, policy_commit, overrides, policy).map(Some)
    }
}

/// How the pull or merge request under test edits the policy, for a run without `--base`.
/// The verdict does not rest on it, so a base that cannot be read is only a warning.
pub(super) fn proposed_policy_changes(
    repository: &Repository,
    overrides: &Overrides,
    policy: &Policy,
    offline: bool,
) -> Vec<String> {
    let compare = || -> anyhow::Result<_> {
        let Some(name) = from_event(repository)? else { return Ok(Vec::new()) };
        let commit = repository.fork_point(&resolve_commit(repository, &name, offline)?);
        Ok(checkout(repository, &commit)?.policy_changes(overrides, policy))
    };
    if !Forge::detect().and_then(Forge::change).is_ok_and(|change| change.is_request) {
        return Vec::new();
    }
    compare().unwrap_or_else(|error| {
        output::warning(&format!("cannot tell whether this change edits the policy: {error:#}"));
        Vec::new()
    })
}

/// The base commit that the CI event names, if it has one.
fn from_event(repository: &Repository) -> anyhow::Result<Option<String>> {
    let change = Forge::detect()?.change()?;
    let Some(head) = change.head else { return Ok(change.base) };
    match &repository.parents()?[..] {
        // A test merge can be newer than the base that the event names.
        [target, merged] if *merged == head => Ok(Some(target.clone())),
        _ => {
            let is_change = !change.may_be_unchecked_out || repository.commit("HEAD")? == head;
            ensure!(
                is_change,
                "the checkout is not the pull request, so there is no change to judge"
            );
            Ok(change.base)
        }
    }
}

/// The commit's id, after fetching it if it is named by id and a shallow clone lacks it.
pub(super) fn resolve_commit(
    repository: &Repository,
    name: &str,
    offline: bool,
) -> anyhow::Result<String> {
    let is_id = name.len() >= 40 && name.bytes().all(|digit| digit.is_ascii_hexdigit());
    if !is_id {
        repository.check_unambiguous(name)?;
    } else if repository.commit(name).is_err() {
        let fetched = repository.fetch(name, offline, None).or_else(|error| {
            let credentials = forge::github::fetch_credentials().ok_or(error)?;
            repository.fetch(name, offline, Some(credentials))
        });
        fetched.with_context(|| format!("{name} is not in this clone and cannot be fetched"))?;
    }
    repository.commit(name).with_context(|| format!("`{name}` is not a commit in this clone"))
}

/// The base's policy is looked for in the current folder, so a change must not redirect that.
fn check_current_folder(repository: &Repository, changed_files: &[PathBuf]) -> anyhow::Result<()> {
    let Some(entered) = repository.current_as_entered() else { return Ok(()) };
    ensure!(
        !changed_files.iter().any(|file| entered.starts_with(file)),
        "this change turns the current folder, {}, into a link to another",
        entered.display()
    );
    Ok(())
}

/// Whether the change edits a policy that was unreadable before it. `repaired` is its own.
fn repairs_policy(
    change: &ProposedChange,
    base: &Checkout,
    overrides: &Overrides,
    repaired: &Policy,
) -> bool {
    let sources = || repaired.sources.iter().map(PathBuf::as_path).chain([Path::new(CONFIG_FILE)]);
    sources().any(|file| change.paths.contains(&normalize(file)))
        && !sources().any(|file| base.is_in_missing_submodule(file))
        && base.policy(overrides).is_err()
}

impl BaseCheckout {
    /// Checks out `commit`. The policy that comes back is `policy_commit`'s, or else `policy`.
    pub(super) fn open(
        repository: &Repository,
        commit: String,
        policy_commit: Option<String>,
        overrides: &Overrides,
        policy: &Policy,
    ) -> anyhow::Result<(Self, Policy)> {
        let changed_files = repository.changed_files(&commit)?;
        let base = checkout(repository, &commit)?;
        let policy_changes = base.policy_changes(overrides, policy);
        let mut applied = match &policy_commit {
            Some(tip) if *tip == commit => base.policy(overrides),
            Some(tip) => checkout(repository, tip)?.policy(overrides),
            None => Ok(policy.clone()),
        };
        let mut change = None;
        if policy_commit.is_some() {
            check_current_folder(repository, &changed_files)?;
            let proposed = change.insert(Arc::new(base.change(&changed_files)));
            if applied.is_err() && repairs_policy(proposed, &base, overrides, policy) {
                output::warning(
                    "the base's policy cannot be read, so no waiver or exclusion applies",
                );
                applied = Policy::of_options(overrides).map(|plain| plain.with_stricter_of(policy));
            }
        }
        let applied = Policy { sources: policy.sources.clone(), change, ..applied? };
        Ok((
            Self {
                base: Base { commit, policy_commit },
                policy_changes,
                checkout: base,
                changed_files,
            },
            applied,
        ))
    }

    /// What the same paths held in the base.
    pub(super) fn read(
        &self,
        input: &InputArgs,
        policy: &Policy,
        options: &db::Options,
    ) -> Inventory {
        let read = |paths: Vec<PathBuf>| {
            InputArgs { paths, ..input.clone() }.read(&self.checkout.tree(), policy, options)
        };
        let mut inventory = read(input.relative_paths());
        let errors = inventory.errors.len();
        inventory.errors.retain(|error| self.checkout.has(&error.file));
        inventory.graphs.retain(|graph| self.checkout.has(&graph.file));
        if inventory.errors.len() < errors {
            // A path that the base lacks may be where a lockfile has been moved to.
            let known: Vec<_> = inventory.graphs.iter().map(|graph| graph.file.clone()).collect();
            let mut others = read(Vec::new()).graphs;
            others.retain(|graph| !graph.file.exists() && !known.contains(&graph.file));
            inventory.graphs.extend(others);
        }
        // A Git or URL source has no range to compare, and may have moved to any version if its
        // file has changed. Forgetting it here makes it count as new.
        let mut unchanged = HashMap::new();
        let of_graphs = inventory.graphs.iter_mut().map(|graph| &mut graph.unchecked);
        for list in of_graphs.chain([&mut inventory.unchecked]) {
            list.retain(|entry| {
                let file = unchanged.entry(entry.file.clone());
                entry.requirement.is_some()
                    || *file.or_insert_with(|| self.checkout.is_unchanged(&entry.file))
            });
        }
        // Likewise a gap, if the change touches its file or another input of such a build.
        let kinds = ecosystems::table(None).files;
        let is_touched =
            |ecosystem| self.changed_files.iter().any(|file| kinds.is_build_input(ecosystem, file));
        let touched: Vec<_> =
            Ecosystem::ALL.into_iter().filter(|&ecosystem| is_touched(ecosystem)).collect();
        inventory.projects.retain(|project| {
            project.coverage != Coverage::Complete
                && project.ecosystem.is_none_or(|ecosystem| !touched.contains(&ecosystem))
                && self.checkout.is_unchanged(&project.file)
        });
        inventory
    }
}
