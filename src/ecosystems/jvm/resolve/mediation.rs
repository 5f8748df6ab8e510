//! Maven's dependency mediation: which version of each artifact wins, and in which scope.
//!
//! Maven collects every path and then prunes the losers. Walking level by level, and only
//! through winners, gives the same tree without reading the losers' POMs.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use itertools::Itertools;
use typed_index_collections::TiVec;

use super::Repository;
use crate::ecosystems::jvm::pom::{
    Dependency, Exclusion, Key, Model, Models, Published, Unavailable, accepts, is_range,
    why_unknown,
};
use crate::model::{Version, id_type};
use crate::syntax::InputError;
use crate::syntax::text::Span;

/// Large applications have under a thousand.
const MAX_ARTIFACTS: usize = 20_000;
const MAX_RELOCATIONS: usize = 8;

id_type!(
    /// An artifact's place in a [`Resolution`].
    pub(super) ArtifactId
);

/// An artifact in the tree, at the version that won.
pub(super) struct Artifact {
    /// As managed and relocated, with any range settled. Its scope is the mediated one, and its
    /// exclusions are those of the whole path to it.
    pub(super) dependency: Dependency,
    /// The POM that asked for it.
    pub(super) owner: Arc<Model>,
    /// The module's declaration that leads to it.
    pub(super) span: Span,
    pub(super) pom: ArtifactPom,
}

pub(super) enum ArtifactPom {
    Found(Arc<Model>),
    Missing(Unavailable),
    /// For a `system` dependency, or one with no known version.
    NotSought,
}

/// One POM's declaration of a dependency, after the module's `dependencyManagement`.
pub(super) struct Request {
    /// `None` for the module itself.
    pub(super) from: Option<ArtifactId>,
    pub(super) dependency: Dependency,
    scope_is_managed: bool,
}

/// A request and the artifact that serves it, whether or not the requested version won.
pub(super) struct Edge {
    pub(super) request: Request,
    pub(super) to: ArtifactId,
}

/// A module's dependency tree.
#[derive(Default)]
pub(super) struct Resolution {
    pub(super) artifacts: TiVec<ArtifactId, Artifact>,
    pub(super) edges: Vec<Edge>,
}

struct Mediator<'a> {
    models: &'a Models<'a>,
    repository: &'a Repository<'a>,
    root: &'a Arc<Model>,
    /// Ranges that a nearer version broke. A range binds wherever in the tree it is.
    ranges: HashMap<Key, Vec<Arc<str>>>,
    winners: HashMap<Key, ArtifactId>,
    tree: Resolution,
}

pub(super) fn resolve(
    models: &Models,
    repository: &Repository,
    root: &Arc<Model>,
) -> Result<Resolution, InputError> {
    let (ranges, winners, tree) = Default::default();
    let mut mediator = Mediator { models, repository, root, ranges, winners, tree };
    loop {
        mediator.walk()?;
        if !mediator.learn_broken_range() {
            mediator.tree.mediate_scopes();
            return Ok(mediator.tree);
        }
    }
}

