//! Which npm registry a project uses, with what credentials, and how old a release must be.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use anyhow::Context;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use url::Url;

use crate::ecosystems::javascript::formats::{NPM, PNPM, YARN_BERRY};
use crate::ecosystems::shared::user_settings::users_file;
use crate::inventory::FileTree;
use crate::model::Graph;
use crate::resolve::{Cutoff, Release, fetch};
use crate::syntax::{Document, SourceFile};
use crate::system::environment::{ask_program, variable};
use crate::system::http;

/// Keys as `.npmrc` spells them.
type Values = BTreeMap<String, String>;

pub(crate) struct Settings {
    /// The user's, then the project's, then the environment's.
    values: Values,
    /// Only these hold credentials.
    users: Values,
    pub(crate) cutoff: Option<Cutoff>,
    exempt: Vec<String>,
}

impl Settings {
    pub(crate) fn read(tree: &FileTree, graph: &Graph) -> anyhow::Result<Self> {
        let berry = graph.format == YARN_BERRY;
        let own = users_file(&["npm_config_userconfig", "NPM_CONFIG_USERCONFIG"], ".npmrc");
        let mut users = npmrc(&own);
        if berry {
            users.extend(yaml(&SourceFile::new(
                "~/.yarnrc.yml".as_ref(),
                users_file(&[], ".yarnrc.yml"),
            )));
        }
        users.values_mut().for_each(|value| *value = expand(value));

        // Variables are not expanded here, or a project could send any of them to its own server.
        let mut projects =
            npmrc(&tree.read(&graph.file.with_file_name(".npmrc"))?.unwrap_or_default());
        let more = if berry { ".yarnrc.yml" } else { "pnpm-workspace.yaml" };
        projects.extend(tree.open(&graph.file.with_file_name(more))?.iter().flat_map(yaml));
        projects.retain(|_, value| !value.contains("${"));

        let mut values = users.clone();
        values.extend(projects);
        let environment = environment(berry);
        values.extend(environment.clone());
        users.extend(environment);

        let age = |key: &str, unit: f64| Cutoff::of_age(key, values.get(key)?, unit);
        let (cutoff, exempt) = match graph.format {
            NPM => {
                let before = values.get("before").and_then(|it| Cutoff::at("before", it));
                (before.or_else(|| age("min-release-age", 86_400.0)), "min-release-age-exclude")
            }
            PNPM => {
                let age =
                    age("minimumReleaseAge", 60.0).or_else(|| age("minimum-release-age", 60.0));
                (age, "minimumReleaseAgeExclude")
            }
            YARN_BERRY => (age("npmMinimalAgeGate", 60.0), "npmPreapprovedPackages"),
            _ => (None, ""),
        };
        let exempt =
            values.get(exempt).iter().flat_map(|it| it.lines()).map(str::to_owned).collect();
        Ok(Self { values, users, cutoff, exempt })
    }

    /// The address for a package, and the `Authorization` value if the user has one for it.
    pub(crate) fn registry_of(&self, name: &str) -> anyhow::Result<(Url, Option<String>)> {
        static DEFAULT: OnceLock<Option<String>> = OnceLock::new();
        let installed = || {
            let ask = |program: &str| ask_program(program, &["config", "get", "registry"]);
            DEFAULT.get_or_init(|| ["npm", "pnpm", "yarn"].into_iter().find_map(ask)).as_ref()
        };
        let scoped =
            name.split_once('/').and_then(|it| self.values.get(&format!("{}:registry", it.0)));
        let text = scoped.or_else(|| self.values.get("registry")).or_else(installed);
        let (url, in_address) = fetch::address(text.context("no npm registry is set up")?)?;
        let authorization = in_address.or_else(|| self.authorization(&url));
        Ok((url, authorization))
    }

