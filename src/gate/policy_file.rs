//! One of the files that a policy is read from.

use std::path::Path;

use anyhow::{Context, anyhow};

use super::Repository;
use crate::syntax::{SourceFile, text};
use crate::system::paths::{follow_links_into, normalize, slashed};

/// `kevgraph.toml`, or a file that it or an option names.
pub(super) struct PolicyFile {
    pub(super) name: String,
    source: SourceFile,
    /// It lies outside the repository, which chose it. It may be a secret, so no error quotes it.
    is_private: bool,
}

impl PolicyFile {
    /// `path` is its name, and `on_disk` the copy to read: the work tree's or a commit's.
    pub(super) fn read(path: &Path, on_disk: &Path, is_in_option: bool) -> anyhow::Result<Self> {
        let source = SourceFile::new(path, text::read(on_disk)?);
        source.check_item_limit()?;
        let Repository { root, current } = Repository::around(Path::new("."));
        let full = current.join(path);
        let is_outside = full.canonicalize().is_ok_and(|real| !real.starts_with(&root));
        let is_users_choice = is_in_option && follow_links_into(&root, &normalize(&full)).is_none();
        Ok(Self { name: slashed(path), source, is_private: is_outside && !is_users_choice })
    }

    /// `parser` gets the file's name and text.
    pub(super) fn parse<T>(
        &self,
        parser: impl Fn(&str, &str) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let parsed = match parser(&self.name, &self.source.text) {
            Err(_) if self.is_private => Err(anyhow!(
                "it is not valid, and lies outside the repository; name it in an option to see why"
            )),
            parsed => parsed,
        };
        parsed.with_context(|| self.name.clone())
    }

    pub(super) fn parse_toml<T>(
        &self,
        parser: fn(&str, &str) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        self.source.check_toml_limits()?;
        self.parse(parser)
    }
}
