//! Lists a package's releases from the repositories that Composer would ask.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use itertools::Itertools;
use serde_json::{Map, Value};
use url::Url;

use crate::ecosystems::shared::runs_on::excluding_range;
use crate::ecosystems::shared::user_settings::is_safe_for_login;
use crate::inventory::FileTree;
use crate::model::{Ecosystem, Graph, NewerPlatform, Requirement, Version};
use crate::resolve::{
    Entry, Fetcher, Listing, MAX_LISTING_AGE, Presence, Registry, Release, ReleaseDependency,
    ReleaseFiles, Releases, fetch,
};
use crate::syntax::text;
use crate::system::environment::variable;
use crate::system::http::basic;
use crate::system::threads::Memo;

struct Repositories {
    /// As `composer.json` writes them. The first that has a package answers for it.
    all: Vec<Value>,
    /// The locked packages that no server vouches for. They may be forks from git.
    from_elsewhere: HashSet<String>,
    /// The oldest PHP that the project supports, if it says.
    php: Option<Version>,
    /// The user's `auth.json` and `COMPOSER_AUTH`.
    logins: Vec<Value>,
    /// Each server's `packages.json`.
    roots: Memo<String, Result<Arc<Value>, String>>,
    fetcher: Arc<Fetcher>,
}

pub(super) fn connect(
    tree: &FileTree,
    graph: &Graph,
    fetcher: Arc<Fetcher>,
) -> Result<Box<dyn Registry>> {
    let json = |text: Option<String>| -> Value {
        text.and_then(|text| text.parse().ok()).unwrap_or_default()
    };
    let own = |path: &Path| json(tree.read(path).ok().flatten());
    let users = |name: &str| json(homes().find_map(|home| text::read(&home.join(name)).ok()));
    let (lock, manifest) = (own(&graph.file), own(&graph.file.with_file_name("composer.json")));
    let locked = items(&lock["packages"]).chain(items(&lock["packages-dev"])).collect_vec();
    let config = users("config.json");
    let mut all = items(&manifest["repositories"])
        .chain(items(&config["repositories"]))
        .cloned()
        .collect_vec();
    if !all.iter().any(turns_default_off) {
        all.extend(repositories_of(&locked));
    }

    let has_forks = all.iter().any(|repository| {
        matches!(repository["type"].as_str(), Some("vcs" | "git" | "github" | "gitlab"))
    });
    let unvouched =
        locked.iter().filter(|package| has_forks && package["notification-url"].is_null());
    let from_elsewhere =
        unvouched.filter_map(|package| package["name"].as_str()).map(str::to_owned).collect();
    let (php, logins) =
        (oldest_php(&manifest, &locked), vec![json(variable("COMPOSER_AUTH")), users("auth.json")]);
    Ok(Box::new(Repositories { all, from_elsewhere, php, logins, roots: Memo::default(), fetcher }))
}

/// In a table of repositories the default's entry is `false`; in a list, a table of just that.
fn turns_default_off(entry: &Value) -> bool {
    *entry == false || (entry["type"].is_null() && items(entry).any(|value| *value == false))
}

/// The default repository is in no setting, but each package that came from it names it.
fn repositories_of(locked: &[&Value]) -> Vec<Value> {
    let notified =
        locked.iter().filter_map(|package| Url::parse(package["notification-url"].as_str()?).ok());
    let origins = notified.map(|url| url.origin().ascii_serialization()).unique();
    origins.map(|url| serde_json::json!({ "type": "composer", "url": url })).collect()
}

/// The one that `config.platform` sets, else the oldest line that the project and all that it locks
/// allow, at its last release.
fn oldest_php(manifest: &Value, locked: &[&Value]) -> Option<Version> {
    let version = |text: &str| Version::parse(Ecosystem::Packagist, text).ok();
    if let Some(set) = manifest["config"]["platform"]["php"].as_str() {
        return version(set);
    }
    let range = |package: &Value| {
        Requirement::parse(Ecosystem::Packagist, package["require"]["php"].as_str()?)
    };
    let ranges = locked.iter().copied().filter_map(range).chain([range(manifest)?]).collect_vec();
    let lines = [(5, 2..=6), (7, 0..=4), (8, 0..=9), (9, 0..=9)].into_iter();
    let lines =
        lines.flat_map(|(major, minors)| minors.map(move |minor| format!("{major}.{minor}.99")));
    lines.filter_map(|text| version(&text)).find(|php| ranges.iter().all(|range| range.allows(php)))
}

/// Where the user's settings may be.
fn homes() -> impl Iterator<Item = PathBuf> {
    let under = |name, folder| variable(name).map(|base| Path::new(&base).join(folder));
    let in_home = |folder| std::env::home_dir().map(|home| home.join(folder));
    let homes = match variable("COMPOSER_HOME") {
        Some(named) => vec![Some(named.into())],
        None => vec![
            under("APPDATA", "Composer"),
            under("XDG_CONFIG_HOME", "composer"),
            in_home(".config/composer"),
            in_home(".composer"),
        ],
    };
    homes.into_iter().flatten()
}

/// The items of a list, or the values of a table: Composer takes either.
fn items(value: &Value) -> impl Iterator<Item = &Value> {
    let in_table = value.as_object().into_iter().flat_map(Map::values);
    value.as_array().into_iter().flatten().chain(in_table)
}

