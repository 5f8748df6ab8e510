//! The release that npm takes for a range or a tag.

use std::sync::{Arc, Mutex};

use foldhash::HashSet;
use jiff::Timestamp;

use super::dependency::{Content, Dependency, Need, Release, Source, Wanted, last_of_each_name};
use super::overrides::Overrides;
use crate::ecosystems::javascript::registry::Npm;
use crate::ecosystems::javascript::registry::packument::{Packument, Published};
use crate::model::{Ecosystem, Requirement, Version};
use crate::resolve::THREADS;
use crate::system::threads::{Memo, lock};

/// How many ranges are looked up ahead of need. The largest real trees have some 10,000.
const MAX_PREFETCHED: usize = 50_000;

/// Why there is no release for a dependency.
#[derive(Clone, Debug, thiserror::Error)]
pub(super) enum Unavailable {
    #[error("the registry does not have it")]
    NoPackage,
    #[error("no release that had been published fits its range")]
    NoVersion,
    #[error("the registry does not say what its release needs")]
    NoManifest,
    #[error("{0}")]
    RequestFailed(String),
}

/// Packuments by their package's address, which all projects share.
pub(super) type Packuments = Memo<String, Result<Arc<Packument>, Unavailable>>;

/// Chooses releases for one workspace.
pub(super) struct Picker<'a> {
    registry: Npm,
    packuments: &'a Packuments,
    /// The last moment of `--today`, if that is past.
    deadline: Option<Timestamp>,
    node: Version,
    /// By package and range.
    picks: Memo<(String, String), Result<Arc<Release>, Unavailable>>,
}

impl<'a> Picker<'a> {
    pub(super) fn new(
        registry: Npm,
        packuments: &'a Packuments,
        deadline: Option<Timestamp>,
        node: Version,
    ) -> Self {
        Self { registry, packuments, deadline, node, picks: Memo::default() }
    }

    pub(super) fn pick(&self, wanted: &Wanted) -> Result<Arc<Release>, Unavailable> {
        self.picks.get((wanted.package.clone(), wanted.text.clone()), || {
            let packument = self.packument(&wanted.package)?;
            let (version, chosen) =
                self.choose(&packument, wanted).ok_or(Unavailable::NoVersion)?;
            let manifest = chosen.manifest().ok_or(Unavailable::NoManifest)?;
            let dependencies = manifest.dependencies().map(|listed| {
                Arc::new(Dependency {
                    name: listed.name.into(),
                    wanted: Wanted::new(listed.name, listed.specifier),
                    kind: listed.kind,
                    is_optional_peer: listed.is_optional_peer,
                    is_bundled: listed.is_bundled,
                })
            });
            let dependencies = last_of_each_name(dependencies.collect());
            let (name, has_shrinkwrap) = (wanted.package.clone(), manifest.has_shrinkwrap());
            Ok(Arc::new(Release { name, version, dependencies, has_shrinkwrap }))
        })
    }

    fn packument(&self, name: &str) -> Result<Arc<Packument>, Unavailable> {
        let failed = |error: anyhow::Error| Unavailable::RequestFailed(format!("{error:#}"));
        let request = self.registry.request(name, self.deadline.is_some()).map_err(failed)?;
        self.packuments.get(request.cache_key(), || {
            let packument = self.registry.packument(&request).map_err(failed)?;
            packument.map(Arc::new).ok_or(Unavailable::NoPackage)
        })
    }

