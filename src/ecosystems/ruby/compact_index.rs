//! Lists a gem's releases from the compact index of the server that the lockfile names.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use itertools::Itertools;
use url::Url;

use super::sections::{Sections, split_platform};
use crate::ecosystems::shared::runs_on::excluding_range;
use crate::ecosystems::shared::user_settings::{is_safe_for_login, read_user_file};
use crate::inventory::FileTree;
use crate::model::{Ecosystem, Graph, NewerPlatform, Version};
use crate::resolve::{
    Entry, Fetcher, Listing, MAX_LISTING_AGE, Presence, Registry, Release, ReleaseDependency,
    ReleaseFiles, Releases, fetch,
};
use crate::system::environment::variable;
use crate::system::http::basic;

struct CompactIndex {
    /// The servers of each locked gem.
    remotes: HashMap<String, Vec<String>>,
    /// Those of the largest source, where a new gem is looked for.
    default: Vec<String>,
    /// The texts of the project's and the user's `.bundle/config`.
    own_settings: String,
    user_settings: String,
    /// The project's Ruby, if it names one.
    ruby: Option<Version>,
    fetcher: Arc<Fetcher>,
}

pub(super) fn connect(
    tree: &FileTree,
    graph: &Graph,
    fetcher: Arc<Fetcher>,
) -> Result<Box<dyn Registry>> {
    let read = |path: &Path| tree.read(path).ok().flatten().unwrap_or_default();
    let lockfile = Sections::parse(&read(&graph.file));
    let (mut remotes, mut default) = (HashMap::new(), Vec::new());
    for source in lockfile.titled("GEM").sorted_by_key(|source| source.lines.len()) {
        default = source.remotes().map(str::to_owned).collect();
        remotes.extend(source.specs().iter().map(|spec| (spec.name.to_owned(), default.clone())));
    }
    let own_settings = read(&graph.file.with_file_name(".bundle/config"));
    let user_settings = read_user_file(&["BUNDLE_USER_CONFIG"], ".bundle/config");
    let locked = lockfile.entries("RUBY VERSION").next().map(|entry| entry.name.to_owned());
    let ruby =
        ruby_version(&locked.unwrap_or_else(|| read(&graph.file.with_file_name(".ruby-version"))));
    Ok(Box::new(CompactIndex { remotes, default, own_settings, user_settings, ruby, fetcher }))
}

/// From `ruby 3.1.2p20`, `ruby-3.1.2` or `3.1`, which stands for that line's late releases.
fn ruby_version(text: &str) -> Option<Version> {
    let text = text.trim().trim_start_matches("ruby").trim_start_matches([' ', '-']);
    let numbers = text.split(|next: char| !next.is_ascii_digit() && next != '.').next()?;
    let patch = match numbers.split('.').count() {
        ..2 => return None,
        2 => ".99",
        _ => "",
    };
    Version::parse(Ecosystem::RubyGems, &format!("{numbers}{patch}")).ok()
}

impl Registry for CompactIndex {
    fn releases(&self, name: &str) -> Result<Releases> {
        let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
        ensure!(name.bytes().all(is_allowed) && !name.starts_with('.'), "it is not a gem's name");
        let ask = |remote: &String| {
            let (server, authorization) = self.server(remote)?;
            let url = server.join(&format!("info/{name}"))?;
            self.fetcher.cached(url.as_str(), MAX_LISTING_AGE, || {
                let body = self.fetcher.get(&url, "text/plain", authorization.as_deref())?;
                listing(&body.context("the server's compact index does not have it")?)
            })
        };
        let answers = self.remotes.get(name).unwrap_or(&self.default).iter().map(ask);
        let listing =
            answers.find_or_first(Result::is_ok).context("the lockfile names no server")?;
        Ok(listing?.into_releases(Ecosystem::RubyGems))
    }

