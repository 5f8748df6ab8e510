//! Projects without a lockfile. Only their declared ranges can be edited, so a package that another
//! holds back moves when that one does.

use itertools::Itertools;

use super::pip::Pip;
use crate::fix::{Job, PackageManager};
use crate::plan::{Change, Recipe};

pub(crate) struct FreshInstall;

impl Recipe for FreshInstall {
    fn override_in_words(&self, change @ Change { package, to, .. }: &Change) -> Option<String> {
        let holders = change.dependants_to_force().map(|holder| &holder.name).unique().join(", ");
        (!holders.is_empty())
            .then(|| format!("upgrade {holders} to a release that allows {package} {to}"))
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
