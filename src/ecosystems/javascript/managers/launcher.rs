//! Finds a pnpm or Yarn that keeps a lockfile in its version. If the one on `PATH` would not, npm
//! fetches one from the user's registry into its own cache.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Mutex;

use anyhow::{anyhow, ensure};
use tracing::debug;

use crate::fix::Job;
use crate::plan::{CommandLine, call};
use crate::system::threads::lock;

/// A package manager, in the versions that suit one lockfile.
pub(super) struct Tool {
    pub(super) program: &'static str,
    pub(super) fits: fn(&str) -> bool,
    /// The package that has the release which a project names in `packageManager`.
    pub(super) package: &'static str,
    /// The package and version to fetch otherwise.
    pub(super) fallback: &'static str,
}

#[derive(Clone)]
pub(super) struct Launcher {
    /// The words that start it.
    command: CommandLine,
    pub(super) version: String,
}

impl Launcher {
    /// Fails unless the command starts a version that fits.
    fn new(command: CommandLine, job: &Job, tool: &Tool) -> anyhow::Result<Self> {
        let mut launcher = Self { command, version: String::new() };
        let output = launcher.run(job, &["--version"])?;
        let is_version = |line: &&str| semver::Version::parse(line).is_ok();
        let version = output.lines().map(str::trim).rfind(is_version).unwrap_or_default();
        ensure!((tool.fits)(version), "{} {version} would change its format", tool.program);
        launcher.version = version.to_owned();
        Ok(launcher)
    }

    pub(super) fn run(&self, job: &Job, arguments: &[&str]) -> anyhow::Result<String> {
        let words = self.command[1..].iter().map(String::as_str).chain(arguments.iter().copied());
        job.scratch.run(&job.graph.file, &self.command[0], &Vec::from_iter(words))
    }
}

/// What has been found for each lockfile, or why nothing was.
#[derive(Default)]
pub(super) struct Launchers(Mutex<HashMap<PathBuf, Result<Launcher, String>>>);

impl Launchers {
    pub(super) fn find(&self, job: &Job, tool: &Tool) -> anyhow::Result<Launcher> {
        let mut known = lock(&self.0);
        let found = known.entry(job.graph.file.clone()).or_insert_with(|| search(job, tool));
        found.clone().map_err(|why| anyhow!(why))
    }
}

fn search(job: &Job, tool: &Tool) -> Result<Launcher, String> {
    let installed = match Launcher::new(call([tool.program]), job, tool) {
        Ok(launcher) => return Ok(launcher),
        Err(error) => error,
    };
    let package = stated_release(job, tool).unwrap_or(tool.fallback.to_owned());
    debug!("fetching {package} for {}: {installed:#}", job.graph.file.display());
    let wanted = format!("--package={package}");
    Launcher::new(call(["npm", "exec", "--yes", &wanted, "--", tool.program]), job, tool)
        .map_err(|error| format!("{installed:#}, and {package} could not stand in: {error:#}"))
}

/// The release that the project names, if it fits and runs on today's Node.js, as pnpm 6 does not.
fn stated_release(job: &Job, tool: &Tool) -> Option<String> {
    let text = job.scratch.read(&job.graph.file.with_file_name("package.json")).ok()?;
    let manifest: serde_json::Value = text.parse().ok()?;
    let stated = manifest["packageManager"].as_str()?.strip_prefix(tool.program)?;
    let version = stated.strip_prefix('@')?.split('+').next()?;
    let is_usable = semver::Version::parse(version).is_ok()
        && (tool.fits)(version)
        && !tool.fallback.starts_with('@');
    is_usable.then(|| format!("{}@{version}", tool.package))
}
