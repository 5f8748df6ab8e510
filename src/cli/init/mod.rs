//! `kevgraph init`: sets the gate up in a repository, and overwrites nothing.

mod integration;
mod templates;

use std::io::{ErrorKind, Write};
use std::path::Path;

use anyhow::{Context, ensure};
use itertools::Itertools;

use self::integration::{Integration, Setup};
use self::templates::Choices;
use super::data::DataArgs;
use super::exit::Exit;
use super::input::InputArgs;
use super::judging::{GateRun, PolicyArgs, Settings};
use super::output;
use crate::db;
use crate::gate::{CONFIG_FILE, IncompleteReason, Repository, Verdict};
use crate::report::{escape, wording};
use crate::system::environment::variable;

/// Stands for the account that publishes kevgraph, as it does in the docs.
const PLACEHOLDER_SOURCE: &str = "OWNER/kevgraph";

#[derive(clap::Args)]
#[command(
    after_help = "A repository that does not pass today gets a gate that fails only on what a change adds.

Examples:
  kevgraph init                           for the service that this repository uses
  kevgraph init --ci gitlab,pre-commit    a GitLab job and a hook"
)]
pub(super) struct Args {
    /// Where to run the gate [default: going by the remote and the repository's files]
    #[arg(long, value_enum, value_name = "KINDS", value_delimiter = ',')]
    ci: Vec<Integration>,
    /// The GitHub repository that the Action, the template and the image are taken from
    #[arg(long, value_name = "OWNER/NAME", default_value = PLACEHOLDER_SOURCE, value_parser = parse_source)]
    from: String,
}

fn parse_source(text: &str) -> anyhow::Result<String> {
    let is_name = |name: &str| {
        name.starts_with(|first: char| first.is_ascii_alphanumeric())
            && name.chars().all(|symbol| symbol.is_ascii_alphanumeric() || "-_.".contains(symbol))
    };
    let is_valid =
        text.split_once('/').is_some_and(|(owner, name)| is_name(owner) && is_name(name));
    ensure!(is_valid, "expected a repository's name, such as my-team/kevgraph");
    Ok(text.to_owned())
}

pub(super) fn run(args: &Args, data: &DataArgs) -> anyhow::Result<Exit> {
    let repository = Repository::around(Path::new("."));
    let options = with_absolute_paths(data.options()?)?;
    // The services and the hook read their files, and run the gate, at the top.
    std::env::set_current_dir(repository.root())?;
    let policy = PolicyArgs::default().load()?;
    let input = InputArgs { maven_repo: variable("KEVGRAPH_MAVEN_REPO"), ..InputArgs::default() };
    let today = Settings { input: &input, policy: &policy, options: &options }.judge(None)?;

    let choices = Choices {
        source: args.from.clone(),
        default_branch: default_branch(&repository),
        only_new_findings: today.result.verdict() != Verdict::Pass,
        has_commit: repository.commit("HEAD").is_ok(),
    };
    let integrations =
        if args.ci.is_empty() { Integration::detect(&repository) } else { args.ci.clone() };
    let has_ci_job = integrations.iter().any(|kind| !matches!(kind, Integration::PreCommit));
    let mut setups =
        integrations.into_iter().unique().map(|kind| kind.setup(&choices)).collect_vec();
    let is_new = setups.iter().any(|setup| matches!(setup, Setup::File { .. }));
    let mut steps = Vec::new();
    setups.push(Setup::File { path: CONFIG_FILE, content: templates::POLICY.into(), next: None });
    for setup in setups {
        steps.extend(apply(setup)?);
    }
    if !has_ci_job && args.ci.is_empty() {
        steps.push(
            "No CI service was found. `kevgraph init --ci github` or `gitlab` adds a job.".into(),
        );
    }
    if has_ci_job && options.feeds.as_ref().is_some_and(|feeds| feeds.contains("://")) {
        steps.push(
            "The job reads the public feeds. Set KEVGRAPH_FEEDS in it to use your mirror.".into(),
        );
    }
    steps.extend(way_to_pass(&today));
    output::print(&format!("\n{}\n", standing(&today, is_new)))?;
    if !steps.is_empty() {
        let steps = (1..)
            .zip(steps)
            .map(|(number, step)| format!("  {number}. {}\n", step.replace('\n', "\n     ")));
        output::print(&format!("\nNext\n{}", steps.collect::<String>()))?;
    }
    Ok(Exit::Pass)
}

