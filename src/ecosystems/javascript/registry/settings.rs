//! Which npm registry a project uses, with what credentials, and how old a release must be.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use anyhow::Context;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use itertools::Itertools;
use tracing::debug;
use url::Url;

use crate::ecosystems::javascript::formats::{NPM, PNPM, YARN_BERRY};
use crate::ecosystems::shared::default_registry::default_registry;
use crate::ecosystems::shared::user_settings::read_user_file;
use crate::inventory::FileTree;
use crate::model::{Ecosystem, Graph};
use crate::resolve::{Cutoff, Release, fetch};
use crate::syntax::{Document, SourceFile};
use crate::system::environment::{ask_program, variable};
use crate::system::http;

/// Keys as `.npmrc` spells them.
type Values = BTreeMap<String, String>;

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
    pub(super) cutoff: Option<Cutoff>,
    /// Patterns for the packages that the cutoff does not apply to.
    exempt: Vec<String>,
}

impl Settings {
    pub(super) fn read(tree: &FileTree, graph: &Graph) -> anyhow::Result<Self> {
        let is_berry = graph.format == YARN_BERRY;
        let text = read_user_file(&["npm_config_userconfig", "NPM_CONFIG_USERCONFIG"], ".npmrc");
        let mut trusted = npmrc(&text);
        if is_berry {
            let text = read_user_file(&[], ".yarnrc.yml");
            trusted.extend(yaml(&SourceFile::new("~/.yarnrc.yml".as_ref(), text)));
        }
        trusted.values_mut().for_each(|value| *value = expand(value));

        // A project's settings that name a variable are dropped: expanding them would let it send
        // any secret in the environment to its own server.
        let text = tree.read(&graph.file.with_file_name(".npmrc"))?;
        let mut project = npmrc(&text.unwrap_or_default());
        let yaml_name = if is_berry { ".yarnrc.yml" } else { "pnpm-workspace.yaml" };
        project.extend(tree.open(&graph.file.with_file_name(yaml_name))?.iter().flat_map(yaml));
        project.retain(|_, value| !value.contains("${"));

        let environment = environment(is_berry);
        let mut values = trusted.clone();
        values.extend(project.clone().into_iter().chain(environment.clone()));
        trusted.extend(environment.clone());

        let age = |key: &str, unit: f64| Cutoff::of_age(key, values.get(key)?, unit);
        let minutes = |key| age(key, Cutoff::MINUTES);
        let (cutoff, exempt_key) = match graph.format {
            NPM => {
                let before = values.get("before").and_then(|time| Cutoff::at("before", time));
                (before.or_else(|| age("min-release-age", Cutoff::DAYS)), "min-release-age-exclude")
            }
            PNPM => {
                let age = minutes("minimumReleaseAge").or_else(|| minutes("minimum-release-age"));
                (age, "minimumReleaseAgeExclude")
            }
            YARN_BERRY => (minutes("npmMinimalAgeGate"), "npmPreapprovedPackages"),
            _ => (None, ""),
        };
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
        if let Some(Cutoff { setting, .. }) = &cutoff {
            // `setting` reads `key = value`.
            let key = setting.split(' ').next().unwrap_or_default();
            debug!("{file} limits the age of releases: {setting}, from {}", origin(key));
        }
        let exempt = values.get(exempt_key).map_or("", String::as_str).lines().map_into().collect();
        Ok(Self { values, trusted, cutoff, exempt })
    }

