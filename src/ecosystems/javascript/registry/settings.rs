//! Which npm registry a project uses, with what credentials, and how old a release must be.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use anyhow::Context;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use tracing::debug;
use url::Url;

use super::config::{self, Values, without_scheme};
use super::release_age::ReleaseAge;
use crate::ecosystems::javascript::extract::package_json::named_registries;
use crate::ecosystems::javascript::formats::{PNPM, YARN_BERRY};
use crate::ecosystems::shared::default_registry::default_registry;
use crate::inventory::FileTree;
use crate::model::{Ecosystem, Graph};
use crate::resolve::{Cutoff, fetch};
use crate::system::environment::ask_program;
use crate::system::http;

/// The registry that an installed package manager uses when no setting names one.
static DEFAULT: LazyLock<Option<String>> = LazyLock::new(|| {
    let installed = ["npm", "pnpm", "yarn"].into_iter().find_map(|program| {
        let address = ask_program(program, &["config", "get", "registry"])?;
        debug!("the default registry is {}, from {program}", redacted(&address));
        Some(address)
    });
    installed.or_else(|| default_registry(Ecosystem::Npm))
});

pub(super) struct Settings {
    /// The user's settings, overridden by the project's, overridden by the environment's.
    values: Values,
    /// The same without the project's. Credentials are taken only from these.
    trusted: Values,
    /// The name of the registry for each package that the project takes from a named one.
    named_registries: BTreeMap<String, String>,
    pub(super) release_age: ReleaseAge,
}

impl Settings {
    pub(super) fn read(tree: &FileTree, graph: &Graph) -> anyhow::Result<Self> {
        let mut trusted = config::of_user(graph.format);

        // A project's settings that name a variable are dropped: expanding them would let it send
        // any secret in the environment to its own server.
        let text = tree.read(&graph.file.with_file_name(".npmrc"))?;
        let mut project = config::npmrc(&text.unwrap_or_default());
        let yaml_name = match graph.format {
            YARN_BERRY => Some(".yarnrc.yml"),
            PNPM => Some("pnpm-workspace.yaml"),
            _ => None,
        };
        if let Some(name) = yaml_name {
            project
                .extend(tree.open(&graph.file.with_file_name(name))?.iter().flat_map(config::yaml));
        }
        project.retain(|_, value| !value.contains("${"));

        let environment = config::environment(graph.format);
        let mut values = trusted.clone();
        values.extend(project.clone().into_iter().chain(environment.clone()));
        trusted.extend(environment.clone());
        let release_age = ReleaseAge::new(&values, graph);

        let layers = [(&environment, "the environment"), (&project, "the project's settings")];
        let origin = |key: &str| {
            let layer = layers.iter().find(|(values, _)| values.contains_key(key));
            layer.map_or("the user's settings", |&(_, origin)| origin)
        };
        let file = graph.file.display();
        let names_registry = |key: &str| key.rsplit(':').next() == Some("registry");
        for (key, text) in values.iter().filter(|(key, _)| names_registry(key)) {
            debug!("{file} has {key} = {}, from {}", redacted(text), origin(key));
        }
        if let Some(Cutoff { setting, .. }) = &release_age.cutoff {
            // `setting` reads `key = value`.
            let key = config::kebab_case(setting.split(' ').next().unwrap_or_default());
            let origin = if values.contains_key(&key) { origin(&key) } else { "its default" };
            debug!("{file} limits the age of releases: {setting}, from {origin}");
        }
        let projects = graph.projects.iter().filter(|_| graph.format == PNPM);
        let manifests = projects.filter_map(|project| project.manifest.as_ref());
        let named_registries = manifests.flat_map(|path| named_registries(tree, path)).collect();
        Ok(Self { values, trusted, named_registries, release_age })
    }

    /// The address for a package, and the `Authorization` value if the user has one for it.
    pub(super) fn registry_of(&self, name: &str) -> anyhow::Result<(Url, Option<String>)> {
        let scope_key = name.split_once('/').map(|(scope, _)| format!("{scope}:registry"));
        let scoped = match self.named_registries.get(name) {
            // The package of that name in any other registry is another package.
            Some(registry) => {
                let address = self.values.get(&config::named_registry_key(registry));
                Some(
                    address
                        .with_context(|| format!("no setting names the registry `{registry}`"))?,
                )
            }
            None => scope_key.and_then(|key| self.values.get(&key)),
        };
        let text = scoped.or_else(|| self.values.get("registry")).or_else(|| DEFAULT.as_ref());
        let text = text.context("no npm registry is set up; set npm_config_registry")?;
        let (url, in_address) = fetch::address(text)?;
        let authorization = in_address.or_else(|| self.authorization(&url));
        Ok((url, authorization))
    }

    /// Credentials are filed under `//host/path/`, and the longest path that fits counts.
    fn authorization(&self, url: &Url) -> Option<String> {
        // Credentials go over plain HTTP only to an origin that the user's own settings name, or a
        // project could expose them by changing `https` to `http`.
        let mut trusted_urls = self.trusted.values().filter_map(|value| fetch::address(value).ok());
        if url.scheme() != "https" && !trusted_urls.any(|(own, _)| own.origin() == url.origin()) {
            return None;
        }
        let path = without_scheme(url.as_str());
        let mut prefixes = path.rmatch_indices('/').flat_map(|(i, _)| [&path[..=i], &path[..i]]);
        prefixes.find_map(|prefix| {
            let value = |key: &str| {
                self.trusted.get(&format!("{prefix}:{key}")).filter(|value| !value.is_empty())
            };
            let password = || String::from_utf8(STANDARD.decode(value("_password")?).ok()?).ok();
            (value("_authToken").map(|token| format!("Bearer {token}")))
                .or_else(|| value("_auth").map(|pair| format!("Basic {pair}")))
                .or_else(|| Some(http::basic(value("username")?, &password()?)))
        })
    }
}

/// An address for the log. Text that does not parse as one might be a secret, so it is left out.
fn redacted(text: &str) -> String {
    fetch::address(text).map_or("no address".into(), |(url, _)| http::redact(url.as_str()))
}
