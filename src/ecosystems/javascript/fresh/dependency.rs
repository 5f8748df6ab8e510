//! What a project or a release asks for, and the copies that may answer it.

use std::sync::Arc;

use crate::ecosystems::javascript::extract::specifier::{self, registry_tarball, unalias};
use crate::model::{Ecosystem, EdgeKind, ProjectId, Requirement, Version, id_type};

/// One entry of a manifest.
pub(super) struct Dependency {
    /// Its folder's name in `node_modules`, which differs from the package's for an alias.
    pub(super) name: Arc<str>,
    pub(super) wanted: Wanted,
    pub(super) kind: EdgeKind,
    pub(super) is_optional_peer: bool,
    pub(super) is_bundled: bool,
}

impl Dependency {
    /// The root's need of a workspace member, which puts a link to it at the top of the tree.
    pub(super) fn on_project(name: &str, project: ProjectId) -> Self {
        let wanted =
            Wanted { package: name.into(), text: String::new(), source: Source::Project(project) };
        Self {
            name: name.into(),
            wanted,
            kind: EdgeKind::Normal,
            is_optional_peer: false,
            is_bundled: false,
        }
    }
}

#[derive(Clone)]
pub(super) struct Wanted {
    /// The registry's name for it.
    pub(super) package: String,
    /// The range, tag or address, without the package's name.
    pub(super) text: String,
    pub(super) source: Source,
}

#[derive(Clone)]
pub(super) enum Source {
    /// `*`, which unlike other ranges allows pre-releases.
    AnyVersion,
    Range(Requirement),
    Tag,
    /// A folder of the repository.
    Project(ProjectId),
    /// A git repository, a URL or an archive.
    Elsewhere,
}

impl Wanted {
    /// From the entry `"name": "specifier"`.
    pub(super) fn new(name: &str, specifier: &str) -> Self {
        let (package, specifier) = unalias(name, specifier.trim());
        let (package, text) = registry_tarball(specifier).unwrap_or((package.into(), specifier));
        let Some(text) = specifier::range(text) else {
            return Self { package: package.into(), text: text.into(), source: Source::Elsewhere };
        };
        let source = match Requirement::parse(Ecosystem::Npm, text) {
            _ if text == "*" => Source::AnyVersion,
            Some(range) => Source::Range(range),
            None => Source::Tag,
        };
        Self { package: package.into(), text: text.into(), source }
    }

    pub(super) fn is_from_registry(&self) -> bool {
        !matches!(self.source, Source::Project(_) | Source::Elsewhere)
    }

    /// The range or tag, if it is from the registry.
    pub(super) fn range(&self) -> Option<&str> {
        self.is_from_registry().then_some(&self.text)
    }

    /// As npm does, this goes by the version alone, so that an alias can stand in for a package.
    pub(super) fn allows(&self, content: &Content) -> bool {
        match (&self.source, content) {
            (Source::AnyVersion, _) | (Source::Tag, Content::Release(_)) => true,
            (Source::Range(range), _) => {
                content.version().is_some_and(|version| range.allows(version))
            }
            (Source::Project(wanted), Content::Project(project, _)) => wanted == project,
            (Source::Elsewhere, Content::Elsewhere(address)) => self.text == *address,
            _ => false,
        }
    }
}

/// A published version, and what it asks for.
pub(super) struct Release {
    pub(super) name: String,
    pub(super) version: Version,
    pub(super) dependencies: Vec<Arc<Dependency>>,
    pub(super) has_shrinkwrap: bool,
}

/// What a folder in `node_modules` holds.
#[derive(Clone)]
pub(super) enum Content {
    Release(Arc<Release>),
    /// A link to a project, and that project's version.
    Project(ProjectId, Option<Version>),
    /// Whatever is at this address.
    Elsewhere(String),
}

impl Content {
    pub(super) fn version(&self) -> Option<&Version> {
        match self {
            Self::Release(release) => Some(&release.version),
            Self::Project(_, version) => version.as_ref(),
            Self::Elsewhere(_) => None,
        }
    }

    /// The registry's name for it, if it is a release.
    pub(super) fn package(&self) -> Option<&str> {
        match self {
            Self::Release(release) => Some(&release.name),
            Self::Project(..) | Self::Elsewhere(_) => None,
        }
    }
}

impl PartialEq for Content {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Release(one), Self::Release(other)) => {
                (&one.name, &one.version) == (&other.name, &other.version)
            }
            (Self::Project(one, _), Self::Project(other, _)) => one == other,
            (Self::Elsewhere(one), Self::Elsewhere(other)) => one == other,
            _ => false,
        }
    }
}

id_type! {
    /// One of the project's overrides. The default is the root of their tree, which selects nothing.
    pub(super) RuleId
}

/// What an override asks for in place of a dependency's own range.
pub(super) struct Forced {
    pub(super) wanted: Wanted,
    /// The versions that it replaces, if not all.
    pub(super) replaces: Option<Wanted>,
}

/// A dependency as the project's overrides leave it.
#[derive(Clone)]
pub(super) struct Need {
    pub(super) declared: Arc<Dependency>,
    pub(super) forced: Option<Arc<Forced>>,
    /// The override that selects it, or else the one that holds for its dependant.
    pub(super) rule: RuleId,
}

impl Need {
    pub(super) fn name(&self) -> &Arc<str> {
        &self.declared.name
    }

    pub(super) fn is_peer(&self) -> bool {
        self.declared.kind == EdgeKind::Peer
    }

    pub(super) fn wanted(&self) -> &Wanted {
        self.forced.as_ref().map_or(&self.declared.wanted, |forced| &forced.wanted)
    }

    /// An override of some versions only is content with any other that was asked for.
    pub(super) fn allows(&self, content: &Content) -> bool {
        let replaced = self.forced.as_ref().and_then(|forced| forced.replaces.as_ref());
        self.wanted().allows(content)
            || replaced.is_some_and(|replaced| {
                self.declared.wanted.allows(content) && !replaced.allows(content)
            })
    }
}

/// Something that could be installed, with its own needs.
pub(super) struct Candidate {
    pub(super) name: Arc<str>,
    pub(super) content: Content,
    /// The overrides that hold for its needs.
    pub(super) rule: RuleId,
    pub(super) needs: Vec<Need>,
}

impl Candidate {
    pub(super) fn need(&self, name: &str) -> Option<&Need> {
        self.needs.iter().find(|need| **need.name() == *name)
    }

    pub(super) fn peers(&self) -> impl Iterator<Item = &Need> {
        self.needs.iter().filter(|need| need.is_peer())
    }

    /// Whether both have versions, and this one's is at least the other's.
    pub(super) fn is_as_new_as(&self, other: &Self) -> bool {
        self.content.version().zip(other.content.version()).is_some_and(|(own, other)| own >= other)
    }
}

/// Keeps the last entry for each name, as npm does.
pub(super) fn last_of_each_name(mut all: Vec<Arc<Dependency>>) -> Vec<Arc<Dependency>> {
    let mut seen = foldhash::HashSet::default();
    all.reverse();
    all.retain(|dependency| seen.insert(Arc::clone(&dependency.name)));
    all.reverse();
    all
}

/// A key that sorts names and paths as npm does: punctuation first, and without regard to case.
pub(super) fn sort_key(text: &str) -> Vec<u8> {
    let rank = |byte: u8| match b"_-.@/".iter().position(|&mark| mark == byte) {
        Some(position) => position as u8,
        None => byte.to_ascii_lowercase(),
    };
    text.bytes().map(rank).collect()
}
