//! The title, the description and the commit message of the request that proposes a fix.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use itertools::Itertools;
use jiff::civil::Date;

use super::contents::advisory_url;
use super::markdown::{bullet, name, prose};
use super::{escape, wording};
use crate::advisory::Vulnerability;
use crate::fix::{self, BrokenStep, Outcome, Rewrite, TestResult};
use crate::gate::{GateResult, Verdict};
use crate::model::FindingId;
use crate::plan::Step;
use crate::scan::{Finding, Scan};
use crate::system::paths::slashed;

const OUTPUT_COLUMNS: usize = 200;
const MAX_NAME_LENGTH: usize = 80;
const OUTPUT_LINES: usize = 20;
const STEPS_IN_COMMIT: usize = 50;

/// What a run of `fix` proposes. Nothing in its text changes from one day to the next, but for a
/// deadline that has passed.
pub(crate) struct Proposal<'a> {
    pub(crate) before: &'a Scan,
    /// The findings of `before` that the run set out to clear.
    pub(crate) wanted: &'a [FindingId],
    pub(crate) outcome: &'a Outcome,
    pub(crate) rewrites: &'a [Rewrite],
    /// The gate's result with the edits.
    pub(crate) result: &'a GateResult,
    pub(crate) today: Date,
}

/// A heading, or a heading and the start of a table, over rows that may be cut.
struct Section {
    head: String,
    /// Each ends in a line break.
    rows: Vec<String>,
}

/// A vulnerability, and the installed versions that have it.
struct Affected<'a> {
    vulnerability: &'a Vulnerability,
    url: String,
    packages: BTreeSet<String>,
}

