//! An entry point for fuzzing what registries send.

use super::{crates, npm, pypi};

pub(crate) fn listings(bytes: &[u8]) {
    let _ = (npm::listing(bytes), crates::listing(bytes));
    if let Ok(page) = "https://pypi.registry.invalid/simple/a/".parse() {
        let _ = pypi::listing(&page, "a", bytes);
    }
}
