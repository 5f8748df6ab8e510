//! Resolves each classpath of a project.

use super::bom::Boms;
use super::graph::{GapInTree, ProjectTree};
use super::library::Library;
use super::metadata::Consumer;
use super::rules::Rules;
use super::solve::solve;
use super::spring::Managed;
use super::tool::Tool;
use super::walk::Problem;
use crate::ecosystems::jvm::gradle::model::{Build, GradleProjectId};
use crate::ecosystems::jvm::pom::{MavenConfig, Published, Reactor, Unpublished};
use crate::ecosystems::jvm::resolve::Repository;
use crate::inventory::FileTree;
use crate::system::threads::in_parallel;

/// Each fetches several POMs at a time too.
const CONCURRENT_PROJECTS: usize = 4;
/// For a project that names no Java release, as for a POM's profiles.
const ASSUMED_JAVA: u32 = 17;

/// It keeps what it has worked out of published modules, and can be used from several threads.
pub(crate) struct Engine<'a> {
    library: Library<'a>,
    boms: Boms<'a>,
}

impl Engine<'_> {
    /// Without a repository, no POM is to be had, and only declared dependencies are found.
    pub(crate) fn with<R>(
        tool: Tool,
        tree: &FileTree,
        repository: Option<&Repository>,
        work: impl FnOnce(&Engine) -> R,
    ) -> R {
        let profiles = match tool {
            Tool::Gradle => MavenConfig::without_machine(),
            Tool::Sbt => MavenConfig::default(),
        };
        let published = repository.map_or(&Unpublished as &dyn Published, |repository| repository);
        let reactor = Reactor::empty(tree, profiles);
        let library = Library::new(tool, &reactor, published);
        let result = work(&Engine { library, boms: Boms::new(tree, published) });
        // Each file that could not be fetched is a gap of its own, with the cause.
        repository.map(Repository::finish);
        result
    }

    pub(crate) fn resolve_all(
        &self,
        build: &Build,
        projects: &[GradleProjectId],
    ) -> Vec<ProjectTree> {
        in_parallel(projects, CONCURRENT_PROJECTS, |&project| self.resolve(build, project))
    }

    pub(crate) fn resolve(&self, build: &Build, root: GradleProjectId) -> ProjectTree {
        let project = &build.projects[root];
        let is_android = project.plugins.iter().any(|plugin| plugin.id.starts_with("com.android."));
        let java = project.java_target.unwrap_or(ASSUMED_JAVA);
        let mut tree = ProjectTree { root, ..ProjectTree::default() };
        for (configuration, classpath) in project.classpaths() {
            let hierarchy = project.hierarchy(&configuration.name);
            if hierarchy.iter().all(|member| member.declarations.is_empty()) {
                continue;
            }
            let management = project.management.as_ref();
            let managed = management.map(|settings| Managed::new(settings, &hierarchy, &self.boms));
            let mut gaps = managed.as_ref().map(GapInTree::of_management).unwrap_or_default();
            let (replaced, excluded) = Default::default();
            let rules = Rules { configuration, managed, replaced, excluded };
            let consumer = Consumer { usage: classpath.usage, java, is_android };
            match solve(&mut Problem { build, root, consumer, rules, library: &self.library }) {
                Ok(resolution) => tree.classpaths.push((classpath.scope, resolution)),
                Err(limit) => gaps.push(GapInTree::Limit(limit)),
            }
            tree.gaps.extend(gaps.into_iter().map(|gap| (classpath.scope, gap)));
        }
        tree
    }
}