    /// Credentials are filed under `//host/path/`, and the longest path that fits counts.
    fn authorization(&self, url: &Url) -> Option<String> {
        // A project must not turn the user's address into one that sends them in the clear.
        let users_own = self
            .users
            .values()
            .any(|it| fetch::address(it).is_ok_and(|it| it.0.origin() == url.origin()));
        if url.scheme() != "https" && !users_own {
            return None;
        }
        let place = place(url.as_str());
        let mut prefixes =
            place.rmatch_indices('/').flat_map(|(at, _)| [&place[..=at], &place[..at]]);
        prefixes.find_map(|prefix| {
            let value =
                |key: &str| self.users.get(&format!("{prefix}:{key}")).filter(|it| !it.is_empty());
            let password = || String::from_utf8(STANDARD.decode(value("_password")?).ok()?).ok();
            (value("_authToken").map(|token| format!("Bearer {token}")))
                .or_else(|| value("_auth").map(|pair| format!("Basic {pair}")))
                .or_else(|| Some(http::basic(value("username")?, &password()?)))
        })
    }

    pub(crate) fn is_exempt(&self, name: &str, release: &Release) -> bool {
        self.exempt.iter().any(|pattern| {
            *pattern == format!("{name}@{}", release.version)
                || pattern
                    .strip_suffix('*')
                    .map_or(pattern == name, |start| name.starts_with(start))
        })
    }
}

/// An address without its scheme, ending in a slash.
fn place(address: &str) -> String {
    format!(
        "{}/",
        address.trim_start_matches("https:").trim_start_matches("http:").trim_end_matches('/')
    )
}

fn npmrc(text: &str) -> Values {
    let lines = text.lines().map(str::trim).filter(|line| !line.starts_with(['#', ';']));
    let clean = |part: &str| part.trim().trim_matches(['"', '\'']).to_owned();
    lines
        .filter_map(|line| line.split_once('='))
        .map(|(key, value)| (clean(key), clean(value)))
        .collect()
}

/// Yarn's and pnpm's settings. A list becomes lines.
fn yaml(source: &SourceFile) -> Values {
    let mut values = Values::new();
    let documents = Document::yaml(source).unwrap_or_default();
    let Some(root) = documents.first().map(Document::root) else { return values };
    for (key, item) in root.entries().into_iter().flatten() {
        let lines = || Some(item.texts().ok()?.collect::<Vec<_>>().join("\n"));
        values.extend(item.text().map(str::to_owned).or_else(lines).map(|it| (key.to_owned(), it)));
    }
    let scopes = root.get("npmScopes").entries().into_iter().flatten();
    let scopes = scopes.map(|(scope, item)| (format!("@{scope}:registry"), item));
    for (key, item) in scopes.chain([("registry".to_owned(), root)]) {
        if let Some(address) = item.get("npmRegistryServer").text() {
            values.insert(key, address.to_owned());
            values.extend(token(address, item.get("npmAuthToken").text()));
        }
    }
    for (address, item) in root.get("npmRegistries").entries().into_iter().flatten() {
        values.extend(token(address, item.get("npmAuthToken").text()));
    }
    values
}

fn token(address: &str, token: Option<&str>) -> Option<(String, String)> {
    Some((format!("{}:_authToken", place(address)), token?.to_owned()))
}

fn environment(berry: bool) -> Values {
    let mut values = Values::new();
    for (name, value) in std::env::vars_os() {
        let (Some(name), Some(value)) = (name.to_str(), value.to_str()) else { continue };
        if let Some((prefix, key)) = name.split_at_checked("npm_config_".len())
            && prefix.eq_ignore_ascii_case("npm_config_")
            && !value.is_empty()
        {
            let key = if key.starts_with("//") {
                key.to_owned()
            } else {
                key.to_lowercase().replace('_', "-")
            };
            values.insert(key, value.to_owned());
        }
    }
    if let Some(address) = variable("YARN_NPM_REGISTRY_SERVER").filter(|_| berry) {
        values.extend(token(&address, variable("YARN_NPM_AUTH_TOKEN").as_deref()));
        values.insert("registry".to_owned(), address);
    }
    values
}

/// Puts in the value of each `${NAME}`.
fn expand(value: &str) -> String {
    let mut parts = value.split("${");
    let start = parts.next().unwrap_or_default().to_owned();
    parts.fold(start, |done, part| match part.split_once('}') {
        Some((name, rest)) => {
            done + &variable(name.trim_end_matches('?')).unwrap_or_default() + rest
        }
        None => done + "${" + part,
    })
}

#[cfg(fuzzing)]
pub(crate) fn fuzz(text: &str) {
    let _ = (npmrc(text), yaml(&SourceFile::new("".as_ref(), text.to_owned())), expand(text));
}
