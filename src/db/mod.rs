//! Feeds in, index out.

use std::path::PathBuf;
use std::sync::Arc;

use jiff::civil::Date;

use crate::advisory::{Flaw, Ssvc};
use crate::ecosystem::Ecosystem;
use crate::progress::Progress;
use crate::version::Version;

#[derive(Clone, Debug)]
pub(crate) struct Options {
    /// The cache folder: `--db`, or the user's default. Registry metadata lives below it too.
    pub(crate) dir: PathBuf,
    pub(crate) feeds: Option<String>,
    pub(crate) offline: bool,
    pub(crate) today: Date,
}

/// Advisory data, open for look-ups from any thread.
pub(crate) struct Database {}

impl Database {
    /// Opens the index of each ecosystem, fetching what is missing or due. Missing or old data
    /// is not an error: it shows in [`Status::gaps`], and the built-in table stands in.
    pub(crate) fn open(
        options: &Options,
        ecosystems: &[Ecosystem],
        progress: &dyn Progress,
    ) -> anyhow::Result<Self> {
        todo!()
    }

    /// Announces the look-ups that follow, so that a remote source can batch them.
    pub(crate) fn prefetch(
        &self,
        packages: &[(Ecosystem, &str, Option<&Version>)],
    ) -> anyhow::Result<()> {
        Ok(())
    }

    /// Every flaw of any version of a package, in a stable order. `name` need not be normalized.
    pub(crate) fn flaws(&self, ecosystem: Ecosystem, name: &str) -> anyhow::Result<Vec<Arc<Flaw>>> {
        todo!()
    }

    /// CISA's SSVC values for a KEV CVE. Empty where they cannot be had.
    pub(crate) fn ssvc(&self, cve: &str) -> Ssvc {
        Ssvc::default()
    }

    /// Ask after the look-ups: one of them may have found damage.
    pub(crate) fn status(&self) -> Status {
        todo!()
    }
}

/// Which data answered, and how far it can be trusted.
#[derive(Clone, Debug, Default, serde::Serialize)]
pub(crate) struct Status {
    pub(crate) feeds: Vec<FeedStatus>,
    /// Reasons why this data cannot support a pass.
    pub(crate) gaps: Vec<String>,
    pub(crate) warnings: Vec<String>,
}

#[derive(Clone, Debug, serde::Serialize)]
pub(crate) struct FeedStatus {
    /// `OSV npm`, `KEV`, `EPSS` or `built-in KEV table`.
    pub(crate) name: String,
    /// A date or catalogue version to show. Never an age by the clock: output is repeatable.
    pub(crate) version: String,
    /// Identifies the content, for certificates.
    pub(crate) digest: String,
}
