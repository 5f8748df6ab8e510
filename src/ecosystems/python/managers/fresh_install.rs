//! Projects without a lockfile. Only their declared ranges can be edited, so a package that another
//! holds back moves when that one does.

use super::pip::Pip;
use crate::ecosystems::shared::applying::upgrade_holders_in_words;
use crate::fix::{Job, PackageManager};
use crate::plan::{Change, Recipe};

pub(crate) struct FreshInstall;

impl Recipe for FreshInstall {
    fn override_in_words(&self, change: &Change) -> Option<String> {
        upgrade_holders_in_words(change)
    }

    fn afterwards(&self) -> &'static str {
        "install again"
    }
}

impl PackageManager for FreshInstall {
    fn apply(&self, job: &Job) -> anyhow::Result<()> {
        Pip.apply(job)
    }

    fn locks(&self) -> bool {
        false
    }
}
