//! `versions.props`, from which Palantir's plugins give every project of a build its versions.

use itertools::Itertools;

use super::draft::Subject;
use super::state::Evaluator;
use super::value::BuildId;
use crate::ecosystems::jvm::gradle::model::{
    GradleProjectId, Location, LowerBound, LowerBounds, Origin, OriginKind, VersionText,
};
use crate::ecosystems::jvm::gradle::plugins::{CONSISTENT_VERSIONS, VERSIONS_PROPS};
use crate::syntax::{InputError, SourceFile};

/// Real files have a few hundred, and each is tried on every module.
const MAX_LINES: usize = 5_000;

impl Evaluator<'_> {
    pub(super) fn read_versions_props(&mut self, build: BuildId) {
        let projects = self.builds[build].projects.values().copied().collect_vec();
        let reads_it = |&id: &GradleProjectId| {
            [CONSISTENT_VERSIONS, VERSIONS_PROPS]
                .iter()
                .any(|plugin| self.projects[id].model.plugin(plugin).is_some())
        };
        if !projects.iter().any(reads_it) {
            return;
        }
        let file = self.tree.open(&self.builds[build].folder.join("versions.props"));
        let bounds = match file.and_then(|file| file.as_ref().map(parse).transpose()) {
            Ok(Some(bounds)) => bounds,
            Ok(None) => return,
            Err(error) => {
                self.running = self.builds[build].root;
                return self.unreadable(error);
            }
        };
        for project in projects {
            let configurations = self.projects[project].configurations.values();
            for entry in configurations.flat_map(|&id| &self.configurations[id].entries) {
                let notation = &mut self.notations[entry.notation];
                if let Subject::Module(module) = &notation.subject
                    && notation.version.wanted().is_none()
                {
                    notation.version.require = bounds.of(module).map(|bound| bound.version.clone());
                }
            }
            self.projects[project].model.lower_bounds = Some(bounds.clone());
        }
    }
}

/// Each line is `group:name = version`, and `#` starts a comment.
fn parse(file: &SourceFile) -> Result<LowerBounds, InputError> {
    let lines = file.text.lines().map(|line| line.split('#').next().unwrap_or(line).trim());
    let lines = lines.filter(|line| !line.is_empty()).collect_vec();
    if lines.len() > MAX_LINES {
        return Err(file.error(format!("it has more than {MAX_LINES} versions")));
    }
    let bounds = lines.into_iter().map(|line| {
        let words = line.split(['=', ' ', '\t']).filter(|word| !word.is_empty());
        let Some((pattern, version)) = words.collect_tuple() else {
            return Err(
                file.error_at(file.span_of(line).line, "expected `group:artifact = version`")
            );
        };
        let location = Location { file: file.path.as_path().into(), span: file.span_of(version) };
        let origin = Some(Origin { location, kind: OriginKind::Property(pattern.to_owned()) });
        Ok(LowerBound {
            pattern: pattern.to_owned(),
            version: VersionText { text: version.to_owned(), origin },
        })
    });
    Ok(LowerBounds { file: file.path.clone(), lines: bounds.try_collect()? })
}
