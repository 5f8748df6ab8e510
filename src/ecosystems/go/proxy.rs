//! Lists a module's versions from the module proxy that the user's Go is set up to use.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use anyhow::{Context, ensure};
use globset::GlobBuilder;
use itertools::Itertools;
use url::Url;

use super::extract::STANDARD_LIBRARY;
use super::modfile::{ModFile, go_line};
use crate::inventory::FileTree;
use crate::model::{Ecosystem, Graph, NewerPlatform, Version};
use crate::resolve::{
    Entry, Fetcher, Listing, MAX_LISTING_AGE, Registry, Release, Releases, THREADS, fetch,
};
use crate::syntax::SourceFile;
use crate::system::environment::{ask_program, variable};
use crate::system::threads::{Memo, in_parallel};

/// An older `go` line is only advice, which Go does not pass on to the modules that need it.
const FIRST_BINDING_GO_LINE: [u64; 3] = [1, 21, 0];

struct ModuleProxy {
    /// Each address with its `Authorization` value. The first that has a module answers for it.
    proxies: Vec<(Url, Option<String>)>,
    /// Patterns of the modules whose names must not reach a proxy.
    private: String,
    /// The project's `go` line.
    go: Option<Version>,
    /// For each module, the releases that need a newer Go than that, and which.
    too_new: Memo<String, Arc<BTreeMap<Version, Version>>>,
    fetcher: Arc<Fetcher>,
}

pub(super) fn connect(
    tree: &FileTree,
    graph: &Graph,
    fetcher: Arc<Fetcher>,
) -> anyhow::Result<Box<dyn Registry>> {
    static SETTINGS: OnceLock<serde_json::Value> = OnceLock::new();
    let settings = SETTINGS.get_or_init(|| {
        let answer = ask_program("go", &["env", "-json", "GOPROXY", "GONOPROXY"]);
        answer.and_then(|text| text.parse().ok()).unwrap_or_default()
    });
    let setting =
        |name: &str| settings[name].as_str().map(str::to_owned).or_else(|| variable(name));
    let list = setting("GOPROXY").context("Go is not installed, and GOPROXY is not set")?;
    let addresses = list.split([',', '|']).take_while(|entry| !["direct", "off"].contains(entry));
    let proxies = addresses.filter_map(|address| fetch::address(address).ok()).collect_vec();
    ensure!(!proxies.is_empty(), "GOPROXY names no http or https proxy");
    let private = setting("GONOPROXY").or_else(|| variable("GOPRIVATE")).unwrap_or_default();
    let own = if graph.file.ends_with("go.sum") {
        graph.file.with_extension("mod")
    } else {
        graph.file.clone()
    };
    let go = tree.open(&own).ok().flatten().as_ref().and_then(go_line);
    Ok(Box::new(ModuleProxy { proxies, private, go, too_new: Memo::default(), fetcher }))
}

impl Registry for ModuleProxy {
    fn releases(&self, name: &str) -> anyhow::Result<Releases> {
        if !self.serves(name) {
            return Ok(Listing::default().into_releases(Ecosystem::Go));
        }
        let versions = self.versions(name)?;
        // The latest release says which others its authors have retracted.
        let latest = versions.iter().rfind(|version| !version.is_prerelease());
        let latest = latest.and_then(|version| self.go_mod(name, version));
        let latest = latest.as_ref().and_then(|source| ModFile::parse(source).ok());
        let entries = versions.iter().map(|version| {
            let yanked = latest.as_ref().is_some_and(|file| file.retracts(version));
            // Go takes the highest version that is asked for, so no dependant holds another back.
            (Entry { version: version.to_string(), yanked, ..Entry::default() }, Some(Vec::new()))
        });
        Ok(Listing::from_iter(entries).into_releases(Ecosystem::Go))
    }

    /// A list has no pseudo-versions, and some proxies list only what they have served before.
    fn has_unlisted(&self, name: &str, version: &Version) -> bool {
        !self.serves(name) || self.go_mod(name, version).is_some()
    }