impl Mediator<'_> {
    /// Builds the tree breadth first, so that the nearest request for an artifact wins.
    fn walk(&mut self) -> Result<(), InputError> {
        (self.winners, self.tree) = Default::default();
        let direct = |dependency| Request { from: None, dependency, scope_is_managed: false };
        let mut level = self.root.dependencies.iter().cloned().map(direct).collect_vec();
        let mut out_of_range = Vec::new();
        while !level.is_empty() {
            self.prefetch(&level);
            let known = self.tree.artifacts.len();
            for request in level {
                let Dependency { key, version, .. } = &request.dependency;
                if is_range(version) || self.in_ranges(&conflict_key(key), version) {
                    self.connect(request)?;
                } else {
                    out_of_range.push(request);
                }
            }
            if self.tree.artifacts.len() > MAX_ARTIFACTS {
                let cause = format!("its tree has more than {MAX_ARTIFACTS} artifacts");
                return Err(InputError::new(&self.root.document().path, cause));
            }
            // Versions outside a range come last: the range may have gone with what declared it.
            if self.tree.artifacts.len() == known {
                out_of_range.drain(..).try_for_each(|request| self.connect(request))?;
            }
            let new = self.tree.artifacts.keys().skip(known);
            level = new.flat_map(|id| self.requests_of(id)).collect();
            if level.is_empty() {
                level = std::mem::take(&mut out_of_range);
            }
        }
        Ok(())
    }

    /// Fetches together the POMs of the requests that are likely to win.
    fn prefetch(&self, level: &[Request]) {
        let mut seen = HashSet::default();
        let likely = level.iter().map(|request| &request.dependency).filter(|dependency| {
            let key = conflict_key(&dependency.key);
            &*dependency.scope != "system" && !self.winners.contains_key(&key) && seen.insert(key)
        });
        let is_published = |id: &_| self.models.reactor.sibling(self.root.document(), id).is_none();
        self.repository.prefetch(&likely.map(Dependency::id).filter(is_published).collect_vec());
    }

    fn in_ranges(&self, key: &Key, version: &str) -> bool {
        self.ranges.get(key).into_iter().flatten().all(|range| accepts(range, version))
    }

    /// Whether the walk must be done again, because a winner lies outside someone's range.
    fn learn_broken_range(&mut self) -> bool {
        for Edge { request, to } in &self.tree.edges {
            let Dependency { key, version: range, .. } = &request.dependency;
            let winner = &self.tree.artifacts[*to];
            if is_range(range)
                && why_unknown(&winner.dependency, &winner.owner).is_none()
                && !accepts(range, &winner.dependency.version)
                && let known = self.ranges.entry(conflict_key(key)).or_default()
                && !known.contains(range)
            {
                known.push(range.clone());
                return true;
            }
        }
        false
    }

    /// Connects a request to its artifact's winner, which it becomes if there is none yet.
    fn connect(&mut self, mut request: Request) -> Result<(), InputError> {
        let parent = request.from.map(|from| &self.tree.artifacts[from]);
        let owner = match parent.map(|parent| &parent.pom) {
            Some(ArtifactPom::Found(model)) => model.clone(),
            _ => self.root.clone(),
        };
        let span = parent.map_or(request.dependency.span, |parent| parent.span);
        let inherited = parent.map_or(Vec::new(), |parent| parent.dependency.exclusions.clone());
        // An artifact and its relocations are one for mediation.
        let mut names = Vec::new();
        let to = loop {
            names.push(conflict_key(&request.dependency.key));
            if let Some(&winner) = names.last().and_then(|key| self.winners.get(key)) {
                break winner;
            }
            let mut dependency = request.dependency.clone();
            dependency.version = self.exact_version(&dependency).unwrap_or(dependency.version);
            let pom = self.pom(&dependency, &owner)?;
            if let ArtifactPom::Found(model) = &pom
                && let Some(target) = &model.relocation
                && names.len() < MAX_RELOCATIONS
            {
                let renamed = target.name() != dependency.key.name();
                dependency.key = dependency.key.relocated(target);
                dependency.version_source.take_if(|_| dependency.version != target.version);
                dependency.version = target.version.clone();
                if is_excluded(&dependency.key, &inherited) {
                    return Ok(());
                }
                request = match request.from {
                    Some(from) if renamed => self.managed(from, dependency),
                    _ => Request { dependency, ..request },
                };
                continue;
            }
            // Managed exclusions bind declared dependencies too, unlike managed versions.
            if let Some(managed) = self.root.managed(&dependency.key) {
                dependency.exclusions.extend_from_slice(managed.exclusions);
            }
            dependency.exclusions.extend(inherited);
            let artifact = Artifact { dependency, owner, span, pom };
            break self.tree.artifacts.push_and_get_key(artifact);
        };
        self.winners.extend(names.into_iter().map(|key| (key, to)));
        self.tree.edges.push(Edge { request, to });
        Ok(())
    }

    /// The version that a range, `LATEST` or `RELEASE` means today. One left out is a sibling's.
    fn exact_version(&self, dependency: &Dependency) -> Option<Arc<str>> {
        let Dependency { key, version: written, .. } = dependency;
        let newest = matches!(&**written, "LATEST" | "RELEASE");
        if (written.is_empty() || is_range(written))
            && let Some(pom) = self.models.reactor.sibling(self.root.document(), &dependency.id())
        {
            return Some(self.models.of(pom).ok()?.id.version.clone());
        }
        let exact = written.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
        if let Some(exact) = exact.filter(|inside| !inside.contains(',')) {
            return Some(exact.trim().into());
        }
        (newest || is_range(written)).then_some(())?;
        let versions = self.repository.versions(&key.group, &key.artifact).ok()?;
        let key = conflict_key(key);
        let fits =
            |version: &&str| (newest || accepts(written, version)) && self.in_ranges(&key, version);
        versions.iter().map(Version::as_str).rfind(fits).map(Arc::from)
    }

    fn pom(&self, dependency: &Dependency, owner: &Model) -> Result<ArtifactPom, InputError> {
        if &*dependency.scope == "system" || why_unknown(dependency, owner).is_some() {
            return Ok(ArtifactPom::NotSought);
        }
        Ok(match self.models.find(self.root.document(), &dependency.id()) {
            Ok(document) => ArtifactPom::Found(self.models.of(&document)?),
            Err(cause) => ArtifactPom::Missing(cause),
        })
    }

    /// The dependencies that an artifact passes on to those who use it.
    fn requests_of(&self, from: ArtifactId) -> Vec<Request> {
        let Artifact { dependency, pom, .. } = &self.tree.artifacts[from];
        let ArtifactPom::Found(model) = pom else { return Vec::new() };
        // These archives carry their dependencies inside.
        if matches!(&*dependency.key.kind, "war" | "ear" | "rar" | "par") {
            return Vec::new();
        }
        (model.dependencies.iter())
            .filter(|declared| {
                !declared.optional && !matches!(&*declared.scope, "test" | "provided")
            })
            .filter(|declared| !is_excluded(&declared.key, &dependency.exclusions))
            .map(|declared| self.managed(from, declared.clone()))
            .collect()
    }

    /// The module's `dependencyManagement` overrules every transitive declaration.
    fn managed(&self, from: ArtifactId, mut dependency: Dependency) -> Request {
        let mut scope_is_managed = false;
        if let Some(managed) = self.root.managed(&dependency.key) {
            if !managed.version.is_empty() {
                dependency.version = managed.version.clone();
                dependency.version_source = managed.version_source.cloned();
            }
            if !managed.scope.is_empty() {
                (dependency.scope, scope_is_managed) = (managed.scope.clone(), true);
            }
        }
        Request { from: Some(from), dependency, scope_is_managed }
    }
}

