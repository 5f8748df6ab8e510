//! One copy of each version and range for all the files that a thread reads. Lockfiles repeat them
//! many times over, within one file and across a monorepo.

use std::cell::RefCell;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use crate::model::{Ecosystem, Version};

/// Past this many, texts are no longer remembered, which bounds the memory of a long run.
const MAX_REMEMBERED: usize = 50_000;

thread_local! {
    static RANGES: RefCell<HashSet<Arc<str>>> = RefCell::default();
    static VERSIONS: RefCell<HashMap<Ecosystem, HashMap<Box<str>, Version>>> = RefCell::default();
}

pub(super) fn range(text: &str) -> Arc<str> {
    RANGES.with_borrow_mut(|known| {
        if let Some(range) = known.get(text) {
            return Arc::clone(range);
        }
        let range = Arc::from(text);
        if known.len() < MAX_REMEMBERED {
            known.insert(Arc::clone(&range));
        }
        range
    })
}

/// `None` if the text is no version.
pub(super) fn version(ecosystem: Ecosystem, text: &str) -> Option<Version> {
    VERSIONS.with_borrow_mut(|all| {
        let known = all.entry(ecosystem).or_default();
        if let Some(version) = known.get(text) {
            return Some(version.clone());
        }
        let version = Version::parse(ecosystem, text).ok()?;
        if known.len() < MAX_REMEMBERED {
            known.insert(text.into(), version.clone());
        }
        Some(version)
    })
}
