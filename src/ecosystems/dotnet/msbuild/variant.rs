//! What a build takes from outside its files: the configuration, the platform and the machine.
//! A project is evaluated for each choice that it looks at, so that none hides a reference.

use std::rc::Rc;

use itertools::{iproduct, izip};

/// More than any real project names in `Configurations`.
const MAX_CONFIGURATIONS: usize = 64;

#[derive(Clone, Copy)]
pub(super) enum Choice {
    Configuration,
    Platform,
    System,
    VisualStudio,
}

/// Which choices an evaluation looked at, by their place in [`Choice`].
pub(super) type Consulted = [bool; 4];

/// A value for each [`Choice`].
#[derive(Clone, Debug)]
pub(crate) struct Variant([Rc<str>; 4]);

impl Default for Variant {
    fn default() -> Self {
        Self(["Debug", "AnyCPU", "Windows", "17.0"].map(Rc::from))
    }
}

impl Variant {
    /// `configurations` is the project's own list, which may be empty.
    pub(crate) fn all(configurations: &str) -> impl Iterator<Item = Self> {
        let list = if configurations.trim_matches([';', ' ', '\n', '\t']).is_empty() {
            "Debug;Release"
        } else {
            configurations
        };
        let configurations = list.split(';').map(str::trim).filter(|name| !name.is_empty());
        let (platforms, systems) = (["AnyCPU", "x64", "x86", "ARM64"], ["Windows", "Linux", "OSX"]);
        iproduct!(configurations.take(MAX_CONFIGURATIONS), platforms, systems, ["17.0", "18.0"])
            .map(|values| Self(<[&str; 4]>::from(values).map(Rc::from)))
    }

    pub(super) fn get(&self, choice: Choice) -> &str {
        &self.0[choice as usize]
    }

    /// Whether an evaluation that looked only at these choices cannot tell the two apart.
    pub(super) fn agrees_with(&self, other: &Self, consulted: Consulted) -> bool {
        izip!(&self.0, &other.0, consulted).all(|(one, other, counts)| !counts || one == other)
    }
}
