//! One copy of each version and range for all the files that a thread reads. Lockfiles repeat them
//! many times over, within one file and across a monorepo.

use std::cell::RefCell;
use std::sync::Arc;

use foldhash::HashMap;

use crate::model::{Ecosystem, Specifier, Version};

/// Past this many, texts are no longer remembered, which bounds the memory of a long run.
const MAX_REMEMBERED: usize = 50_000;

thread_local! {
    static RANGES: RefCell<HashMap<Arc<str>, Arc<Specifier>>> = RefCell::default();
    static VERSIONS: RefCell<HashMap<Ecosystem, HashMap<Box<str>, Version>>> = RefCell::default();
}

/// The specifier that is only this range.
pub(super) fn range(text: &str) -> Arc<Specifier> {
    RANGES.with_borrow_mut(|known| {
        if let Some(range) = known.get(text) {
            return Arc::clone(range);
        }
        let text = Arc::<str>::from(text);
        let requirement = Some(Arc::clone(&text));
        let range = Arc::new(Specifier { requirement, ..Specifier::default() });
        if known.len() < MAX_REMEMBERED {
            known.insert(text, Arc::clone(&range));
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
