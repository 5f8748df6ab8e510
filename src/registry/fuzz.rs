//! Entry points for fuzzing what registries send, and the settings that name them.

use super::{crates, maven, npm, npm_settings, pypi, pypi_settings};

pub(crate) fn listings(bytes: &[u8]) {
    let _ = (npm::listing(bytes), crates::listing(bytes));
    if let Ok(page) = "https://pypi.registry.invalid/simple/a/".parse() {
        let _ = pypi::listing(&page, "a", bytes);
    }
}

pub(crate) fn settings(text: &str) {
    npm_settings::fuzz(text);
    pypi_settings::fuzz(text);
    maven::fuzz(text);
    pypi::fuzz(text);
}
