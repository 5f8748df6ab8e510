//! GitHub Actions and reusable workflows, as workflows and composite Actions name them.

use std::path::Path;

use super::Table;
use super::shared::{ci_yaml, retag};
use crate::advisory::curated;
use crate::inventory::{FileTree, Reference, ReferenceReader, ReferencedVersion, WrittenText};
use crate::model::{Ecosystem, OptionalKind, Scope, Version};
use crate::plan::Step;
use crate::syntax::SourceFile;
use crate::syntax::text::Span;

const ECOSYSTEM: Ecosystem = Ecosystem::GitHubActions;

/// The Action, the tag and the commit of each release that the curated ranges name as the fix for a
/// malicious commit, as the Action's repository has them.
const CLEAN_COMMITS: [[&str; 3]; 2] = [
    ["reviewdog/action-setup", "v1.3.2", "e04ffabe3898a0af8d0fb1af00c188831c4b5893"],
    ["tj-actions/changed-files", "v46.0.1", "2f7c5bfce28377bc069a65ba478de0a74aa0ca32"],
];

pub(super) fn register(table: &mut Table) {
    retag::register(table, ECOSYSTEM, Actions);
}

#[derive(Clone, Copy)]
struct Actions;

impl retag::Retagged for Actions {
    fn note(&self, step: &Step) -> Option<&'static str> {
        step.from.iter().any(Version::is_commit).then(|| match self.commit(step) {
            Some(_) => "rotate the secrets that the workflow had",
            None => "pin the new tag's commit, and rotate the secrets that the workflow had",
        })
    }

    fn commit(&self, step: &Step) -> Option<&'static str> {
        let is_target = |[name, tag, _]: &[&str; 3]| {
            *name == step.package && Version::parse(ECOSYSTEM, tag).is_ok_and(|tag| tag == step.to)
        };
        let [.., commit] = CLEAN_COMMITS.into_iter().find(is_target)?;
        step.from.iter().all(Version::is_commit).then_some(commit)
    }
}

impl ReferenceReader for Actions {
    fn kind(&self) -> OptionalKind {
        OptionalKind::Actions
    }

    fn claims(&self, path: &Path) -> bool {
        ci_yaml::is_workflow_or_action(path)
    }

    fn read(&self, source: &SourceFile, _tree: &FileTree) -> Option<Vec<Reference>> {
        let Some(documents) = ci_yaml::parse(source) else {
            let hide = |uses| {
                Uses::parse(uses)?.hidden(source.span_of(uses), ci_yaml::UNPARSABLE.to_owned())
            };
            return Some(ci_yaml::scan_lines(&source.text, "uses").filter_map(hide).collect());
        };
        let values = documents.iter().flat_map(|document| ci_yaml::uses(document.root()));
        let references = values.filter_map(|value| {
            let uses = Uses::parse(value.text_as_written()?)?;
            uses.reference(source, value.span_of(uses.revision))
        });
        Some(references.collect())
    }
}

/// `owner/repository/path@revision`.
struct Uses<'a> {
    /// `owner/repository`, in lower case.
    name: String,
    revision: &'a str,
}

impl<'a> Uses<'a> {
    /// `None` for a local Action or an image.
    fn parse(text: &'a str) -> Option<Self> {
        let (path, revision) = text.trim().split_once('@')?;
        // Gitea and Forgejo take an address.
        let mut parts = path.trim_start_matches("https://github.com/").split('/');
        let (owner, repository) = (parts.next()?, parts.next()?);
        let is_name = |part: &str| {
            part.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte))
                && !part.trim_matches('.').is_empty()
        };
        let name = format!("{owner}/{repository}").to_ascii_lowercase();
        let revision = revision.trim_start_matches("refs/tags/");
        (is_name(owner) && is_name(repository)).then_some(Self { name, revision })
    }

    fn reference(&self, source: &SourceFile, span: Span) -> Option<Reference> {
        let Self { revision, .. } = *self;
        let Ok(version) = Version::parse(ECOSYSTEM, revision) else {
            return self.hidden(span, format!("`{revision}` is not a release or a commit"));
        };
        let release = revision.strip_prefix('v').unwrap_or(revision);
        let replaced = if version.is_commit() { with_comment(source, revision) } else { release };
        let version = ReferencedVersion {
            text: revision.to_owned(),
            release: revision.len() - release.len()..revision.len(),
            written: WrittenText::of(source, replaced).ok_or("it is not written plainly"),
        };
        Some(self.at(span, Ok(version)))
    }

    /// Only an Action with a KEV entry is worth naming.
    fn hidden(&self, span: Span, cause: String) -> Option<Reference> {
        let has_kev = curated::built_in().has_firm_row(ECOSYSTEM, &self.name);
        has_kev.then(|| self.at(span, Err(cause)))
    }

    fn at(&self, span: Span, version: Result<ReferencedVersion, String>) -> Reference {
        // An Action holds the repository's secrets, so `--omit dev` keeps it.
        let (name, scope) = (self.name.clone(), Scope::Prod);
        Reference { ecosystem: ECOSYSTEM, name, version, span, scope, is_deployed_product: false }
    }
}

/// A commit and the comment after it, if that only names its tag: `# v4.1.0`, `# tag=v4.1.0` or
/// `# pin@v4`.
fn with_comment<'a>(source: &'a SourceFile, commit: &'a str) -> &'a str {
    let Some(bytes) = source.range_of(commit) else { return commit };
    let rest = source.text[bytes.end..].lines().next().unwrap_or_default();
    let comment = rest.trim_start().strip_prefix('#').map(str::trim);
    let tag = comment.map(|comment| comment.trim_start_matches("tag=").trim_start_matches("pin@"));
    match tag.filter(|tag| Version::parse(ECOSYSTEM, tag).is_ok()) {
        Some(_) => &source.text[bytes.start..bytes.end + rest.len()],
        None => commit,
    }
}
