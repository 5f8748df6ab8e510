//! Resolves each classpath of a project.

use super::bom::Boms;
use super::graph::{GapInTree, ProjectTree};
use super::library::Library;
use super::listing::Listing;
use super::metadata::Consumer;
use super::rules::Rules;
use super::solve::solve;
use super::spring::Managed;
use super::tool::Tool;
use super::walk::Problem;
use crate::ecosystems::jvm::gradle::model::{
    self, Build, Classpath, Configuration, GradleProjectId, Usage,
};
use crate::ecosystems::jvm::pom::{MavenConfig, Published, Reactor, Unpublished};
use crate::ecosystems::jvm::resolve::{RepositoriesOfBuild, Repository};
use crate::inventory::FileTree;
use crate::model::Scope;
use crate::system::threads::in_parallel;

/// Each fetches several POMs at a time too.
const CONCURRENT_PROJECTS: usize = 4;
/// For a project that names no Java release, as for a POM's profiles.
const ASSUMED_JAVA: u32 = 17;

/// It keeps what it has worked out of published modules, and can be used from several threads.
pub(crate) struct Engine<'a> {
    library: Library<'a>,
    boms: Boms<'a>,
    tree: &'a FileTree,
    pub(crate) repository: Option<&'a Repository<'a>>,
}

impl Engine<'_> {
    /// Without a repository, no POM is to be had, and only declared dependencies are found.
    pub(crate) fn with<R>(
        tool: Tool,
        tree: &FileTree,
        repository: Option<&Repository>,
        work: impl FnOnce(&Engine) -> R,
    ) -> R {
        let published = repository.map_or(&Unpublished as &dyn Published, |repository| repository);
        let result = Engine::on(tool, tree, repository, published, work);
        // Each file that could not be fetched is a gap of its own, with the cause.
        repository.map(Repository::finish);
        result
    }

    /// Works with the repositories that a build names, behind the user's.
    pub(crate) fn for_build<R>(
        &self,
        named: &[model::Repository],
        work: impl FnOnce(&Engine) -> R,
    ) -> R {
        let Some(user) = self.repository.filter(|_| !named.is_empty()) else { return work(self) };
        let all = RepositoriesOfBuild::new(user, self.tree, named);
        Engine::on(self.library.tool, self.tree, self.repository, &all, work)
    }

    fn on<R>(
        tool: Tool,
        tree: &FileTree,
        repository: Option<&Repository>,
        published: &dyn Published,
        work: impl FnOnce(&Engine) -> R,
    ) -> R {
        let profiles = match tool {
            Tool::Gradle => MavenConfig::without_machine(),
            Tool::Sbt => MavenConfig::default(),
        };
        let reactor = Reactor::empty(tree, profiles);
        let library = Library::new(tool, &reactor, published);
        work(&Engine { library, boms: Boms::new(tree, published), tree, repository })
    }

    pub(crate) fn resolve_all(
        &self,
        build: &Build,
        projects: &[GradleProjectId],
    ) -> Vec<ProjectTree> {
        in_parallel(projects, CONCURRENT_PROJECTS, |&project| self.resolve(build, project))
    }

    pub(crate) fn resolve(&self, build: &Build, root: GradleProjectId) -> ProjectTree {
        let mut tree = ProjectTree { root, ..ProjectTree::default() };
        for (configuration, classpath) in build.projects[root].classpaths() {
            self.add_classpath(build, configuration, classpath, &mut tree);
        }
        tree
    }

    /// The modules of one of a project's configurations.
    pub(crate) fn list(
        &self,
        build: &Build,
        root: GradleProjectId,
        configuration: &Configuration,
        usage: Usage,
    ) -> Listing {
        let mut tree = ProjectTree { root, ..ProjectTree::default() };
        self.add_classpath(
            build,
            configuration,
            Classpath { usage, scope: Scope::Unknown },
            &mut tree,
        );
        Listing::of(&tree)
    }

    fn add_classpath(
        &self,
        build: &Build,
        configuration: &Configuration,
        classpath: Classpath,
        tree: &mut ProjectTree,
    ) {
        let (root, project) = (tree.root, &build.projects[tree.root]);
        let hierarchy = project.hierarchy(&configuration.name);
        if hierarchy.iter().all(|member| member.declarations.is_empty()) {
            return;
        }
        let management = project.management.as_ref();
        let managed = management.map(|settings| Managed::new(settings, &hierarchy, &self.boms));
        let mut gaps = managed.as_ref().map(GapInTree::of_management).unwrap_or_default();
        let ((replaced, excluded), lower_bounds) =
            (Default::default(), project.lower_bounds.clone());
        let rules = Rules { configuration, managed, lower_bounds, replaced, excluded };
        let consumer = Consumer {
            usage: classpath.usage,
            java: project.java_target.unwrap_or(ASSUMED_JAVA),
            is_android: project.plugins.iter().any(|plugin| plugin.id.starts_with("com.android.")),
        };
        match solve(&mut Problem { build, root, consumer, rules, library: &self.library }) {
            Ok(resolution) => tree.classpaths.push((classpath.scope, resolution)),
            Err(limit) => gaps.push(GapInTree::Limit(limit)),
        }
        tree.gaps.extend(gaps.into_iter().map(|gap| (classpath.scope, gap)));
    }
}
