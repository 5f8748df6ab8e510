//! Maven's dependency mediation: which version of each artifact wins, and in which scope.
//!
//! Maven collects every path and then prunes the losers. Walking level by level, and only
//! through winners, gives the same tree without reading the losers' POMs.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::repository::Repository;
use crate::ecosystems::jvm::pom::{
    Dependency, Exclusion, Key, Model, Models, Published, accepts, is_range, why_unknown,
};
use crate::syntax::InputError;
use crate::syntax::text::Span;

/// Large applications have under a thousand.
const MAX_ARTIFACTS: usize = 20_000;
const MAX_RELOCATIONS: usize = 8;

/// An artifact in the tree.
pub(crate) struct Node {
    /// As managed and relocated, with any range settled. Its scope is the mediated one, and its
    /// exclusions are those of the whole path to it.
    pub(crate) dependency: Dependency,
    /// The POM that asked for it.
    pub(crate) owner: Arc<Model>,
    /// The module's declaration that leads to it.
    pub(crate) span: Span,
    pub(crate) content: Content,
}

pub(crate) enum Content {
    Model(Arc<Model>),
    /// Why its POM is not to be had.
    Missing(String),
    /// A file on the disk, or a dependency with no known version.
    Nothing,
}

/// One POM's wish for an artifact, whether or not its version won.
pub(crate) struct Link {
    /// `None` for the module itself.
    pub(crate) from: Option<usize>,
    pub(crate) to: usize,
    pub(crate) wanted: Dependency,
    scope_is_managed: bool,
}

#[derive(Default)]
pub(crate) struct Resolution {
    pub(crate) nodes: Vec<Node>,
    pub(crate) links: Vec<Link>,
}

struct Wish {
    from: Option<usize>,
    wanted: Dependency,
    scope_is_managed: bool,
}

struct Collector<'a> {
    models: &'a Models<'a>,
    repository: &'a Repository<'a>,
    root: &'a Arc<Model>,
    /// Ranges that a nearer version broke. A range binds wherever in the tree it is.
    ranges: HashMap<Key, Vec<Arc<str>>>,
    winners: HashMap<Key, usize>,
    tree: Resolution,
}

pub(crate) fn resolve(
    models: &Models,
    repository: &Repository,
    root: &Arc<Model>,
) -> Result<Resolution, InputError> {
    let (ranges, winners, tree) = Default::default();
    let mut collector = Collector { models, repository, root, ranges, winners, tree };
    loop {
        collector.walk()?;
        if !collector.learn_broken_range() {
            collector.tree.mediate_scopes();
            return Ok(collector.tree);
        }
    }
}