    fn newer_platform(
        &self,
        _name: &str,
        release: &Release,
        installed: Option<&Release>,
    ) -> Option<NewerPlatform> {
        let ruby = self.ruby.as_ref()?;
        // If the locked release does not fit either, the project is not on that Ruby.
        let is_believed = installed.is_none_or(|installed| {
            excluding_range(installed, Ecosystem::RubyGems, ruby).is_none()
        });
        let range = excluding_range(release, Ecosystem::RubyGems, ruby).filter(|_| is_believed)?;
        let supported = format!("Ruby {}", ruby.as_str().trim_end_matches(".99"));
        Some(NewerPlatform::Range { field: "required_ruby_version", range, supported })
    }
}

impl CompactIndex {
    /// A remote or its mirror, with the login that the user has for that address.
    fn server(&self, remote: &str) -> Result<(Url, Option<String>)> {
        let (url, _) = fetch::address(remote)?;
        let mirrors = ["all", url.as_str(), url.host_str().unwrap_or_default()]
            .map(|name| format!("mirror.{name}"));
        let mirror = mirrors
            .iter()
            .find_map(|name| in_file(&self.own_settings, name).or_else(|| self.users(name)));
        let (url, in_address) = fetch::address(mirror.as_deref().unwrap_or(remote))?;
        let for_host = url.host_str().filter(|_| is_safe_for_login(&url));
        let login =
            [Some(url.as_str()), for_host].into_iter().flatten().find_map(|name| self.users(name));
        let login = login.map(|login| {
            let (user, password) = login.split_once(':').unwrap_or((&login, ""));
            basic(user, password)
        });
        Ok((url, in_address.or(login)))
    }

    fn users(&self, setting: &str) -> Option<String> {
        variable(&key(setting)).or_else(|| in_file(&self.user_settings, setting))
    }
}

/// A setting's name as Bundler spells it in files and variables.
fn key(setting: &str) -> String {
    format!("BUNDLE_{}", setting.replace('.', "__").replace('-', "___").to_uppercase())
}

fn in_file(settings: &str, setting: &str) -> Option<String> {
    let key = key(setting) + ": ";
    let value = settings.lines().find_map(|line| line.strip_prefix(&key))?;
    Some(value.trim().trim_matches(['"', '\'']).to_owned())
}

/// Parses an `info` file. Each line is `version[-platform] name:range&range,...|key:value,...`.
pub(super) fn listing(body: &[u8]) -> Result<Listing> {
    let text = String::from_utf8_lossy(body);
    let mut lines = text.lines().skip_while(|line| line.trim() != "---");
    ensure!(lines.next().is_some(), "the answer is not a compact index");
    let mut releases = BTreeMap::new();
    for line in lines.filter(|line| !line.trim().is_empty()) {
        let (version, rest) = line.split_once(' ').unwrap_or((line, ""));
        let (version, platform) = split_platform(version);
        let (needs, requirements) = rest.split_once('|').unwrap_or((rest, ""));
        // Bundler is never locked, and so never moves.
        let needs = pairs(needs).filter(|(name, _)| *name != "bundler");
        let needs =
            needs.map(|(name, range)| ReleaseDependency::new(name, &range, Presence::Always));
        // The release for all platforms speaks for those that are built for one.
        if platform.is_none() || !releases.contains_key(version) {
            let runs_on =
                pairs(requirements).find(|(name, _)| *name == "ruby").map(|(_, range)| range);
            let files = Some(ReleaseFiles { runs_on, ..ReleaseFiles::default() });
            let entry = Entry { version: version.to_owned(), files, ..Entry::default() };
            releases.insert(version, (entry, Some(needs.collect())));
        }
    }
    Ok(releases.into_values().collect())
}

/// Each name in a list, with its range.
fn pairs(list: &str) -> impl Iterator<Item = (&str, String)> {
    let pairs = list.split(',').filter_map(|pair| pair.split_once(':'));
    pairs.map(|(name, range)| (name.trim(), range.replace('&', ", ")))
}
