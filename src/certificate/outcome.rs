//! Checks what a certificate says beside its findings: projects, unchecked dependencies, errors and
//! the verdict.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;
use std::path::Path;

use anyhow::{Context, bail, ensure};
use itertools::Itertools;
use serde_json::json;

use super::issue;
use super::statement::{Certificate, Project, TOOL, Unchecked};
use crate::gate::{GateResult, IncompleteReason, Verdict};
use crate::model::Coverage;
use crate::scan::Scan;
use crate::system::paths::slashed;

/// How much of the certificate's advisory data a scan was made with.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Evidence {
    /// Only its findings' advisories, or other data: its run may have had more to say.
    Partial,
    /// The very data that it names.
    Whole,
}

impl Certificate {
    pub(super) fn check_outcome(
        &self,
        scan: &Scan,
        result: &GateResult,
        evidence: Evidence,
        is_read_by_version_1: fn(&Path) -> bool,
    ) -> anyhow::Result<()> {
        let mut unchecked = issue::unchecked(scan);
        if self.is_version_1() {
            unchecked.retain(|entry| is_read_by_version_1(Path::new(&entry.file)));
            unchecked.retain(|entry| !self.predicate.unchecked.contains(entry));
            self.check_unchecked(&unchecked, Evidence::Partial)?;
            return self.check_verdict(result);
        }
        self.check_unchecked(&unchecked, evidence)?;
        self.check_projects(&issue::projects(scan, result))?;
        self.check_verdict(result)?;
        self.check_errors(scan, result, evidence)
    }

    fn check_unchecked(&self, actual: &[Unchecked], evidence: Evidence) -> anyhow::Result<()> {
        let claimed = &self.predicate.unchecked;
        let name = |entry: &Unchecked| entry.package.as_ref().unwrap_or(&entry.file).clone();
        if let Some(entry) = first_surplus(actual, claimed) {
            bail!("it does not say that {} is unchecked", name(entry));
        }
        match first_surplus(claimed, actual).filter(|_| evidence == Evidence::Whole) {
            Some(entry) => bail!("it lists {} as unchecked without cause", name(entry)),
            None => Ok(()),
        }
    }

    fn check_projects(&self, actual: &[Project]) -> anyhow::Result<()> {
        let mut unclaimed: HashMap<_, _> =
            actual.iter().map(|project| (&project.file, project)).collect();
        for claimed in &self.predicate.projects {
            let file = &claimed.file;
            let actual = unclaimed.remove(file);
            let actual =
                actual.with_context(|| format!("{file} is not a project, or is listed twice"))?;
            let (coverage, gap) = (json!(actual.coverage), json!(actual.gap));
            ensure!(
                claimed == actual,
                "the coverage of {file} is {coverage} with the gap {gap}, and not as it says"
            );
        }
        match unclaimed.into_keys().min() {
            Some(file) => bail!("the project {file} is left out"),
            None => Ok(()),
        }
    }

    fn check_verdict(&self, result: &GateResult) -> anyhow::Result<()> {
        let claims = &self.predicate;
        let verdict = match result.verdict() {
            Verdict::Pass if !claims.errors.is_empty() => Verdict::Incomplete,
            verdict => verdict,
        };
        if let (Verdict::Pass, Some(reason)) = (claims.verdict, result.incomplete_reasons.first()) {
            bail!("its verdict does not follow, as this rules out a pass: {reason}");
        }
        ensure!(claims.verdict == verdict, "its verdict does not follow from the findings");
        Ok(())
    }

    fn check_errors(
        &self,
        scan: &Scan,
        result: &GateResult,
        evidence: Evidence,
    ) -> anyhow::Result<()> {
        let claims = &self.predicate;
        if let Some(error) = first_surplus(&claims.run_errors, &claims.errors) {
            bail!("its errors lack `{error}`");
        }
        let mut reasons = result.incomplete_reasons.iter();
        if let Some(gap) = reasons.find(|reason| matches!(reason, IncompleteReason::MissingData(_)))
        {
            ensure!(!claims.run_errors.is_empty(), "{gap}, and has no error for that");
        }
        // Another release may word them otherwise.
        if claims.tool != TOOL {
            return Ok(());
        }
        // Why a tree could not be resolved depends on the moment, so those messages may differ.
        let projects = scan.inventory.projects.iter();
        let unresolved = projects.filter(|project| matches!(project.coverage, Coverage::Direct(_)));
        let unresolved: HashSet<_> = unresolved.map(|project| slashed(&project.file)).collect();
        let gist = |error: &String| match error.split_once(": ") {
            Some((file, _)) if unresolved.contains(file) => file.to_owned(),
            _ => error.clone(),
        };
        let repeatable =
            result.incomplete_reasons.iter().filter(|reason| issue::is_repeatable(reason));
        let mut actual = repeatable.map(IncompleteReason::to_string).collect_vec();
        actual.extend(claims.run_errors.iter().cloned());
        let [actual, claimed] =
            [&actual, &claims.errors].map(|errors| errors.iter().map(gist).collect_vec());
        if let Some(error) = first_surplus(&actual, &claimed) {
            bail!("its errors lack `{error}`");
        }
        match first_surplus(&claimed, &actual).filter(|_| evidence == Evidence::Whole) {
            Some(error) => bail!("its error `{error}` has no cause"),
            None => Ok(()),
        }
    }
}

/// The first item that `list` holds more often than `other` does.
fn first_surplus<'a, T: Eq + Hash>(list: &'a [T], other: &[T]) -> Option<&'a T> {
    let (in_list, in_other) = (list.iter().counts(), other.iter().counts());
    list.iter().find(|item| in_list.get(item) > in_other.get(item))
}