impl Collector<'_> {
    fn walk(&mut self) -> Result<(), InputError> {
        (self.winners, self.tree) = Default::default();
        let direct = self.root.dependencies.iter().cloned();
        let mut level: Vec<_> =
            direct.map(|wanted| Wish { from: None, wanted, scope_is_managed: false }).collect();
        let mut outvoted = Vec::new();
        while !level.is_empty() {
            self.prefetch(&level);
            let first_new = self.tree.nodes.len();
            for wish in level {
                let key = identity(&wish.wanted.key);
                if is_range(&wish.wanted.version) || self.in_ranges(&key, &wish.wanted.version) {
                    self.grant(wish)?;
                } else {
                    outvoted.push(wish);
                }
            }
            if self.tree.nodes.len() > MAX_ARTIFACTS {
                let cause = format!("its tree has more than {MAX_ARTIFACTS} artifacts");
                return Err(InputError::new(&self.root.document().path, cause));
            }
            // Versions outside a range come last: the range may have gone with what declared it.
            if self.tree.nodes.len() == first_new {
                outvoted.drain(..).try_for_each(|wish| self.grant(wish))?;
            }
            level = (first_new..self.tree.nodes.len()).flat_map(|it| self.wishes_of(it)).collect();
            if level.is_empty() {
                level = std::mem::take(&mut outvoted);
            }
        }
        Ok(())
    }

    fn prefetch(&self, level: &[Wish]) {
        let mut seen = HashSet::default();
        let likely = level.iter().map(|it| &it.wanted).filter(|it| {
            let key = identity(&it.key);
            &*it.scope != "system" && !self.winners.contains_key(&key) && seen.insert(key)
        });
        let ids = likely.map(|it| it.key.at(it.version.clone()));
        let outside =
            ids.filter(|id| self.models.reactor.sibling(self.root.document(), id).is_none());
        self.repository.prefetch(&outside.collect::<Vec<_>>());
    }

    fn in_ranges(&self, key: &Key, version: &str) -> bool {
        self.ranges.get(key).into_iter().flatten().all(|range| accepts(range, version))
    }

    /// Whether the walk must be done again, because a winner lies outside someone's range.
    fn learn_broken_range(&mut self) -> bool {
        for link in self.tree.links.iter().filter(|it| is_range(&it.wanted.version)) {
            let (range, node) = (&link.wanted.version, &self.tree.nodes[link.to]);
            let known = self.ranges.entry(identity(&link.wanted.key)).or_default();
            if why_unknown(&node.dependency, &node.owner).is_none()
                && !accepts(range, &node.dependency.version)
                && !known.contains(range)
            {
                known.push(range.clone());
                return true;
            }
        }
        false
    }

    /// Links a wish to its artifact's winner, which it becomes if there is none yet.
    fn grant(&mut self, mut wish: Wish) -> Result<(), InputError> {
        let parent = wish.from.map(|at| &self.tree.nodes[at]);
        let owner = match parent.map(|it| &it.content) {
            Some(Content::Model(model)) => model.clone(),
            _ => self.root.clone(),
        };
        let span = parent.map_or(wish.wanted.span, |it| it.span);
        let inherited = parent.map(|it| it.dependency.exclusions.clone()).unwrap_or_default();
        // An artifact and its relocations are one for mediation.
        let mut names = Vec::new();
        let to = loop {
            names.push(identity(&wish.wanted.key));
            if let Some(&winner) = names.last().and_then(|key| self.winners.get(key)) {
                break winner;
            }
            let mut dependency = wish.wanted.clone();
            dependency.version = self.settle(&dependency).unwrap_or(dependency.version);
            let content = self.content(&dependency, &owner)?;
            if let Content::Model(model) = &content
                && let Some(target) =
                    model.relocation.as_ref().filter(|_| names.len() < MAX_RELOCATIONS)
            {
                let renamed = target.name() != dependency.key.name();
                dependency.key = dependency.key.moved_to(target);
                dependency.version_source.take_if(|_| dependency.version != target.version);
                dependency.version = target.version.clone();
                if is_excluded(&dependency.key, &inherited) {
                    return Ok(());
                }
                wish = match wish.from {
                    Some(from) if renamed => self.managed(from, dependency),
                    _ => Wish { wanted: dependency, ..wish },
                };
                continue;
            }
            // Managed exclusions bind declared dependencies too, unlike managed versions.
            let managed =
                self.root.managed(&dependency.key).into_iter().flat_map(|it| it.exclusions);
            dependency.exclusions.extend(managed.cloned().chain(inherited));
            self.tree.nodes.push(Node { dependency, owner, span, content });
            break self.tree.nodes.len() - 1;
        };
        self.winners.extend(names.into_iter().map(|key| (key, to)));
        let Wish { from, wanted, scope_is_managed } = wish;
        self.tree.links.push(Link { from, to, wanted, scope_is_managed });
        Ok(())
    }

    /// The version that a range, `LATEST` or `RELEASE` means today. One left out is a sibling's.
    fn settle(&self, dependency: &Dependency) -> Option<Arc<str>> {
        let Dependency { key, version: written, .. } = dependency;
        let newest = matches!(&**written, "LATEST" | "RELEASE");
        if written.is_empty() || is_range(written) {
            let sibling =
                self.models.reactor.sibling(self.root.document(), &key.at(written.clone()));
            if let Some(sibling) = sibling {
                return Some(self.models.of(sibling).ok()?.id.version.clone());
            }
        }
        let exact = written.strip_prefix('[').and_then(|it| it.strip_suffix(']'));
        if let Some(exact) = exact.filter(|it| !it.contains(',')) {
            return Some(exact.trim().into());
        }
        (newest || is_range(written)).then_some(())?;
        let versions = self.repository.versions(&key.group, &key.artifact).ok()?;
        let mut versions = versions.iter().map(|it| it.as_str());
        let fits =
            |it: &&str| (newest || accepts(written, it)) && self.in_ranges(&identity(key), it);
        versions.rfind(fits).map(Arc::from)
    }

    fn content(&self, dependency: &Dependency, owner: &Model) -> Result<Content, InputError> {
        if &*dependency.scope == "system" || why_unknown(dependency, owner).is_some() {
            return Ok(Content::Nothing);
        }
        let id = dependency.key.at(dependency.version.clone());
        Ok(match self.models.find(self.root.document(), &id) {
            Ok(document) => Content::Model(self.models.of(&document)?),
            Err(why) => Content::Missing(why),
        })
    }

    fn wishes_of(&self, from: usize) -> Vec<Wish> {
        let Node { dependency, content: Content::Model(model), .. } = &self.tree.nodes[from] else {
            return Vec::new();
        };
        // These archives carry their dependencies inside.
        if matches!(&*dependency.key.kind, "war" | "ear" | "rar" | "par") {
            return Vec::new();
        }
        (model.dependencies.iter())
            .filter(|it| !it.optional && !matches!(&*it.scope, "test" | "provided"))
            .filter(|it| !is_excluded(&it.key, &dependency.exclusions))
            .map(|it| self.managed(from, it.clone()))
            .collect()
    }

    /// The module's `dependencyManagement` overrules every transitive declaration.
    fn managed(&self, from: usize, mut wanted: Dependency) -> Wish {
        let mut scope_is_managed = false;
        if let Some(managed) = self.root.managed(&wanted.key) {
            if !managed.version.is_empty() {
                (wanted.version, wanted.version_source) =
                    (managed.version.clone(), managed.version_source.cloned());
            }
            if !managed.scope.is_empty() {
                (wanted.scope, scope_is_managed) = (managed.scope.clone(), true);
            }
        }
        Wish { from: Some(from), wanted, scope_is_managed }
    }
}

