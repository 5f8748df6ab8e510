//! `kevgraph verify`: checks a certificate against the files in the current folder.

mod page;

use std::path::{Path, PathBuf};

use anyhow::Context;
use itertools::Itertools;

use self::page::Page;
use super::base::{self, BaseCheckout};
use super::data::DataArgs;
use super::exit::Exit;
use super::input::InputArgs;
use super::{judging, output, progress};
use crate::certificate::Certificate;
use crate::certificate::trees::Unresolvable;
use crate::certificate::verify::CurrentInputs;
use crate::db::{self, Database};
use crate::ecosystems::first_release;
use crate::gate::{Policy, Repository};
use crate::inventory::{FileTree, Inventory};
use crate::model::OptionalKind;
use crate::report::escape;
use crate::scan::Scan;
use crate::syntax::text;

const AFTER_HELP: &str = "\
Exit codes: 0 valid, 1 invalid, 2 it could not tell. A valid certificate may record a failed gate.

With --feeds, or an index that is already there, it also checks that no finding was left out
and no range altered. It never downloads the public feeds.

Examples:
  kevgraph verify certificate.json
  kevgraph verify certificate.json --feeds mirror/";

#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub(super) struct Args {
    /// A file that `check --certificate` wrote
    certificate: PathBuf,
    /// Where to get Maven POMs [default: as your Maven is set up]
    #[arg(long, value_name = "URL|DIR", env = "KEVGRAPH_MAVEN_REPO", hide_env_values = true)]
    maven_repo: Option<String>,
}

pub(super) fn run(args: &Args, data: &DataArgs) -> anyhow::Result<Exit> {
    let certificate = Certificate::parse(&text::read(&args.certificate)?);
    let certificate = certificate.with_context(|| args.certificate.display().to_string())?;
    let paths = certificate.predicate.paths.clone();
    let input = InputArgs { paths, maven_repo: args.maven_repo.clone(), fetch_seconds: None };
    let (lines, exit) = match examine(&certificate, &input, &data.options()?)? {
        Ok(lines) => (lines, Exit::Pass),
        Err(reason) => (vec![format!("INVALID  {reason:#}")], Exit::Fail),
    };
    let page: String = lines.iter().map(|line| format!("{}\n", escape::line(line))).collect();
    output::print(&page)?;
    Ok(exit)
}

/// The result of a check that ran to its end. The error is why the certificate is invalid.
type Validity<T> = anyhow::Result<T>;

/// Checks the certificate, and gives the lines that describe a valid one.
fn examine(
    certificate: &Certificate,
    input: &InputArgs,
    options: &db::Options,
) -> anyhow::Result<Validity<Vec<String>>> {
    let claims = &certificate.predicate;
    if let Err(reason) = certificate.check_form() {
        return Ok(Err(reason));
    }
    // A run that resolved nothing is repeated without the registries, which would give more.
    let offline = options.offline || certificate.is_unresolved();
    let reading = &db::Options { offline, ..options.clone() };
    let mut policy = match Policy::load(&claims.options) {
        Ok(policy) => policy,
        Err(error) => return Ok(Err(error.context("its policy files have changed"))),
    };
    // The first release read none of the optional kinds.
    let as_read = |policy: &Policy| match certificate.is_version_1() {
        true => Policy { skip: OptionalKind::ALL.into(), ..policy.clone() },
        false => policy.clone(),
    };
    let mut base = None;
    if let Some(named) = &claims.base {
        let repository = Repository::around(Path::new("."));
        let resolve = |commit: &String| base::resolve_commit(&repository, commit, options.offline);
        let policy_commit = named.policy_commit.as_ref().map(resolve).transpose()?;
        let commit = resolve(&named.commit)?;
        let checkout;
        (checkout, policy) =
            BaseCheckout::open(&repository, commit, policy_commit, &claims.options, &policy)?;
        base = Some(checkout.read(input, &as_read(&policy), reading));
    }
    let tree = FileTree::new(Path::new("."));
    let inventory = input.read(&tree, &as_read(&policy), reading);
    let mut files = judging::inputs(&tree, &policy);
    if certificate.is_version_1() {
        // Its release may have opened a file that today's has no use for.
        let named = certificate.files().filter(|file| tree.contains(file) && tree.is_file(file));
        files.extend(named.map(Path::to_owned));
    }
    let files = files.into_iter().sorted().dedup().collect_vec();

    let inputs = CurrentInputs {
        files: &files,
        policy: &policy,
        inventory: &inventory,
        base: base.as_ref(),
        is_read_by_version_1: first_release::has_read,
    };
    let confirmed = match certificate.check(&inputs) {
        Ok(confirmed) => confirmed,
        Err(error) if error.is::<Unresolvable>() => return Err(error),
        Err(reason) => return Ok(Err(reason)),
    };
    let page = |data| Page { certificate, inputs: &inputs, confirmed: &confirmed, data }.lines();
    Ok(check_against_data(certificate, &inputs, options)?.map(page))
}

/// Checks the findings against the advisory data at hand, and words what that shows.
fn check_against_data(
    certificate: &Certificate,
    inputs: &CurrentInputs,
    options: &db::Options,
) -> anyhow::Result<Validity<&'static str>> {
    let options =
        db::Options { offline: options.offline || options.feeds.is_none(), ..options.clone() };
    let ecosystems = judging::ecosystems(inputs.inventory);
    let db = Database::open(&options, &ecosystems, &progress::Terminal)?;
    let omitted = inputs.policy.omitted_scopes();
    let scan = |inventory: &Inventory| Scan::new(inventory.clone(), &db, &omitted);
    let head = scan(inputs.inventory)?;
    let status = db.status();
    let is_named = certificate.names(&status);
    let mut tolerated = status.tolerated_gaps.iter();
    let needed = tolerated.find(|&(&ecosystem, _)| certificate.names_advisories(ecosystem));
    if let Some(gap) = status.gaps.first().or(needed.map(|(_, gap)| gap)).filter(|_| !is_named) {
        anyhow::ensure!(options.feeds.is_none(), "the given feeds cannot be used: {gap}");
        return Ok(Ok("none at hand, so NOT checked for findings left out or ranges altered"));
    }
    let base = inputs.base.map(scan).transpose()?;
    Ok(match certificate.check_data(&db, &head, base.as_ref(), inputs) {
        Ok(()) if is_named => {
            Ok("the same as it names; no finding is left out and no range altered")
        }
        Ok(()) => Ok("not the same as it names, but it gives the same findings and ranges"),
        Err(reason) if is_named => Err(reason),
        Err(reason) => Err(reason.context("by advisory data that is not the same as it names")),
    })
}
