//! `kevgraph corpus`: a folder of repositories for `evaluate`, from GitHub.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::ensure;

use super::data::DataArgs;
use super::exit::Exit;
use super::output;
use super::progress::Terminal;
use crate::ecosystems;
use crate::forge::github_api::{Api, ApiError, RetryPolicy};
use crate::report::escape;
use crate::report::wording::count;
use crate::study::corpus::collect::Collection;
use crate::study::corpus::fetch::{self, Fetched};
use crate::study::corpus::manifest;
use crate::system::progress::{Progress, Unit};

const AFTER_HELP: &str = "\
The token comes from GITHUB_TOKEN or GH_TOKEN, and the server from GITHUB_API_URL.

Examples:
  kevgraph corpus collect --org acme --out manifest.csv
  kevgraph corpus collect --search language:javascript --min-stars 500 --limit 900 --out manifest.csv
  kevgraph corpus fetch manifest.csv --out repos";

const RETRY_POLICY: RetryPolicy = RetryPolicy {
    time_limit: Duration::from_secs(600),
    // GitHub's limits are by the hour.
    longest_wait: Duration::from_secs(3700),
    tries: 4,
    on_wait: |wait| {
        Terminal.warn(&format!("GitHub's rate limit is reached; waiting {} s", wait.as_secs()))
    },
};

/// After this many failures in a row with no answer from the server, it is taken to be down.
const MOST_UNANSWERED: usize = 5;

#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub(super) struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Write a manifest CSV of repositories
    Collect(CollectArgs),
    /// Download each repository's lockfiles and manifests; run it again to resume
    Fetch {
        /// A CSV file from `corpus collect`
        manifest: PathBuf,
        /// Each repository becomes a folder OWNER__NAME in here
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
    },
}

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("source").required(true).multiple(true))]
struct CollectArgs {
    /// Every repository of this organisation or user
    #[arg(long, value_name = "NAME", group = "source")]
    org: Vec<String>,
    /// The repositories in this file, one OWNER/NAME on each line
    #[arg(long, value_name = "FILE", group = "source")]
    list: Option<PathBuf>,
    /// The results of a repository search, the most starred first
    #[arg(long, value_name = "QUERY", group = "source")]
    search: Option<String>,
    /// Leave out repositories with fewer stars
    #[arg(long, value_name = "N", default_value_t = 0)]
    min_stars: u64,
    /// Stop after this many repositories
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    /// Write the manifest here instead of to standard output
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

pub(super) fn run(args: &Args, data: &DataArgs) -> anyhow::Result<Exit> {
    ensure!(!data.options()?.offline, "`corpus` asks GitHub, which --offline forbids");
    let api = Api::from_env(RETRY_POLICY)?;
    match &args.command {
        Command::Collect(args) => collect(args, &api),
        Command::Fetch { manifest, out } => fetch(manifest, out, &api),
    }
}

fn collect(args: &CollectArgs, api: &Api) -> anyhow::Result<Exit> {
    let names = args.list.as_deref().map(manifest::read_list).transpose()?.unwrap_or_default();
    if let Some(out) = &args.out {
        let real = |path: &Path| path.canonicalize().ok();
        let is_input =
            args.list.as_deref().and_then(real).is_some_and(|list| Some(list) == real(out));
        ensure!(!is_input, "will not write the manifest over {}, which is an input", out.display());
        // Collecting can take an hour, so a bad path is better found first.
        output::create_folder(out.parent().unwrap_or(out))?;
        ensure!(!out.is_dir(), "--out {} is a folder, not a file", out.display());
    }

    let limit = args.limit.unwrap_or(usize::MAX);
    let mut found = Collection::new(api, args.min_stars, limit, &Terminal);
    args.org.iter().try_for_each(|name| found.add_owner(name))?;
    found.add_named(&names)?;
    args.search.iter().try_for_each(|query| found.add_search(query))?;
    let (entries, gaps) = found.finish();

    let csv = manifest::write(&entries)?;
    gaps.iter().for_each(|gap| output::error(&escape::line(&gap.to_string())));
    match &args.out {
        Some(out) => {
            output::save(out, &csv)?;
            let (saved, path) = (count(entries.len(), "repository"), out.display().to_string());
            output::print(&format!("{saved} in {}\n", escape::line(&path)))?;
        }
        None => output::print(&csv)?,
    }
    Ok(Exit::pass_unless(&gaps))
}

fn fetch(manifest: &Path, out: &Path, api: &Api) -> anyhow::Result<Exit> {
    let entries = manifest::read(manifest)?;
    output::create_folder(out)?;
    let task = Terminal.start("Fetching repositories", Unit::Items, Some(entries.len() as u64));
    let (mut fetched, mut files, mut kept, mut unanswered) = (0, 0, 0, 0);
    for entry in &entries {
        match fetch::fetch(api, entry, out, &ecosystems::table(None).files) {
            Ok(Fetched::AlreadyThere) => kept += 1,
            Ok(Fetched::Files(number)) => {
                (fetched, files, unanswered) = (fetched + 1, files + number, 0)
            }
            Err(error) => {
                Terminal.warn(&escape::line(&format!("{}: {error:#}", entry.repository)));
                unanswered = if error.is::<ApiError>() { 0 } else { unanswered + 1 };
                if fetch::is_fatal(&error) || unanswered == MOST_UNANSWERED {
                    break;
                }
            }
        }
        task.advance(1);
    }
    drop(task);

    let (files, repositories) = (count(files, "file"), count(fetched, "repository"));
    output::print(&format!(
        "Fetched {files} of {repositories}; {kept} already there and left as they were\n"
    ))?;
    let missing = entries.len() - fetched - kept;
    let described = count(missing, "repository");
    ensure!(missing == 0, "{described} not fetched; run the same command to resume");
    Ok(Exit::Pass)
}