    /// The address for a package, and the `Authorization` value if the user has one for it.
    pub(super) fn registry_of(&self, name: &str) -> anyhow::Result<(Url, Option<String>)> {
        let scope_key = name.split_once('/').map(|(scope, _)| format!("{scope}:registry"));
        let scoped = scope_key.and_then(|key| self.values.get(&key));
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

    pub(super) fn is_exempt(&self, name: &str, release: &Release) -> bool {
        self.exempt.iter().any(|pattern| {
            let prefix = pattern.strip_suffix('*');
            prefix.map_or(pattern == name, |prefix| name.starts_with(prefix))
                || *pattern == format!("{name}@{}", release.version)
        })
    }
}

/// An address for the log. Text that does not parse as one might be a secret, so it is left out.
fn redacted(text: &str) -> String {
    fetch::address(text).map_or("no address".into(), |(url, _)| http::redact(url.as_str()))
}

/// An address without its scheme, ending in a slash.
fn without_scheme(address: &str) -> String {
    let rest = address.trim_start_matches("https:").trim_start_matches("http:");
    format!("{}/", rest.trim_end_matches('/'))
}

/// The settings in the text of an `.npmrc`.
fn npmrc(text: &str) -> Values {
    let lines = text.lines().map(str::trim).filter(|line| !line.starts_with(['#', ';']));
    let clean = |part: &str| part.trim().trim_matches(['"', '\'']).to_owned();
    let pairs = lines.filter_map(|line| line.split_once('='));
    pairs.map(|(key, value)| (clean(key), clean(value))).collect()
}

/// The settings in `.yarnrc.yml` or `pnpm-workspace.yaml`. Yarn's registries and tokens get the
/// keys that `.npmrc` has for them. A list becomes one value with an item on each line.
fn yaml(source: &SourceFile) -> Values {
    let mut values = Values::new();
    let documents = Document::yaml(source).unwrap_or_default();
    let Some(root) = documents.first().map(Document::root) else { return values };
    for (key, item) in root.entries().into_iter().flatten() {
        let value = item.text().map(str::to_owned).or_else(|| Some(item.texts().ok()?.join("\n")));
        values.extend(value.map(|value| (key.to_owned(), value)));
    }
    let scopes = root.get("npmScopes").entries().into_iter().flatten();
    let scopes = scopes.map(|(scope, item)| (format!("@{scope}:registry"), item));
    for (key, item) in scopes.chain([("registry".to_owned(), root)]) {
        if let Some(address) = item.get("npmRegistryServer").text() {
            values.insert(key, address.to_owned());
            values.extend(token_entry(address, item.get("npmAuthToken").text()));
        }
    }
    for (address, item) in root.get("npmRegistries").entries().into_iter().flatten() {
        values.extend(token_entry(address, item.get("npmAuthToken").text()));
    }
    values
}

/// A registry's token, as the entry that `.npmrc` would have for it.
fn token_entry(address: &str, token: Option<&str>) -> Option<(String, String)> {
    Some((format!("{}:_authToken", without_scheme(address)), token?.to_owned()))
}

/// The settings in `npm_config_*` variables, and in Yarn's if the project uses Yarn 2 or later.
fn environment(is_berry: bool) -> Values {
    let mut values = Values::new();
    for (name, value) in std::env::vars_os() {
        let (Some(name), Some(value)) = (name.to_str(), value.to_str()) else { continue };
        if let Some((prefix, key)) = name.split_at_checked("npm_config_".len())
            && prefix.eq_ignore_ascii_case("npm_config_")
            && !value.is_empty()
        {
            let is_address = key.starts_with("//");
            let key = if is_address { key.into() } else { key.to_lowercase().replace('_', "-") };
            values.insert(key, value.to_owned());
        }
    }
    if let Some(address) = variable("YARN_NPM_REGISTRY_SERVER").filter(|_| is_berry) {
        values.extend(token_entry(&address, variable("YARN_NPM_AUTH_TOKEN").as_deref()));
        values.insert("registry".to_owned(), address);
    }
    values
}

/// Replaces each `${NAME}` or `${NAME?}` with that environment variable, or with nothing if unset.
fn expand(value: &str) -> String {
    let value_of = |name: &str| variable(name.trim_end_matches('?')).unwrap_or_default();
    let mut parts = value.split("${");
    let start = parts.next().unwrap_or_default().to_owned();
    parts.fold(start, |done, part| match part.split_once('}') {
        Some((name, rest)) => done + &value_of(name) + rest,
        None => done + "${" + part,
    })
}

#[cfg(fuzzing)]
pub(crate) fn fuzz(text: &str) {
    let _ = (npmrc(text), yaml(&SourceFile::new("".as_ref(), text.to_owned())), expand(text));
}