/// Narrowest first. Anything else, and no scope at all, acts as `compile`.
const SCOPES: [&str; 5] = ["system", "test", "provided", "runtime", "compile"];

impl Resolution {
    /// A declared scope stands. Otherwise an artifact gets the widest of any path to it.
    fn mediate_scopes(&mut self) {
        let [system, test, provided, runtime, compile] = [0, 1, 2, 3, 4];
        let mut scopes: TiVec<ArtifactId, Option<usize>> = vec![None; self.artifacts.len()].into();
        let mut declared: TiVec<ArtifactId, bool> = vec![false; self.artifacts.len()].into();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &Edge { ref request, to } in &self.edges {
                let written = &*request.dependency.scope;
                let own = SCOPES.iter().position(|&scope| scope == written).unwrap_or(compile);
                let derived = match request.from.map(|from| scopes[from]) {
                    Some(None) => continue,
                    None => own,
                    Some(_) if request.scope_is_managed || own <= test => own,
                    Some(Some(parent)) if parent == compile => own,
                    Some(Some(parent)) if parent == system => provided,
                    Some(Some(parent)) => parent.min(runtime),
                };
                if !declared[to] && scopes[to] < Some(derived) {
                    (scopes[to], declared[to]) = (Some(derived), request.from.is_none());
                    changed = true;
                }
            }
        }
        for (artifact, scope) in self.artifacts.iter_mut().zip(scopes) {
            artifact.dependency.scope = SCOPES[scope.unwrap_or(compile)].into();
        }
    }
}

/// What versions compete under: the key, with its type reduced to the file that it stands for.
fn conflict_key(key: &Key) -> Key {
    let classifier = match &*key.kind {
        "test-jar" => "tests",
        "ejb-client" => "client",
        "java-source" => "sources",
        "javadoc" => "javadoc",
        "ejb" | "maven-plugin" => "",
        _ => return key.clone(),
    };
    let classifier =
        if key.classifier.is_empty() { classifier.into() } else { key.classifier.clone() };
    Key::new([key.group.clone(), key.artifact.clone(), "jar".into(), classifier])
}

fn is_excluded(key: &Key, exclusions: &[Exclusion]) -> bool {
    let matches = |pattern: &str, text: &str| pattern == "*" || pattern == text;
    exclusions.iter().any(|Exclusion { group, artifact }| {
        matches(group, &key.group) && matches(artifact, &key.artifact)
    })
}