/// The options as they hold from another folder.
fn with_absolute_paths(mut options: db::Options) -> anyhow::Result<db::Options> {
    options.dir = std::path::absolute(&options.dir)?;
    if let Some(path) = options.feeds.as_mut().filter(|feeds| !feeds.contains("://")) {
        *path = std::path::absolute(&path)?.display().to_string();
    }
    Ok(options)
}

/// The remote's default branch; else one with a usual name; else the current one.
fn default_branch(repository: &Repository) -> String {
    let target_of = |name, prefix| {
        Some(repository.ask(&["symbolic-ref", "--quiet", name])?.strip_prefix(prefix)?.to_owned())
    };
    let exists = |name: &&str| {
        ["heads", "remotes/origin"]
            .iter()
            .any(|kind| repository.commit(&format!("refs/{kind}/{name}")).is_ok())
    };
    target_of("refs/remotes/origin/HEAD", "refs/remotes/origin/")
        .or_else(|| ["main", "master"].into_iter().find(exists).map(String::from))
        .or_else(|| target_of("HEAD", "refs/heads/"))
        .unwrap_or_else(|| "main".into())
}

/// Writes what there is to write, says so, and returns what is left for the user to do.
fn apply(setup: Setup) -> anyhow::Result<Vec<String>> {
    let (line, steps) = match setup {
        Setup::Present { path } => {
            (format!("Kept   {}, which already runs kevgraph", escape::line(&path)), vec![])
        }
        Setup::ByHand { path, step } => (format!("Kept   {path}"), vec![step]),
        Setup::File { path, content, next } => {
            if create(Path::new(path), &content).with_context(|| format!("cannot write {path}"))? {
                let has_placeholder = content.contains(PLACEHOLDER_SOURCE);
                let replace = has_placeholder.then(|| {
                    format!(
                        "In {path}, replace OWNER with the account that you take kevgraph from."
                    )
                });
                (format!("Wrote  {path}"), replace.into_iter().chain(next).collect())
            } else {
                (format!("Kept   {path}"), vec![])
            }
        }
    };
    output::print(&format!("{line}\n"))?;
    Ok(steps)
}

/// `false` if anything has that name already, be it a link that leads nowhere.
fn create(path: &Path, content: &str) -> std::io::Result<bool> {
    path.parent().map(std::fs::create_dir_all).transpose()?;
    match std::fs::File::create_new(path) {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(false),
        file => file?.write_all(content.as_bytes()).map(|()| true),
    }
}

/// Today's verdict, and what follows from it for a gate that `is_new`.
fn standing(today: &GateRun, is_new: bool) -> String {
    let verdict = match today.result.verdict() {
        Verdict::Pass => return "The repository passes the gate today.".into(),
        Verdict::Fail => {
            let failing = today.result.failing().into_iter();
            let ids = failing.map(|id| today.scan.findings[id].vulnerability.id()).unique();
            format!(
                "The repository fails the gate today, on {}.",
                wording::count(ids.count(), "vulnerability")
            )
        }
        Verdict::Incomplete => {
            let reason = today.result.errors().into_iter().next().unwrap_or_default();
            format!(
                "The repository cannot be judged now:\n  {}",
                escape::line(&escape::clip(&reason, 300))
            )
        }
    };
    let consequence = "\nSo the gate is set up with `--base`, and stops only what a change adds.";
    format!("{verdict}{}", if is_new { consequence } else { "" })
}

fn way_to_pass(today: &GateRun) -> Option<String> {
    let is_empty = |reason: &_| {
        matches!(reason, IncompleteReason::NoProject | IncompleteReason::NoPackage { .. })
    };
    Some(match today.result.verdict() {
        Verdict::Pass => return None,
        Verdict::Fail => {
            "Run `kevgraph fix`. Once `kevgraph check` passes, you can take out `base`.".into()
        }
        Verdict::Incomplete if today.result.incomplete_reasons.iter().any(is_empty) => {
            format!(
                "If the repository has no dependencies, set `allow-empty = true` in {CONFIG_FILE}."
            )
        }
        Verdict::Incomplete => {
            "Run `kevgraph check`. Once it passes, you can take out `base`.".into()
        }
    })
}