    fn newer_platform(
        &self,
        name: &str,
        release: &Release,
        _: Option<&Release>,
    ) -> Option<NewerPlatform> {
        let own = self.go.as_ref()?;
        let too_new = self.too_new.get(name.to_owned(), || Arc::new(self.too_new_for(own, name)));
        let needed = format!("Go {}", too_new.get(&release.version)?);
        Some(NewerPlatform::Release { needed, supported: format!("Go {own}") })
    }
}

impl ModuleProxy {
    /// Ascending.
    fn versions(&self, module: &str) -> anyhow::Result<Vec<Version>> {
        let list = self.get(module, "list", MAX_LISTING_AGE)?.context("no proxy has it")?;
        let texts = list.lines().filter_map(|line| line.split_whitespace().next());
        let versions =
            texts.flat_map(|text| Version::parse(Ecosystem::Go, text.trim_start_matches('v')));
        Ok(versions.sorted().collect())
    }

    /// Each release has a file of its own, and `go` lines rise with time. So the search goes back
    /// from the newest, and ends at the first batch that all fits.
    fn too_new_for(&self, own: &Version, module: &str) -> BTreeMap<Version, Version> {
        let mut too_new = BTreeMap::new();
        for batch in self.versions(module).unwrap_or_default().rchunks(THREADS) {
            let found = in_parallel(batch, THREADS, |version| {
                let needed = go_line(&self.go_mod(module, version)?)?;
                let binds = needed.release() >= FIRST_BINDING_GO_LINE && needed > *own;
                binds.then(|| (version.clone(), needed))
            });
            if found.iter().all(Option::is_none) {
                break;
            }
            too_new.extend(found.into_iter().flatten());
        }
        too_new
    }

    fn serves(&self, module: &str) -> bool {
        name_is_public(&self.private, module) && module != STANDARD_LIBRARY
    }

    fn go_mod(&self, module: &str, version: &Version) -> Option<SourceFile> {
        let file = format!("v{}.mod", escape(version.as_str().trim_start_matches('v')));
        let text = self.get(module, &file, Duration::MAX).ok()??;
        Some(SourceFile::new("go.mod".as_ref(), text))
    }

    /// One of a module's files, from the first proxy that has it.
    fn get(&self, module: &str, file: &str, fresh: Duration) -> anyhow::Result<Option<String>> {
        let is_plain = |part: &str| {
            part.starts_with(|first| first != '.')
                && part.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._~".contains(&byte))
        };
        ensure!(module.split('/').all(is_plain), "it is not a module's path");
        for (proxy, authorization) in &self.proxies {
            let url = proxy.join(&format!("{}/@v/{file}", escape(module)))?;
            let get = || {
                let body = self.fetcher.get(&url, "text/plain", authorization.as_deref())?;
                Ok(String::from_utf8(body.ok_or(NotThere)?)?)
            };
            match self.fetcher.cached(url.as_str(), fresh, get) {
                Err(error) if error.is::<NotThere>() => {}
                answer => return answer.map(Some),
            }
        }
        Ok(None)
    }
}

#[derive(Debug, thiserror::Error)]
#[error("the proxy does not have it")]
struct NotThere;

/// Whether none of the comma-separated patterns matches the start of a module's path.
fn name_is_public(patterns: &str, module: &str) -> bool {
    let mut patterns = patterns.split(',').map(|pattern| pattern.trim().trim_end_matches('/'));
    !patterns.any(|pattern| {
        let start = module.split('/').take(pattern.split('/').count()).join("/");
        let glob = GlobBuilder::new(pattern).literal_separator(true).build();
        glob.is_ok_and(|glob| glob.compile_matcher().is_match(start))
    })
}

/// A proxy spells a capital letter as `!` and the small one.
fn escape(text: &str) -> String {
    let spell = |letter: char| match letter.is_ascii_uppercase() {
        true => format!("!{}", letter.to_ascii_lowercase()),
        false => letter.to_string(),
    };
    text.chars().map(spell).collect()
}