/// Narrowest first. Anything else, and no scope at all, acts as `compile`.
const SCOPES: [&str; 5] = ["system", "test", "provided", "runtime", "compile"];

impl Resolution {
    /// A declared scope stands. Otherwise an artifact gets the widest of any way to it.
    fn mediate_scopes(&mut self) {
        let [system, test, provided, runtime, compile] = [0, 1, 2, 3, 4];
        let mut scopes: Vec<Option<usize>> = vec![None; self.nodes.len()];
        let mut declared = vec![false; self.nodes.len()];
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for link in &self.links {
                let own =
                    SCOPES.iter().position(|it| **it == *link.wanted.scope).unwrap_or(compile);
                let derived = match link.from.map(|from| scopes[from]) {
                    Some(None) => continue,
                    None => own,
                    Some(_) if link.scope_is_managed || own <= test => own,
                    Some(Some(parent)) if parent == compile => own,
                    Some(Some(parent)) if parent == system => provided,
                    Some(Some(parent)) => parent.min(runtime),
                };
                if !declared[link.to] && scopes[link.to] < Some(derived) {
                    (scopes[link.to], declared[link.to], changed) =
                        (Some(derived), link.from.is_none(), true);
                }
            }
        }
        for (node, scope) in self.nodes.iter_mut().zip(scopes) {
            node.dependency.scope = SCOPES[scope.unwrap_or(compile)].into();
        }
    }
}

/// The key with its type reduced to the file that it stands for.
fn identity(key: &Key) -> Key {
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
    exclusions
        .iter()
        .any(|it| matches(&it.group, &key.group) && matches(&it.artifact, &key.artifact))
}