impl Proposal<'_> {
    /// `Upgrade jquery to 3.5.0 to fix CVE-2020-11023`
    pub(crate) fn title(&self) -> String {
        let steps = self.outcome.applied.iter();
        let targets =
            steps.map(|step| (step.package.as_str(), step.to.as_str())).unique().collect_vec();
        let upgrade = match targets[..] {
            [(package, version)] if is_plain(package) && is_plain(version) => {
                format!("{package} to {version}")
            }
            _ => wording::count(
                targets.iter().unique_by(|(package, _)| package).count(),
                "dependency",
            ),
        };
        match &self.cleared()[..] {
            [] => format!("Upgrade {upgrade}"),
            [only] if is_plain(only.vulnerability.id()) => {
                format!("Upgrade {upgrade} to fix {}", only.vulnerability.id())
            }
            all => {
                format!("Upgrade {upgrade} to fix {}", wording::count(all.len(), "vulnerability"))
            }
        }
    }

    pub(crate) fn commit_message(&self) -> String {
        let steps = self.outcome.applied.iter();
        let plain = steps.filter(|step| is_plain(&step.package) && is_plain(step.to.as_str()));
        let lines = plain.map(|step| format!("- {} to {}", step.package, step.to));
        format!("{}\n\n{}", self.title(), lines.unique().take(STEPS_IN_COMMIT).join("\n"))
    }

    /// At most `limit` bytes of Markdown: the longest lists lose rows until it fits, and say so.
    pub(crate) fn description(&self, limit: usize) -> String {
        let sections = self.sections();
        let page = |most_rows| {
            let body: String = sections.iter().map(|section| section.text(most_rows)).collect();
            format!("{}\n\n{body}{FOOTER}\n", self.lead())
        };
        let longest = sections.iter().map(|section| section.rows.len()).max().unwrap_or(0);
        page((1..=longest).collect_vec().partition_point(|&rows| page(rows).len() <= limit))
    }

    fn lead(&self) -> String {
        let verdict = match self.result.verdict() {
            Verdict::Pass => "✅ **With these changes the gate passes.**",
            Verdict::Fail => "❌ **The gate still fails with these changes.**",
            Verdict::Incomplete => "⚠️ **The gate cannot judge the result.**",
        };
        format!("{verdict} A new scan confirms each of them.\n\n{}", self.test_result())
    }

    fn test_result(&self) -> String {
        let Some(TestResult { command, is_cut_short, .. }) = &self.outcome.tests else {
            return "**Tests:** not run. `kevgraph fix --test COMMAND` runs them.".into();
        };
        let limit = if *is_cut_short {
            " Other upgrades were left untried, at the limit on runs."
        } else {
            ""
        };
        format!("**Tests:** passed, before and after these changes: {}.{limit}", name(command))
    }

    fn sections(&self) -> Vec<Section> {
        let Outcome { applied, undone, state, tests, .. } = self.outcome;
        let vulnerabilities = |title: &str, affected: Vec<Affected>| Section {
            head: format!("### {title}\n\n| Vulnerability | In | Deadline |\n|---|---|---|\n"),
            rows: affected.iter().map(|affected| affected.row(self.today)).collect(),
        };
        let changes = Section {
            head: "### Changes\n\n| Package | From | To | How | For |\n|---|---|---|---|---|\n"
                .into(),
            rows: applied.iter().map(step_row).collect(),
        };
        let left = state.wanted.iter().map(|&id| &state.scan.findings[id]);
        let undone = undone.iter().map(|(step, why)| format!("{}: {why}", wording::change(step)));
        let broken = Section {
            head: "### Left out, because the tests failed\n\n".into(),
            rows: tests.iter().flat_map(|tests| &tests.broken).map(broken_item).collect(),
        };
        vec![
            vulnerabilities("Vulnerabilities fixed", self.cleared()),
            changes,
            Section::list("Before you merge", self.cautions()),
            Section::list("Files", Rewrite::names(self.rewrites)),
            vulnerabilities("Not fixed", by_vulnerability(&state.scan, left)),
            Section::list("Why not", self.reasons_left()),
            broken,
            Section::list("Tried and undone", undone),
            Section::list("Could not judge", self.result.errors()),
        ]
    }

    /// The wanted vulnerabilities that are gone from the files that had them.
    fn cleared(&self) -> Vec<Affected<'_>> {
        let key = |scan: &Scan, finding: &Finding| {
            let package = scan.package(finding).name.clone();
            (scan.graph(finding).file.clone(), package, finding.vulnerability.id().to_owned())
        };
        let after = &self.outcome.state.scan;
        let remaining: HashSet<_> =
            after.findings.iter().map(|finding| key(after, finding)).collect();
        let wanted = self.wanted.iter().map(|&id| &self.before.findings[id]);
        let gone = wanted.filter(|finding| !remaining.contains(&key(self.before, finding)));
        by_vulnerability(self.before, gone)
    }

    fn cautions(&self) -> Vec<String> {
        let of_step = |step: &Step| {
            let cautions = wording::cautions(step).into_iter();
            cautions.map(|caution| format!("{}: {caution}", step.package)).collect_vec()
        };
        let differences = fix::differences(self.before, &self.outcome.state.scan);
        let lowered = differences.iter().filter(|change| change.is_downgrade());
        let lowered = lowered.map(|change| format!("{change} is lowered along with a step"));
        self.outcome.applied.iter().flat_map(of_step).chain(lowered).collect()
    }

    fn reasons_left(&self) -> Vec<String> {
        let Outcome { unlockable, state, left, .. } = self.outcome;
        let unlockable = unlockable.iter().map(|(file, why)| format!("{}: {why}", slashed(file)));
        let by_hand = left.steps.iter().map(|step| {
            format!("{} in {} is left to do by hand", wording::change(step), slashed(&step.file))
        });
        let unfixable = left.unfixable.iter().map(|unfixable| {
            let finding = &state.scan.findings[unfixable.finding];
            let (id, package) = (finding.vulnerability.id(), &state.scan.package(finding).name);
            format!("{id} in {package}: {}", unfixable.reason)
        });
        unlockable.chain(by_hand).chain(unfixable).collect()
    }
}

