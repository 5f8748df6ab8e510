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
use crate::ecosystems::javascript::extract::workspace::root_of;
use crate::ecosystems::javascript::formats::{PNPM, YARN_BERRY, is_manifest};
use crate::ecosystems::shared::default_registry::default_registry;
use crate::inventory::FileTree;
use crate::model::{Ecosystem, Graph};
use crate::resolve::{Cutoff, Fetcher, MAX_LISTING_AGE, fetch};
use crate::system::environment::{ask_program, variable};
use crate::system::http;
use crate::system::paths::folder_of;

/// What an installed package manager says that its registry is.
static INSTALLED: LazyLock<Option<String>> = LazyLock::new(|| {
    ["npm", "pnpm", "yarn"].into_iter().find_map(|program| {
        let address = ask_program(program, &["config", "get", "registry"])?;
        debug!("the default registry is {}, from {program}", redacted(&address));
        Some(address)
    })
});

/// The registry for a project whose settings name none. Starting npm takes longer than all the rest
/// of a warm check, so its answer is cached, unless that holds a credential.
fn fallback_registry(fetcher: &Fetcher) -> Option<String> {
    let is_public = |text: &String| {
        fetch::address(text).is_ok_and(|(url, login)| login.is_none() && url.query().is_none())
    };
    let set_up = ["PATH", "npm_config_globalconfig", "NPM_CONFIG_GLOBALCONFIG"].map(variable);
    let key = format!("npm:default-registry {set_up:?}");
    let cached = fetcher.cached(&key, MAX_LISTING_AGE, || Ok(INSTALLED.clone().filter(is_public)));
    cached.ok().flatten().or_else(|| INSTALLED.clone()).or_else(|| default_registry(Ecosystem::Npm))
}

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
    pub(super) fn read(tree: &FileTree, graph: &Graph, fetcher: &Fetcher) -> anyhow::Result<Self> {
        let folder = match is_manifest(&graph.file) {
            true => root_of(tree, &graph.file),
            false => folder_of(&graph.file).to_owned(),
        };
        let mut trusted = config::of_user(graph.format);

        // A project's settings that name a variable are dropped: expanding them would let it send
        // any secret in the environment to its own server.
        let text = tree.read(&folder.join(".npmrc"))?;
        let mut project = config::npmrc(&text.unwrap_or_default());
        let yaml_name = match graph.format {
            YARN_BERRY => Some(".yarnrc.yml"),
            PNPM => Some("pnpm-workspace.yaml"),
            _ => None,
        };
        if let Some(name) = yaml_name {
            project.extend(tree.open(&folder.join(name))?.iter().flat_map(config::yaml));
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
        if !values.contains_key("registry") {
            values
                .extend(fallback_registry(fetcher).map(|address| ("registry".to_owned(), address)));
        }
        Ok(Self { values, trusted, named_registries, release_age })
    }

    pub(super) fn installs_peers(&self) -> bool {
        self.values.get("legacy-peer-deps").is_none_or(|value| value != "true")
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
        let text = scoped.or_else(|| self.values.get("registry"));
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
