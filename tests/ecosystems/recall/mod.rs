//! How many of the KEV entries that a repository can show are found, by route. docs/reach.md has the
//! figures. With `RECALL_PROJECTS` set to a folder, the projects are left there for another scanner.

#![allow(clippy::print_stdout)]

mod plant;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use serde::Deserialize;
use serde_json::Value;

use crate::support::project::{list, text};
use crate::support::{Sandbox, shared};

/// One package's share of one KEV entry.
#[derive(Deserialize)]
struct Row {
    cve: String,
    route: String,
    ecosystem: String,
    name: String,
    example_affected: String,
    /// Empty if there is no fix.
    example_fixed: String,
    condition: String,
    confidence: String,
}

/// What a report says of one CVE in one project.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Outcome {
    Clean,
    /// Another CVE's advisory is "possibly KEV" for naming this one, as that of an incomplete fix does.
    Mentioned,
    Warns,
    Fails,
}

impl Row {
    /// Each project to plant: its folder's name, its version, and the right outcome.
    fn projects(&self) -> Vec<(&'static str, &str, Outcome)> {
        let affected = self.example_affected.as_str();
        let is_on_linux = self.ecosystem == "image" && !affected.contains("windows");
        let outcome = match &self.condition {
            condition if condition.contains("windows-only") && is_on_linux => Outcome::Clean,
            condition if condition.contains("weak:") => Outcome::Warns,
            _ => Outcome::Fails,
        };
        let mut projects = vec![("affected", affected, outcome)];
        if !self.example_fixed.is_empty() {
            projects.push(("fixed", &self.example_fixed, Outcome::Clean));
        }
        if let Some((linux, _)) = affected.split_once("-windows") {
            projects.push(("linux", linux, Outcome::Clean));
        }
        projects
    }
}

/// The outcome for each project's folder and CVE, where it is not clean.
fn outcomes(report: &Value) -> BTreeMap<(String, String), Outcome> {
    let mut outcomes = BTreeMap::new();
    for entry in list(&report["findings"]).iter().chain(list(&report["unchecked"])) {
        let folder = text(&entry["file"]).split('/').next().unwrap();
        let possible = ["possibly_kev", "possible_kev"].map(|key| entry[key].as_array());
        let warning = |cve| match entry["id"].as_str() {
            Some(id) if id.starts_with("CVE-") && id != cve => (cve, Outcome::Mentioned),
            _ => (cve, Outcome::Warns),
        };
        let warnings = possible.into_iter().flatten().flatten().map(text).map(warning);
        let failure = entry["kev"]["cve"].as_str().map(|cve| (cve, Outcome::Fails));
        for (cve, outcome) in warnings.chain(failure) {
            let known = outcomes.entry((folder.to_owned(), cve.to_owned())).or_insert(outcome);
            *known = outcome.max(*known);
        }
    }
    outcomes
}

#[test]
#[ignore = "needs ../shared"]
fn each_firm_kev_entry_is_found_at_an_affected_version_and_not_at_the_fixed_one() {
    let mut table = csv::Reader::from_path(shared("reach/kev-routes.csv")).unwrap();
    let rows = table.deserialize::<Row>().map(Result::unwrap);
    let rows: Vec<_> = rows.filter(|row| row.confidence == "firm").collect();
    let sandbox = Sandbox::with_shared_feeds();
    for (number, row) in rows.iter().enumerate() {
        for (name, version, _) in row.projects() {
            plant::project(&sandbox.path(&format!("{number}-{name}")), row, version);
        }
    }
    if let Some(folder) = std::env::var_os("RECALL_PROJECTS") {
        crate::support::copy_folder(&sandbox.path(""), Path::new(&folder));
    }
    let report = sandbox.run(&["check", "--offline", "--format", "json"]).exits(1).json();
    let outcomes = outcomes(&report);

    let mut by_route = BTreeMap::<&str, Vec<bool>>::new();
    let mut missed_entries = BTreeSet::new();
    for (number, row) in rows.iter().enumerate() {
        let mut is_right = true;
        for (name, version, expected) in row.projects() {
            let outcome = outcomes.get(&(format!("{number}-{name}"), row.cve.clone()));
            let outcome = match outcome {
                Some(Outcome::Mentioned) if row.condition.contains("weak:") => Outcome::Warns,
                Some(Outcome::Mentioned) | None => Outcome::Clean,
                Some(&outcome) => outcome,
            };
            if outcome != expected {
                let Row { route, cve, name, .. } = row;
                println!("{route}: {cve} in {name} {version}: {outcome:?}, not {expected:?}");
                missed_entries.insert(cve);
                is_right = false;
            }
            assert!(name != "linux" || outcome == Outcome::Clean, "{} on Linux", row.cve);
        }
        by_route.entry(&row.route).or_default().push(is_right);
    }
    let share =
        |results: &[bool]| (results.iter().filter(|&&is_right| is_right).count(), results.len());
    for (route, results) in &by_route {
        let (right, all) = share(results);
        println!("{route}: {right} of {all} rows");
        assert!(right * 100 >= all * 90, "{route}");
    }
    let entries: BTreeSet<_> = rows.iter().map(|row| &row.cve).collect();
    let (right, all) = (entries.len() - missed_entries.len(), entries.len());
    println!("{right} of {all} entries are right in every row");
    assert!(right * 100 >= all * 95);
}