    /// A tag's release; else `latest`, if it fits and nothing speaks against it; else the highest
    /// that fits, preferring those that run on this Node, and then those that are not deprecated.
    fn choose<'p>(
        &self,
        packument: &'p Packument,
        wanted: &Wanted,
    ) -> Option<(Version, Published<'p>)> {
        let available = |release: Published<'p>| {
            let version = Version::parse(Ecosystem::Npm, release.version).ok()?;
            self.is_published(&wanted.package, &version, release).then_some((version, release))
        };
        let range = match &wanted.source {
            Source::Range(range) => Some(range.clone()),
            Source::Tag => {
                let tagged = packument.tagged(&wanted.text)?;
                if let Some(found) = available(tagged) {
                    return Some(found);
                }
                Some(Requirement::parse(Ecosystem::Npm, &format!("<={}", tagged.version))?)
            }
            _ => None,
        };
        if let Some(exact) = packument.release(&wanted.text) {
            return available(exact);
        }
        let fits = |version: &Version| range.as_ref().map(|range| range.allows(version));
        // Lower is better.
        let drawbacks = |release: &Published| (!self.runs(release), release.is_deprecated);
        let latest = packument.tagged("latest").and_then(available);
        let latest = latest.filter(|(version, _)| fits(version) != Some(false));
        let all = packument.releases().filter_map(available);
        let mut fitting =
            all.filter(|(version, _)| fits(version).unwrap_or(!version.is_prerelease()));
        let is_flawless =
            |(_, release): &(Version, Published)| drawbacks(release) == (false, false);
        let mut lesser = Vec::new();
        let flawless = latest.filter(is_flawless).or_else(|| {
            fitting.by_ref().inspect(|found| lesser.push(found.clone())).find(is_flawless)
        });
        flawless.or_else(|| lesser.into_iter().min_by_key(|(_, release)| drawbacks(release)))
    }

    /// Whether a release was out by `--today`, and is old enough for the project's own settings.
    fn is_published(&self, name: &str, version: &Version, release: Published) -> bool {
        let cutoff = self.registry.cutoff_for(name, version).map(|cutoff| cutoff.latest);
        let mut limits = self.deadline.into_iter().chain(cutoff);
        release.time.is_none_or(|time| limits.all(|limit| time <= limit.as_second()))
    }

    fn runs(&self, release: &Published) -> bool {
        Requirement::parse(Ecosystem::Npm, release.node_range)
            .is_some_and(|range| range.allows(&self.node))
    }

    /// Fetches all that the needs may lead to, many packages at once. Placing them afterwards goes
    /// one by one, and would otherwise wait for each.
    pub(super) fn prefetch(&self, overrides: &Overrides, needs: Vec<Need>, with_peers: bool) {
        let prefetch = Prefetch { picker: self, overrides, with_peers, seen: Mutex::default() };
        if let Ok(pool) = rayon::ThreadPoolBuilder::new().num_threads(THREADS).build() {
            pool.scope(|scope| prefetch.visit(scope, needs, true));
        }
    }
}

struct Prefetch<'a> {
    picker: &'a Picker<'a>,
    overrides: &'a Overrides,
    with_peers: bool,
    /// Each package and range, and whether it would be installed.
    seen: Mutex<HashSet<(String, String, bool)>>,
}

impl Prefetch<'_> {
    /// An optional peer is not installed, but it and its own peers decide where its dependant fits.
    fn visit<'s>(&'s self, scope: &rayon::Scope<'s>, needs: Vec<Need>, is_installed: bool) {
        for need in needs {
            let Wanted { package, text, .. } = need.wanted();
            let is_relevant = need.wanted().is_from_registry()
                && !need.declared.is_bundled
                && if need.is_peer() { self.with_peers } else { is_installed };
            let is_installed = is_installed && !need.declared.is_optional_peer;
            let is_new = || {
                let mut seen = lock(&self.seen);
                seen.len() < MAX_PREFETCHED
                    && seen.insert((package.clone(), text.clone(), is_installed))
            };
            if !is_relevant || !is_new() {
                continue;
            }
            scope.spawn(move |scope| {
                let Ok(release) = self.picker.pick(need.wanted()) else { return };
                let content = Content::Release(Arc::clone(&release));
                let found = self.overrides.candidate(
                    need.name(),
                    content,
                    &release.dependencies,
                    need.rule,
                );
                self.visit(scope, found.needs, is_installed);
            });
        }
    }
}
