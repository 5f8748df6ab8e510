//! Times whole processes, and takes their peak memory from GNU time.

use std::ffi::{OsStr, OsString};
use std::fmt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};

/// A command that can be run again and again.
#[derive(Clone)]
pub(crate) struct Job {
    words: Vec<OsString>,
    folder: PathBuf,
    variables: Vec<(&'static str, OsString)>,
    codes: &'static [i32],
}

#[derive(Clone, Copy)]
pub(crate) struct Cost {
    pub(crate) seconds: f64,
    /// The peak resident size.
    pub(crate) megabytes: f64,
}

impl fmt::Display for Cost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { seconds, megabytes } = self;
        if *seconds < 1.0 {
            write!(f, "{:.1} ms, {megabytes:.0} MB", seconds * 1e3)
        } else {
            write!(f, "{seconds:.2} s, {megabytes:.0} MB")
        }
    }
}

impl Job {
    pub(crate) fn new(program: impl AsRef<OsStr>, folder: &Path) -> Self {
        Self {
            words: vec![program.as_ref().into()],
            folder: folder.into(),
            variables: Vec::new(),
            codes: &[0],
        }
    }

    pub(crate) fn arg(mut self, arg: impl AsRef<OsStr>) -> Self {
        self.words.push(arg.as_ref().into());
        self
    }

    pub(crate) fn args(self, args: &[&str]) -> Self {
        args.iter().fold(self, Self::arg)
    }

    pub(crate) fn env(mut self, name: &'static str, value: impl AsRef<OsStr>) -> Self {
        self.variables.push((name, value.as_ref().into()));
        self
    }

    /// The exit codes that mean that it did its work. Any other stops the benchmark.
    pub(crate) fn accept(self, codes: &'static [i32]) -> Self {
        Self { codes, ..self }
    }

    /// Runs it once and returns its standard output.
    pub(crate) fn run(&self) -> Result<Vec<u8>> {
        self.run_under(&[], Stdio::piped())
    }

    /// One run, for work that takes seconds.
    pub(crate) fn measure_once(&self) -> Result<Cost> {
        let report = tempfile::NamedTempFile::new()?;
        let time = ["time", "--quiet", "--format=%M", "--output"].map(OsStr::new);
        let started = Instant::now();
        self.run_under(&[&time[..], &[report.path().as_os_str()]].concat(), Stdio::null())?;
        let seconds = started.elapsed().as_secs_f64();
        let kibibytes: f64 = std::fs::read_to_string(report.path())?.trim().parse()?;
        Ok(Cost { seconds, megabytes: kibibytes * 1024.0 / 1e6 })
    }

    /// The median time of `runs` runs, after one that warms the caches and one that gives the memory.
    pub(crate) fn measure(&self, runs: usize) -> Result<Cost> {
        Self::measure_in_turn([self], runs).map(|[cost]| cost)
    }

    /// Like [`Self::measure`], with the jobs taking turns, so that a slow spell of the machine
    /// does not fall on one of them alone.
    pub(crate) fn measure_in_turn<const N: usize>(
        jobs: [&Self; N],
        runs: usize,
    ) -> Result<[Cost; N]> {
        let mut costs = [Cost { seconds: 0.0, megabytes: 0.0 }; N];
        for (job, cost) in jobs.iter().zip(&mut costs) {
            job.run()?;
            *cost = job.measure_once()?;
        }
        let mut times = [const { Vec::new() }; N];
        for _ in 0..runs {
            for (job, times) in jobs.iter().zip(&mut times) {
                let started = Instant::now();
                job.run_under(&[], Stdio::null())?;
                times.push(started.elapsed().as_secs_f64());
            }
        }
        for (cost, mut times) in costs.iter_mut().zip(times) {
            times.sort_by(f64::total_cmp);
            cost.seconds = times[runs / 2];
        }
        Ok(costs)
    }

    fn run_under(&self, wrapper: &[&OsStr], stdout: Stdio) -> Result<Vec<u8>> {
        let words: Vec<&OsStr> =
            wrapper.iter().copied().chain(self.words.iter().map(|it| &**it)).collect();
        let mut command = Command::new(words[0]);
        command.args(&words[1..]).current_dir(&self.folder).envs(self.variables.clone());
        let output = command
            .stdout(stdout)
            .output()
            .with_context(|| format!("cannot run {}", words[0].display()))?;
        let stderr = String::from_utf8_lossy(&output.stderr);
        let is_accepted = output.status.code().is_some_and(|code| self.codes.contains(&code));
        ensure!(is_accepted, "{:?} ended with {}: {stderr}", self.words, output.status);
        Ok(output.stdout)
    }
}
