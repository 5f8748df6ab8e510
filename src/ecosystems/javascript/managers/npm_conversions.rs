//! Version 1 lockfiles that npm has written in version 2. Version 1 lacks metadata that npm would
//! otherwise fetch for every package on every run, which takes ten times as long.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Mutex;
use std::time::Duration;

use itertools::{Itertools, chain};
use serde::{Deserialize, Serialize};
use url::Url;

use crate::fix::Job;
use crate::resolve::Cache;
use crate::system::threads;

/// Converting also brings a stale lockfile into line with its manifest, from that day's releases.
const MAX_AGE: Duration = Duration::from_secs(24 * 3600);

/// The tree of a version 1 lockfile, written in version 2.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct ConvertedLockfile {
    pub(super) text: String,
    pub(super) peers: PeerRanges,
}

/// The npm that wrote version 1 did not enforce peer ranges. A project that has never met them is
/// locked as that npm would, but one that does must go on meeting them.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum PeerRanges {
    Untested,
    Met,
    NeverMet,
}

#[derive(Default)]
pub(super) struct Conversions {
    /// By the text of the version 1 lockfile.
    of_this_run: Mutex<HashMap<String, ConvertedLockfile>>,
    /// For the `fix` that follows a dry run, or a run that stopped.
    stored: Option<Cache>,
}

/// All that a conversion depends on, in the project's files.
pub(super) struct ConversionInputs(String);

impl ConversionInputs {
    pub(super) fn read(Job { scratch, graph, .. }: &Job) -> anyhow::Result<Self> {
        let manifests = graph.projects.iter().filter_map(|project| project.manifest.clone());
        let files = chain([graph.file.clone(), graph.file.with_file_name(".npmrc")], manifests);
        let texts: Vec<String> = files.map(|file| scratch.read(&file)).try_collect()?;
        Ok(Self(texts.join("\0")))
    }
}

impl Conversions {
    pub(super) fn stored_below(folder: &Path) -> Self {
        Self { stored: Some(Cache::new(folder.join("npm-lockfiles-1"))), ..Self::default() }
    }

    pub(super) fn recall(&self, version_1: &str) -> Option<ConvertedLockfile> {
        threads::lock(&self.of_this_run).get(version_1).cloned()
    }

    pub(super) fn remember(&self, version_1: String, converted: ConvertedLockfile) {
        threads::lock(&self.of_this_run).insert(version_1, converted);
    }

    pub(super) fn load(&self, inputs: &ConversionInputs) -> Option<ConvertedLockfile> {
        let entry = self.stored.as_ref()?.get(&inputs.0).filter(|entry| entry.age < MAX_AGE)?;
        postcard::from_bytes(&entry.bytes).ok()
    }

    pub(super) fn store(&self, inputs: &ConversionInputs, converted: &ConvertedLockfile) {
        if let Some(cache) = self.stored.as_ref().filter(|_| !may_hold_secret(&converted.text))
            && let Ok(bytes) = postcard::to_stdvec(converted)
        {
            cache.put(&inputs.0, &bytes);
        }
    }
}

/// Whether some package's address has a query, a password, or a user name that may be a token.
fn may_hold_secret(lockfile: &str) -> bool {
    let values = lockfile.split("\"resolved\":").skip(1).filter_map(|rest| rest.split('"').nth(1));
    values.filter_map(|value| Url::parse(value).ok()).any(|url| {
        url.query().is_some() || url.password().is_some() || !matches!(url.username(), "" | "git")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lockfile_with_a_credential_is_not_stored() {
        for (address, is_stored) in [
            ("https://registry.example/@a/b/-/b-1.0.0.tgz", true),
            ("git+ssh://git@forge.example/a/b.git#0a1b", true),
            ("git+https://token@forge.example/a/b.git#0a1b", false),
            ("https://git:password@registry.example/b-1.0.0.tgz", false),
            ("https://registry.example/b-1.0.0.tgz?key=1", false),
        ] {
            let folder = tempfile::tempdir().unwrap();
            let conversions = Conversions::stored_below(folder.path());
            let text = format!(r#"{{"packages": {{"b": {{"resolved": "{address}"}}}}}}"#);
            let inputs = ConversionInputs("the files".into());
            conversions.store(&inputs, &ConvertedLockfile { text, peers: PeerRanges::Met });
            assert_eq!(conversions.load(&inputs).is_some(), is_stored, "{address}");
        }
    }
}
