//! How old a release must be before uv or Poetry takes it.

use std::collections::HashMap;

use toml::Value;
use tracing::debug;

use super::index::Index;
use super::project::{ProjectFiles, Tool, entries, items};
use crate::model::Ecosystem;
use crate::resolve::Cutoff;
use crate::system::environment::variable;

#[derive(Default)]
pub(crate) struct ReleaseAge {
    general: Option<Cutoff>,
    /// The packages with a limit of their own, or with none.
    by_package: HashMap<String, Option<Cutoff>>,
    /// The names or addresses of the indexes whose releases have no limit.
    exempt_indexes: Vec<String>,
}

impl ReleaseAge {
    pub(super) fn read(files: &ProjectFiles) -> Self {
        let age = match files.tool {
            Tool::Uv => Self::of_uv(files),
            Tool::Poetry => Self::of_poetry(files),
            Tool::Pip | Tool::Pdm | Tool::Pipenv => Self::default(),
        };
        if let Some(Cutoff { setting, .. }) = &age.general {
            debug!("{:?} limits the age of releases: {setting}", files.tool);
        }
        age
    }

    /// The limit for a package that may come from any of these indexes.
    pub(crate) fn cutoff(&self, package: &str, indexes: &[Index]) -> Option<&Cutoff> {
        let is_exempt = |index: &Index| {
            self.exempt_indexes.iter().any(|exempt| {
                index.name.as_ref().is_some_and(|name| name.eq_ignore_ascii_case(exempt))
                    || index.url.as_str().trim_end_matches('/') == exempt.trim_end_matches('/')
            })
        };
        let general = self.general.as_ref().filter(|_| !indexes.iter().any(is_exempt));
        self.by_package.get(package).map_or(general, Option::as_ref)
    }

    fn of_uv(files: &ProjectFiles) -> Self {
        // `false`, which lifts the limit, is neither a time nor an age.
        let cutoff = |key: &str, value: &str| {
            Cutoff::at(key, value).or_else(|| Cutoff::of_age(key, value, Cutoff::DAYS))
        };
        let in_file = || files.setting(&["exclude-newer"]).map(plain);
        let general = variable("UV_EXCLUDE_NEWER").or_else(in_file);
        let mut by_package = HashMap::new();
        for settings in files.own.iter().chain([&files.users]) {
            for (package, value) in entries(settings.get("exclude-newer-package")) {
                let own = cutoff(&format!("exclude-newer-package.{package}"), &plain(value));
                by_package.entry(normalized(package)).or_insert(own);
            }
        }
        let general = general.and_then(|value| cutoff("exclude-newer", &value));
        Self { general, by_package, exempt_indexes: Vec::new() }
    }

    fn of_poetry(files: &ProjectFiles) -> Self {
        let values = |key: &str| {
            let name = format!("POETRY_SOLVER_{}", key.to_ascii_uppercase().replace('-', "_"));
            let in_file = || items(files.setting(&["solver", key])).iter().map(plain).collect();
            let written: Vec<_> = variable(&name).map_or_else(in_file, |value| vec![value]);
            let parts = written.iter().flat_map(|value| value.split(','));
            parts.map(|part| part.trim().to_owned()).collect::<Vec<_>>()
        };
        let days = values("min-release-age").pop().filter(|days| days != "0");
        let exempt = values("min-release-age-exclude");
        Self {
            general: days
                .and_then(|days| Cutoff::of_age("solver.min-release-age", &days, Cutoff::DAYS)),
            by_package: exempt.iter().map(|package| (normalized(package), None)).collect(),
            exempt_indexes: values("min-release-age-exclude-source"),
        }
    }
}

fn normalized(package: &str) -> String {
    Ecosystem::PyPi.normalize(package).into_owned()
}

/// A string without its quotes, or a number or date as it is written.
fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}