impl Registry for Repositories {
    fn releases(&self, name: &str) -> Result<Releases> {
        let is_plain = |part: &str| {
            part.starts_with(|first: char| first.is_ascii_alphanumeric())
                && part.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte))
        };
        ensure!(name.split('/').all(is_plain), "it is not a package's name");
        if self.from_elsewhere.contains(name) {
            return Ok(Listing::default().into_releases(Ecosystem::Packagist));
        }
        for repository in self.all.iter().filter(|repository| may_have(repository, name)) {
            let found = match (repository["type"].as_str(), repository["url"].as_str()) {
                (Some("composer"), Some(address)) => self.on_server(address, name)?,
                (Some("package"), _) => written_out(&repository["package"], name),
                _ => None,
            };
            if let Some(listing) = found {
                return Ok(listing.into_releases(Ecosystem::Packagist));
            }
        }
        bail!("no repository has it")
    }

    fn has_unlisted(&self, name: &str, _version: &Version) -> bool {
        self.from_elsewhere.contains(name)
    }

    fn newer_platform(
        &self,
        _name: &str,
        release: &Release,
        _: Option<&Release>,
    ) -> Option<NewerPlatform> {
        let php = self.php.as_ref()?;
        let range = excluding_range(release, Ecosystem::Packagist, php)?;
        let supported = format!("PHP {}", php.as_str().trim_end_matches(".99"));
        Some(NewerPlatform::Range { field: "require.php", range, supported })
    }
}

/// Whether a repository's `only` and `exclude` patterns let it serve a package.
fn may_have(repository: &Value, name: &str) -> bool {
    let lists = |key: &str| {
        let mut globs = items(&repository[key])
            .filter_map(|pattern| globset::Glob::new(pattern.as_str()?).ok());
        globs.any(|glob| glob.compile_matcher().is_match(name))
    };
    (repository["only"].is_null() || lists("only")) && !lists("exclude")
}

/// The releases in a repository of the type `package`, which holds one or a list.
fn written_out(packages: &Value, name: &str) -> Option<Listing> {
    let all = packages.as_array().map_or(std::slice::from_ref(packages), Vec::as_slice);
    let releases = all.iter().filter(|release| release["name"] == name).cloned().collect_vec();
    (!releases.is_empty()).then(|| listing(&releases.into(), false))
}

impl Repositories {
    fn on_server(&self, address: &str, name: &str) -> Result<Option<Listing>> {
        let (server, in_address) = fetch::address(address.trim_end_matches("packages.json"))?;
        let get = |url: &Url| {
            let login = in_address.clone().filter(|_| url.origin() == server.origin());
            let login = login.or_else(|| self.login(url));
            self.fetcher.get(url, "application/json", login.as_deref())
        };
        let url = server.join("packages.json")?;
        let root = self.roots.get(url.to_string(), || {
            let fetch = || get(&url)?.context("it is not a Composer repository");
            let body = self.fetcher.cached(url.as_str(), MAX_LISTING_AGE, fetch);
            let root = body.and_then(|body| Ok(Arc::new(serde_json::from_slice(&body)?)));
            root.map_err(|error| format!("{error:#}"))
        });
        let root = root.map_err(anyhow::Error::msg)?;
        let in_document = |document: &Value| {
            let versions = document["packages"].get(name)?;
            Some(listing(versions, document["minified"].is_string()))
        };
        if let Some(listing) = in_document(&root) {
            return Ok(Some(listing));
        }
        let Some(pattern) = root["metadata-url"].as_str() else {
            let is_split = ["includes", "providers-url"].iter().any(|key| !root[key].is_null());
            ensure!(!is_split, "the repository has only Composer 1's metadata");
            return Ok(None);
        };
        let url = server.join(&pattern.replace("%package%", name))?;
        self.fetcher.cached(url.as_str(), MAX_LISTING_AGE, || {
            let Some(body) = get(&url)? else { return Ok(None) };
            Ok(in_document(&serde_json::from_slice(&body).context("the answer is not JSON")?))
        })
    }

    /// The `Authorization` value that the user keeps for an address's host.
    fn login(&self, url: &Url) -> Option<String> {
        let host = is_safe_for_login(url).then(|| url.authority())?;
        self.logins.iter().find_map(|logins| {
            let (pair, token) = (&logins["http-basic"][host], logins["bearer"][host].as_str());
            let pair = pair["username"].as_str().zip(pair["password"].as_str());
            pair.map(|(user, password)| basic(user, password))
                .or(token.map(|token| format!("Bearer {token}")))
        })
    }
}

/// In minified metadata, a release has only the fields in which it differs from the one before.
pub(super) fn listing(versions: &Value, is_minified: bool) -> Listing {
    let mut requires = &Value::Null;
    let releases = items(versions).filter_map(|release| {
        requires =
            release.get("require").unwrap_or(if is_minified { requires } else { &Value::Null });
        let version = release["version"].as_str()?.trim_start_matches('v');
        // A name without a vendor is PHP itself or an extension.
        let packages =
            requires.as_object().into_iter().flatten().filter(|(name, _)| name.contains('/'));
        let needs = packages.filter_map(|(name, range)| {
            let range = range
                .as_str()
                .map(|range| if range == "self.version" { version } else { range })?;
            // No package has such a name; another one provides it.
            let is_virtual = name.ends_with("-implementation");
            let presence = if is_virtual { Presence::Conditional } else { Presence::Always };
            Some(ReleaseDependency::new(name, range, presence))
        });
        let runs_on = requires["php"].as_str().map(str::to_owned);
        let files = Some(ReleaseFiles { runs_on, ..ReleaseFiles::default() });
        Some((
            Entry { version: version.to_owned(), files, ..Entry::default() },
            Some(needs.collect()),
        ))
    });
    releases.collect()
}
