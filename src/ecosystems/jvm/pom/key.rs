//! What makes two declarations the same dependency.

use std::hash::{BuildHasher, Hash, Hasher};
use std::ops::Deref;
use std::sync::{Arc, LazyLock};

use foldhash::fast::RandomState;

use super::document::Coordinates;

/// Cheap to copy and to hash, since each is looked up in every imported BOM.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Key(Arc<Parts>);

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Parts {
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
        let has_properties = parts.iter().any(|it| it.contains("${"));
        let [group, artifact, kind, classifier] = parts;
        Self(Arc::new(Parts { hash, group, artifact, kind, classifier, has_properties }))
    }

    /// The key with `fill` applied to its parts, if any holds a `${property}`.
    pub(crate) fn filled<E>(
        &self,
        fill: impl Fn(&Arc<str>) -> Result<Arc<str>, E>,
    ) -> Result<Self, E> {
        if !self.has_properties {
            return Ok(self.clone());
        }
        let Parts { group, artifact, kind, classifier, .. } = &*self.0;
        Ok(Self::new([fill(group)?, fill(artifact)?, fill(kind)?, fill(classifier)?]))
    }

    /// The same kind of file of another artifact.
    pub(crate) fn moved_to(&self, to: &Coordinates) -> Self {
        Self::new([&to.group, &to.artifact, &self.kind, &self.classifier].map(Arc::clone))
    }

    pub(crate) fn name(&self) -> String {
        [&*self.group, ":", &*self.artifact].concat()
    }

    pub(crate) fn at(&self, version: Arc<str>) -> Coordinates {
        Coordinates { group: self.group.clone(), artifact: self.artifact.clone(), version }
    }
}

impl Deref for Key {
    type Target = Parts;

    fn deref(&self) -> &Parts {
        &self.0
    }
}

impl Hash for Key {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0.hash);
    }
}
