//! A kind of dependency file, and the facts about its package manager that the stages act on.

/// Each ecosystem declares its formats as constants, starting from [`Format::named`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Format {
    pub(crate) name: &'static str,
    /// Whether a package's peer dependencies are installed for it, and so take its scope.
    pub(crate) installs_peers: bool,
    /// Whether the project can force a version on a dependant that does not allow it.
    pub(crate) has_overrides: bool,
    /// Whether a package that nothing in the graph needs may be needed by one from git or an
    /// archive, whose ranges are not recorded.
    pub(crate) hides_dependants: bool,
    /// Whether one version of each package serves all its dependants.
    pub(crate) installs_one_version: bool,
    /// Whether an entry stays in the file once nothing needs it.
    pub(crate) keeps_unused_pins: bool,
    /// Whether one text in another file can set versions in several files of this format, in an
    /// ecosystem where that does not hold for every format.
    pub(crate) shares_versions: bool,
    pub(crate) unrecorded_range: UnrecordedRange,
    /// Whether the file is a copy of other software, or loads one, and so is not a project.
    pub(crate) is_copy: bool,
    /// Whether `fix` edits such a file, although it counts as a copy.
    pub(crate) is_editable_copy: bool,
}

/// What a dependant is assumed to allow where the file does not record its range.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum UnrecordedRange {
    AnyVersion,
    SameReleaseLine,
    /// The package manager would install a second copy, or keep the old one, rather than fail.
    Unknown,
}

impl Format {
    /// A manifest that is read without a lockfile.
    pub(crate) const MANIFEST: Self = Self::named("manifest");

    /// A file that names container images or Actions. It is not a project.
    pub(crate) const REFERENCES: Self = Self::named("references");

    /// A format with the most common facts.
    pub(crate) const fn named(name: &'static str) -> Self {
        Self {
            name,
            installs_peers: true,
            has_overrides: true,
            hides_dependants: false,
            installs_one_version: false,
            keeps_unused_pins: false,
            shares_versions: false,
            unrecorded_range: UnrecordedRange::AnyVersion,
            is_copy: false,
            is_editable_copy: false,
        }
    }

    /// Whether its files say what a project depends on, and are not copies or references.
    pub(crate) fn is_of_project(self) -> bool {
        !self.is_copy && self != Self::REFERENCES
    }

    pub(crate) const fn copy(name: &'static str) -> Self {
        Self { is_copy: true, ..Self::named(name) }
    }
}
