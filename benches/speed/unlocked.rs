//! A whole `check` of a Python and an npm project that have no lockfile: warm, and cold beside the
//! package manager's own resolver.

use std::path::Path;

use anyhow::Result;

use crate::measure::Job;
use crate::{Bench, Row, check};

const WARM_RUNS: usize = 21;
const COLD_RUNS: usize = 3;

const REQUIREMENTS: &str = "celery\ndjango\ndjangorestframework\ngunicorn\nhttpx\npillow\npytest\n";
const PACKAGE_JSON: &str = r#"{
  "dependencies": { "axios": "^1", "express": "^4", "react": "^18", "react-dom": "^18" },
  "devDependencies": { "eslint": "^8", "jest": "^29" }
}"#;

/// A project, and the resolver that it is compared with.
struct Case {
    name: &'static str,
    file: &'static str,
    text: &'static str,
    peer: &'static str,
    /// The peer's run in a folder, with nothing cached.
    cold_peer: fn(&Path) -> Job,
    /// How many times the peer's time a cold `check` may take.
    max_ratio: f64,
}

const CASES: [Case; 2] = [
    Case {
        name: "Python",
        file: "requirements.txt",
        text: REQUIREMENTS,
        peer: "`uv pip compile`",
        cold_peer: |folder| {
            Job::new("uv", folder).args(&[
                "pip",
                "compile",
                "--no-cache",
                "--quiet",
                "requirements.txt",
            ])
        },
        max_ratio: 2.0,
    },
    Case {
        name: "npm",
        file: "package.json",
        text: PACKAGE_JSON,
        peer: "`npm install --package-lock-only`",
        cold_peer: |folder| {
            let install = ["install", "--package-lock-only", "--ignore-scripts", "--no-audit"];
            Job::new("npm", folder).args(&install).env("npm_config_cache", folder.join("cache"))
        },
        max_ratio: 1.0,
    },
];

pub(crate) fn rows(bench: &Bench) -> Result<Vec<Row>> {
    let rows: Result<Vec<_>> = CASES.iter().map(|case| case.rows(bench)).collect();
    Ok(rows?.into_iter().flatten().collect())
}

impl Case {
    fn rows(&self, bench: &Bench) -> Result<[Row; 2]> {
        let project = bench.folder(self.name)?;
        std::fs::write(project.join(self.file), self.text)?;
        // Under `--strict`, a tree that was not wholly resolved stops the benchmark.
        let job =
            check::with_sarif(bench, &project, ".").arg("--strict").env("KEVGRAPH_OFFLINE", "0");
        // This builds the index of advisories, which a cold run keeps.
        job.run()?;
        let (mut ours, mut theirs) = (Vec::new(), Vec::new());
        for _ in 0..COLD_RUNS {
            std::fs::remove_dir_all(bench.scratch.path().join("db/registry-2"))?;
            ours.push(job.measure_once()?.seconds);
            let folder = tempfile::tempdir()?;
            std::fs::write(folder.path().join(self.file), self.text)?;
            theirs.push((self.cold_peer)(folder.path()).measure_once()?.seconds);
        }
        let (ours, theirs, warm) = (median(ours), median(theirs), job.measure(WARM_RUNS)?);
        let ratio = ours / theirs;
        Ok([
            Row::new(format!("`check` with SARIF, an unlocked {} project", self.name), warm)
                .goal("under 200 ms", warm.seconds < 0.2),
            Row::new(
                format!("↳ cold, beside {}", self.peer),
                format!("{ours:.2} s against {theirs:.2} s: {ratio:.2} times as long"),
            )
            .goal(format!("at most {} times", self.max_ratio), ratio <= self.max_ratio),
        ])
    }
}

fn median(mut seconds: Vec<f64>) -> f64 {
    seconds.sort_by(f64::total_cmp);
    seconds[seconds.len() / 2]
}
