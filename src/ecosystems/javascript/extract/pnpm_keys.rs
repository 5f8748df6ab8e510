//! The keys under which `pnpm-lock.yaml` lists packages.

use super::specifier::{named_registry, split_name};

/// How a version of the format spells a package's key.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum KeySyntax {
    /// `/name/1.0.0_peer@2.0.0`
    V5,
    /// `/name@1.0.0(peer@2.0.0)`
    V6,
    /// `name@1.0.0` or `name@registry:1.0.0`, with the edges apart under `snapshots`.
    V9,
}

impl KeySyntax {
    /// The name and version in a key. Before version 9, a registry's host may come first.
    pub(super) fn split(self, key: &str) -> Option<(&str, &str)> {
        let key = without_peers(key);
        let path = || key.split_once('/').map(|(_, path)| path);
        match self {
            Self::V9 => {
                let (name, version) = split_name(key.trim_start_matches('/'));
                Some((name, named_registry(version).map_or(version, |(_, version)| version)))
            }
            Self::V6 => path().map(split_name),
            Self::V5 => {
                let (name, reference) = path()?.rsplit_once('/')?;
                Some((name, reference.split('_').next()?))
            }
        }
    }

    /// The key of the package that a dependency `name: reference` points to.
    pub(super) fn key(self, name: &str, reference: &str) -> String {
        match self {
            Self::V5 => ["/", name, "/", reference].concat(),
            Self::V6 => ["/", name, "@", reference].concat(),
            Self::V9 => [name, "@", reference].concat(),
        }
    }
}

pub(super) fn is_version(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_digit()) && text.contains('.') && !text.contains('/')
}

pub(super) fn without_peers(key: &str) -> &str {
    key.split_once('(').filter(|_| key.ends_with(')')).map_or(key, |(package, _)| package)
}
