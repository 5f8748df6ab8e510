//! How artifacts are named, and which versions a written version accepts.

use std::fmt;
use std::hash::{BuildHasher, Hash, Hasher};
use std::ops::Deref;
use std::sync::{Arc, LazyLock};

use foldhash::fast::RandomState;

use crate::model::Ecosystem::Maven;
use crate::model::{Requirement, Version};

/// What names a POM in a repository.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Coordinates {
    pub(crate) group: Arc<str>,
    pub(crate) artifact: Arc<str>,
    pub(crate) version: Arc<str>,
}

impl Coordinates {
    /// From `group:artifact` and a version.
    pub(crate) fn of(name: &str, version: &str) -> Option<Self> {
        let (group, artifact) = name.split_once(':')?;
        Some(Self { group: group.into(), artifact: artifact.into(), version: version.into() })
    }

    /// The package's name in advisories.
    pub(crate) fn name(&self) -> String {
        format!("{}:{}", self.group, self.artifact)
    }

    /// With each empty part taken from `other`.
    pub(super) fn or(self, other: &Self) -> Self {
        let (group, artifact) = (or(self.group, &other.group), or(self.artifact, &other.artifact));
        Self { group, artifact, version: or(self.version, &other.version) }
    }
}

impl fmt::Display for Coordinates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.group, self.artifact, self.version)
    }
}

/// What makes two declarations the same dependency. It is cheap to copy and to hash, since each
/// is looked up in every imported BOM.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Key(Arc<KeyParts>);

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct KeyParts {
    hash: u64,
    pub(crate) group: Arc<str>,
    pub(crate) artifact: Arc<str>,
    /// Maven's `type`.
    pub(crate) kind: Arc<str>,
    pub(crate) classifier: Arc<str>,
    has_properties: bool,
}

impl Key {
    /// From group, artifact, type and classifier.
    pub(crate) fn new(parts: [Arc<str>; 4]) -> Self {
        static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::default);
        let hash = HASHER.hash_one(&parts);
        let has_properties = parts.iter().any(|part| part.contains("${"));
        let [group, artifact, kind, classifier] = parts;
        Self(Arc::new(KeyParts { hash, group, artifact, kind, classifier, has_properties }))
    }

    /// The key with `fill` applied to its parts, if any holds a `${property}`.
    pub(crate) fn filled<E>(
        &self,
        fill: impl Fn(&Arc<str>) -> Result<Arc<str>, E>,
    ) -> Result<Self, E> {
        if !self.has_properties {
            return Ok(self.clone());
        }
        let KeyParts { group, artifact, kind, classifier, .. } = &*self.0;
        Ok(Self::new([fill(group)?, fill(artifact)?, fill(kind)?, fill(classifier)?]))
    }

    /// The key of the same type and classifier in the artifact `to`.
    pub(crate) fn relocated(&self, to: &Coordinates) -> Self {
        Self::new([&to.group, &to.artifact, &self.kind, &self.classifier].map(Arc::clone))
    }

    pub(crate) fn name(&self) -> String {
        [&*self.group, ":", &*self.artifact].concat()
    }

    pub(crate) fn with_version(&self, version: Arc<str>) -> Coordinates {
        Coordinates { group: self.group.clone(), artifact: self.artifact.clone(), version }
    }
}

impl Deref for Key {
    type Target = KeyParts;

    fn deref(&self) -> &KeyParts {
        &self.0
    }
}

impl Hash for Key {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0.hash);
    }
}

/// `text`, or `fallback` if it is empty.
pub(super) fn or(text: Arc<str>, fallback: &Arc<str>) -> Arc<str> {
    if text.is_empty() { fallback.clone() } else { text }
}

pub(crate) fn is_range(version: &str) -> bool {
    version.starts_with(['[', '('])
}

/// Whether `version` is the one written, or lies in the range written.
pub(crate) fn accepts(written: &str, version: &str) -> bool {
    if !is_range(written) {
        return written == version;
    }
    let parsed = Requirement::parse(Maven, written).zip(Version::parse(Maven, version).ok());
    parsed.is_some_and(|(range, version)| range.allows(&version))
}
