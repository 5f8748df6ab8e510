//! Moving an image or an Action to another tag: the plan's words, and the edit that `fix` makes.

use std::any::Any;
use std::cmp::Reverse;
use std::path::Path;
use std::sync::Arc;

use anyhow::ensure;
use itertools::Itertools;

use crate::ecosystems::table::Table;
use crate::fix::{Job, PackageManager};
use crate::inventory::{Reference, ReferenceReader, ReferencedVersion, WrittenText};
use crate::model::{Ecosystem, Format, Version};
use crate::plan::{FileEdit, JointUpgrade, Proposer, Recipe, Refusal, Step};
use crate::system::paths::slashed;

/// What a kind of reference adds to its steps.
pub(crate) trait Retagged: ReferenceReader + Copy + 'static {
    /// The caveat for a step.
    fn note(&self, step: &Step) -> Option<&'static str>;

    /// The commit to write in place of the step's tag, where a commit was pinned before.
    fn commit(&self, _step: &Step) -> Option<&'static str> {
        None
    }
}

/// Adds a kind of reference to the table.
pub(crate) fn register(table: &mut Table, ecosystem: Ecosystem, reader: impl Retagged) {
    table.files.reference_readers.push(Box::new(reader));
    table.planning.proposers.insert(ecosystem, Box::new(Retagging { reader }));
    table.package_manager(Format::REFERENCES, TextEditor);
}

/// Works out the edits of a step, from where the file's references are written.
struct Retagging<R> {
    reader: R,
}

impl<R: Retagged> Proposer for Retagging<R> {
    fn add_companions(&self, upgrade: JointUpgrade) -> anyhow::Result<Option<Refusal>> {
        let JointUpgrade { context, graph, step, .. } = upgrade;
        if context.graph(graph).format != Format::REFERENCES {
            return Ok(None);
        }
        let source = context.tree.open(&step.file)?;
        let references = source.and_then(|source| self.reader.read(&source, context.tree));
        let references = references.unwrap_or_default();
        let commit = self.reader.commit(step);
        let moved = references.iter().filter_map(|reference| Retag::new(reference, step, commit));
        let moved = moved.collect_vec();

        let tags = moved.iter().map(|retag| &retag.new_tag).unique().collect_vec();
        let tags = tags.into_iter().filter_map(|tag| Version::parse(step.ecosystem, tag).ok());
        let tags = tags.collect_vec();
        // Some ranges hold for one variant only, and the target was chosen without it.
        let clears_all = |tag| step.claims.iter().all(|claim| context.fixes(tag, claim.finding));
        if !tags.iter().all(clears_all) {
            return Ok(Some(Refusal::LeavesOtherFindings));
        }
        let words = moved.iter().map(|retag| retag.in_words(step)).unique().join("; ");
        let edits: Option<Vec<_>> = moved.iter().map(|retag| retag.edit(&step.to)).collect();
        step.file_edits = edits.unwrap_or_default();
        step.edit = Some(words).filter(|words| !words.is_empty());
        step.notes.extend(self.reader.note(step).map(str::to_owned));
        if let [tag] = &tags[..] {
            step.to = tag.clone();
            step.changes.iter_mut().for_each(|change| change.to = tag.clone());
            step.moves.iter_mut().for_each(|moved| moved.to = Some(tag.clone()));
        }
        Ok(None)
    }
}

/// What a step does to one reference.
struct Retag<'a> {
    line: u32,
    old: &'a ReferencedVersion,
    new_release: String,
    /// With the old tag's variant.
    new_tag: String,
    /// The new tag's commit, if that is what is written.
    commit: Option<&'a str>,
}

impl<'a> Retag<'a> {
    /// `None` if the step does not move the reference.
    fn new(reference: &'a Reference, step: &Step, commit: Option<&'a str>) -> Option<Self> {
        let old = reference.version.as_ref().ok()?;
        let is_moved = reference.name.eq_ignore_ascii_case(&step.package)
            && step.from.iter().any(|from| from.as_str() == old.text);
        is_moved.then(|| {
            let (before, after) = (&old.text[..old.release.start], &old.text[old.release.end..]);
            let to = step.to.as_str();
            let release = if before.ends_with('v') { to.trim_start_matches('v') } else { to };
            let (new_release, new_tag) = (release.to_owned(), format!("{before}{release}{after}"));
            Self { line: reference.span.line, old, new_release, new_tag, commit }
        })
    }

    fn in_words(&self, step: &Step) -> String {
        let tag = &self.new_tag;
        let new = self.commit.map_or_else(|| tag.clone(), |commit| format!("{commit} ({tag})"));
        let change = format!("change {} from {} to {new}", step.package, self.old.text);
        match &self.old.written {
            Ok(WrittenText { file, line, .. }) => format!("in {}:{line}, {change}", slashed(file)),
            Err(why) => format!("in {}:{}, {change} ({why})", slashed(&step.file), self.line),
        }
    }

    fn edit(&self, to: &Version) -> Option<Arc<dyn FileEdit>> {
        let old = self.old.written.clone().ok()?;
        let new = match self.commit {
            Some(commit) if old.text.contains('#') => format!("{commit} # {}", self.new_tag),
            Some(commit) => commit.to_owned(),
            None => self.new_release.clone(),
        };
        Some(Arc::new(Replacement { old, new, to: to.clone() }))
    }
}

#[derive(Debug)]
struct Replacement {
    old: WrittenText,
    new: String,
    to: Version,
}

impl FileEdit for Replacement {
    fn file(&self) -> &Path {
        &self.old.file
    }

    fn apply(&self, text: &str) -> anyhow::Result<String> {
        let Self { old, new, .. } = self;
        let (before, rest) = text.split_at_checked(old.start).unwrap_or((text, ""));
        // One may be the start of the other, as `8.5` is of `8.5.99`.
        let is_done =
            rest.starts_with(new) && (new.len() > old.text.len() || !rest.starts_with(&old.text));
        if is_done {
            return Ok(text.to_owned());
        }
        ensure!(rest.starts_with(&old.text), "line {} no longer has {}", old.line, old.text);
        Ok(format!("{before}{new}{}", &rest[old.text.len()..]))
    }

    /// Where images share a variable, the highest of their targets is written.
    fn contradicts(&self, _other: &dyn FileEdit) -> bool {
        false
    }
}

/// Makes the steps' replacements. No program is run, and no registry is asked.
struct TextEditor;

impl Recipe for TextEditor {
    fn afterwards(&self) -> &'static str {
        "check again"
    }
}

impl PackageManager for TextEditor {
    fn can_apply(&self, step: &Step) -> bool {
        !step.file_edits.is_empty()
    }

    fn apply(&self, job: &Job) -> anyhow::Result<()> {
        let edits = job.steps.iter().flat_map(|step| &step.file_edits);
        let edits = edits.filter_map(|edit| (&**edit as &dyn Any).downcast_ref::<Replacement>());
        // From the end of each file, so that no edit moves the place of the next.
        let edits = edits.sorted_by_key(|&edit| (edit.file(), Reverse((edit.old.start, &edit.to))));
        let mut edits = edits.dedup_by(|a, b| a.old == b.old);
        edits.try_for_each(|edit| job.scratch.edit(edit.file(), |text| edit.apply(text)))
    }

    fn locks(&self) -> bool {
        false
    }
}
