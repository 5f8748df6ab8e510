//! What a step does to one package, in the terms that a package manager needs. Both the printed
//! command and `fix` work from this.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::model::{
    Ecosystem, EdgeKind, Format, Override, Requirement, Version, is_same_release_line,
};
use crate::resolve::ReleaseDependency;
use crate::system::paths::folder_of;

/// The move of one package's installed versions to a target, and all that has a range on them.
#[derive(Clone, Debug)]
pub(crate) struct Change {
    pub(crate) lockfile: PathBuf,
    pub(crate) format: Format,
    pub(crate) format_version: Option<String>,
    pub(crate) ecosystem: Ecosystem,
    pub(crate) package: String,
    pub(crate) from: Vec<Version>,
    pub(crate) to: Version,
    pub(crate) declarations: Vec<Declaration>,
    pub(crate) dependants: Vec<Dependant>,
    /// The project's own overrides that hold the package where it is.
    pub(crate) pins: Vec<Override>,
    /// Other versions of the package are installed, and stay.
    pub(crate) others_stay: bool,
    /// A range that stays as it is allows a version that moves, so an override that selects by
    /// version would catch it too.
    pub(crate) shares_range_with_others: bool,
    /// Installed in several places, or the repository has several projects.
    pub(crate) has_several_copies: bool,
}

/// A project's own dependency on the package.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Declaration {
    pub(crate) manifest: Option<PathBuf>,
    pub(crate) kind: EdgeKind,
    pub(crate) requirement: Option<String>,
    pub(crate) alias: Option<String>,
    pub(crate) catalog: Option<String>,
}

/// Another package's dependency on the package.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Dependant {
    pub(crate) name: String,
    pub(crate) version: Version,
    pub(crate) kind: EdgeKind,
    pub(crate) requirement: Option<String>,
    pub(crate) alias: Option<String>,
    pub(crate) fit: RangeFit,
}

/// What a dependant's range says of the target.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RangeFit {
    Allows,
    Refuses,
    /// It does not allow the installed version either.
    Overruled,
    /// It cannot be relied on to choose the target, so an override is the only sure way.
    Unknown,
}

impl Dependant {
    /// A dependant that is known from registry metadata, not from the lockfile.
    pub(crate) fn published(
        name: &str,
        version: &Version,
        need: &ReleaseDependency,
        fit: RangeFit,
    ) -> Self {
        Self {
            name: name.to_owned(),
            version: version.clone(),
            kind: if need.peer { EdgeKind::Peer } else { EdgeKind::Normal },
            requirement: Some(need.range.clone()),
            alias: None,
            fit,
        }
    }

    /// Whether its range is known to exclude the target.
    pub(crate) fn objects(&self) -> bool {
        matches!(self.fit, RangeFit::Refuses | RangeFit::Overruled)
    }

    /// The range that excludes the target, in words.
    pub(crate) fn objection(&self) -> String {
        let Self { name, version, .. } = self;
        match (&self.requirement, self.kind) {
            (Some(range), EdgeKind::Peer) => format!("{name} {version} has the peer range {range}"),
            (Some(range), _) => format!("{name} {version} asks for {range}"),
            (None, _) => format!("{name} {version} needs the installed release line"),
        }
    }
}

impl Change {
    /// The folder in which the package manager runs.
    pub(crate) fn folder(&self) -> &Path {
        folder_of(&self.lockfile)
    }

    pub(super) fn moves(&self, name: &str, version: &Version) -> bool {
        self.package == name && self.from.contains(version)
    }

    /// Whether it takes some installed version off its release line.
    pub(crate) fn leaves_release_line(&self) -> bool {
        let Self { ecosystem, package, from, to, .. } = self;
        from.iter().any(|from| !is_same_release_line(*ecosystem, package, from, to))
    }

    /// The manifests that may hold a range for the package: `root`, and those that declare it.
    pub(crate) fn manifests<'a>(&'a self, root: &'a Path) -> BTreeSet<&'a Path> {
        self.declarations.iter().filter_map(|it| it.manifest.as_deref()).chain([root]).collect()
    }

    /// The dependants that a new override must force.
    pub(crate) fn dependants_to_force(&self) -> impl Iterator<Item = &Dependant> {
        let unpinned = self.pins.is_empty();
        self.dependants.iter().filter(move |dependant| match dependant.fit {
            RangeFit::Allows => false,
            RangeFit::Refuses => true,
            RangeFit::Overruled | RangeFit::Unknown => unpinned,
        })
    }

    /// The dependants that take the target as soon as they are asked again.
    pub(crate) fn dependants_that_allow(&self) -> impl Iterator<Item = &Dependant> {
        self.dependants.iter().filter(|dependant| dependant.fit == RangeFit::Allows)
    }

    /// Whether the change needs a new override.
    pub(crate) fn needs_override(&self) -> bool {
        self.dependants_to_force().next().is_some() || self.has_hidden_dependants()
    }

    /// Whether only packages outside the graph can need it, such as one from git. Their ranges
    /// are not known, so only an override is sure to move it.
    pub(crate) fn has_hidden_dependants(&self) -> bool {
        self.format.hides_dependants
            && self.dependants.is_empty()
            && self.declarations.is_empty()
            && self.pins.is_empty()
    }

    pub(crate) fn is_allowed_by(&self, range: &str) -> bool {
        Requirement::parse(self.ecosystem, range).is_some_and(|range| range.allows(&self.to))
    }

    /// Whether a range allows a version that is to move.
    pub(crate) fn range_allows_installed(&self, range: &str) -> bool {
        Requirement::parse(self.ecosystem, range)
            .is_some_and(|range| self.from.iter().any(|from| range.allows(from)))
    }

    /// A declaration's new range. A peer range is a promise to others, so it only widens.
    pub(crate) fn range_after(&self, declaration: &Declaration) -> String {
        let old = declaration.requirement.as_deref().unwrap_or("^0.0.0");
        match declaration.kind {
            EdgeKind::Peer if self.is_allowed_by(old) => old.to_owned(),
            EdgeKind::Peer => format!("{old} || ^{}", self.to),
            _ => self.restyle(old),
        }
    }

    pub(crate) fn format_major(&self) -> Option<u32> {
        self.format_version.as_deref()?.split('.').next()?.parse().ok()
    }

    /// A range for the target, written in the style of `range`.
    pub(crate) fn restyle(&self, range: &str) -> String {
        crate::model::restyle(self.ecosystem, range, &self.to)
    }

    /// Whether every name is one that a registry could hold. Anything else, such as a name that
    /// would be read as an option, is kept away from commands.
    pub(crate) fn has_plain_names(&self) -> bool {
        let aliases = self.declarations.iter().filter_map(|entry| entry.alias.as_deref());
        let dependants = self.dependants.iter().flat_map(|it| it.alias.iter().chain([&it.name]));
        let versions = self.from.iter().chain([&self.to]).map(Version::as_str);
        let mut words = aliases.chain(dependants.map(String::as_str)).chain(versions);
        is_plain(&self.package) && words.all(is_plain)
    }
}

fn is_plain(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '@' || c == '_')
        && word.chars().all(|c| c.is_ascii_alphanumeric() || "@/._:+~!-".contains(c))
}
