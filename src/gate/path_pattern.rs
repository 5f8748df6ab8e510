//! The `path` of a waiver or of an accepted gap.

use std::path::Path;
use std::sync::OnceLock;

use anyhow::ensure;
use globset::{Glob, GlobBuilder, GlobMatcher};
use serde::{Deserialize, Serialize};

use crate::system::paths::slashed_pattern;

const MAX_LENGTH: usize = 4096;

/// A lockfile, a folder or a glob, from the current folder.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct PathPattern {
    glob: Glob,
    /// Compiled on first use, since most waivers of a long list never need theirs.
    matcher: OnceLock<GlobMatcher>,
}

impl TryFrom<String> for PathPattern {
    type Error = anyhow::Error;

    fn try_from(text: String) -> anyhow::Result<Self> {
        ensure!(text.len() <= MAX_LENGTH, "it is longer than the limit of {MAX_LENGTH} bytes");
        let text = slashed_pattern(&text);
        let text = text.trim_start_matches("./").trim_matches('/');
        let mut glob = GlobBuilder::new(if text == "." { "**" } else { text });
        let glob = glob.literal_separator(true).backslash_escape(true).build()?;
        Ok(Self { glob, matcher: OnceLock::new() })
    }
}

impl Serialize for PathPattern {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

impl PathPattern {
    /// Whether it matches the file or a folder above it.
    pub(super) fn covers(&self, file: &Path) -> bool {
        let text = self.as_str();
        let Some(first_wildcard) = text.find(['*', '?', '[', '{', '\\']) else {
            return file.starts_with(text);
        };
        let folder = text[..first_wildcard].rsplit_once('/').map_or("", |(folder, _)| folder);
        let matcher = || self.matcher.get_or_init(|| self.glob.compile_matcher());
        file.starts_with(folder) && file.ancestors().any(|ancestor| matcher().is_match(ancestor))
    }

    pub(super) fn as_str(&self) -> &str {
        self.glob.glob()
    }
}