const FOOTER: &str = "<sub>`kevgraph fix` keeps this up to date until someone else commits to the \
                      branch. If you close it, the same edits are not proposed again.</sub>";

impl Section {
    fn list(title: &str, items: impl IntoIterator<Item = String>) -> Self {
        Self {
            head: format!("### {title}\n\n"),
            rows: items.into_iter().unique().map(|item| bullet(&item)).collect(),
        }
    }

    fn text(&self, most_rows: usize) -> String {
        let rows = self.rows.iter().take(most_rows).join("");
        match self.rows.len().saturating_sub(most_rows) {
            _ if self.rows.is_empty() => String::new(),
            0 => format!("{}{rows}\n", self.head),
            more => format!("{}{rows}\n_Cut to fit the size limit: {more} more._\n\n", self.head),
        }
    }
}

/// In the order of the findings, which is the most urgent first.
fn by_vulnerability<'a>(
    scan: &'a Scan,
    findings: impl Iterator<Item = &'a Finding>,
) -> Vec<Affected<'a>> {
    let (mut all, mut positions) = (Vec::new(), BTreeMap::new());
    for finding in findings {
        let (vulnerability, package) = (&*finding.vulnerability, scan.package(finding));
        let position = *positions.entry(vulnerability.id()).or_insert_with(|| {
            let url = advisory_url(vulnerability, package);
            all.push(Affected { vulnerability, url, packages: BTreeSet::new() });
            all.len() - 1
        });
        all[position].packages.insert(format!("{} {}", package.name, package.version));
    }
    all
}

impl Affected<'_> {
    fn row(&self, today: Date) -> String {
        const NAMED: usize = 5;
        let Self { vulnerability, url, packages } = self;
        let link = format!("[{}]({url})", prose(vulnerability.id()));
        let more = (packages.len() > NAMED).then(|| format!("and {} more", packages.len() - NAMED));
        let packages =
            packages.iter().take(NAMED).map(|package| name(package)).chain(more).join("<br>");
        let deadline = match &vulnerability.kev {
            Some(kev) if kev.due_date < today => format!("**overdue** since {}", kev.due_date),
            Some(kev) => format!("due {}", kev.due_date),
            None if vulnerability.malware => "none: malware".into(),
            None => "none: not in KEV".into(),
        };
        format!("| {link}<br>{} | {packages} | {deadline} |\n", prose(&vulnerability.summary))
    }
}

fn step_row(step: &Step) -> String {
    let from = name(&step.from.iter().map(|version| version.as_str()).join(" "));
    let [package, to, file] = [&step.package, step.to.as_str(), &slashed(&step.file)].map(name);
    format!("| {package} | {from} | {to} | {} | {file} |\n", wording::manner(step))
}

/// The step, and the tests' output unless another step took its place. The output is an indented
/// code block, which none of its lines can end.
fn broken_item(BrokenStep { step, failure, is_replaced }: &BrokenStep) -> String {
    let item = bullet(&format!("{}: {}", wording::change(step), failure.cause));
    let quote = |line: &String| {
        // GitLab obeys "Closes #1" even in code.
        let line = escape::line(line).replace('#', "#\u{200b}").replace("://", ":\u{200b}//");
        format!("      {}\n", escape::clip(&line, OUTPUT_COLUMNS))
    };
    let output =
        failure.output.iter().filter(|_| !is_replaced).take(OUTPUT_LINES).map(quote).join("");
    if output.is_empty() { item } else { format!("{item}\n{output}") }
}

/// Whether a name can stand in a title or a commit message, where nothing can be escaped.
fn is_plain(name: &str) -> bool {
    let is_ordinary = |symbol: char| symbol.is_ascii_alphanumeric() || "@/._-+:".contains(symbol);
    name.len() <= MAX_NAME_LENGTH && name.chars().all(is_ordinary) && !name.contains("://")
}
