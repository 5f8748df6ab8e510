//! Published POMs and versions: from the local repository, then the remote ones.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use itertools::Itertools;
use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::Offset;
use tracing::debug;

use super::remote::{Downloader, Remote};
use super::settings::{Address, Settings};
use super::{gradle_cache, installed};
use crate::db;
use crate::ecosystems::jvm::pom::{
    Coordinates, MAX_ANCESTORS, Pom, Published, Unavailable, accepts, is_range,
};
use crate::model::Ecosystem::Maven;
use crate::model::Version;
use crate::resolve::Cache;
use crate::syntax::SourceFile;
use crate::syntax::text::decode_any_code_page;
use crate::syntax::xml::Element;
use crate::system::progress::{Progress, Task, Unit};
use crate::system::text_file::read_bytes;
use crate::system::threads::{Memo, in_parallel, lock};

pub(crate) const CONCURRENT_DOWNLOADS: usize = 12;

/// The user's Maven repositories, as one. It costs nothing until it is asked for a POM.
pub(crate) struct Repository<'a> {
    /// `--maven-repo`.
    maven_repo: Option<String>,
    downloader: Downloader,
    today: Date,
    local: OnceLock<Option<PathBuf>>,
    /// The error is what is wrong with the settings.
    remotes: OnceLock<Result<Vec<Remote>, String>>,
    /// Those that builds name, by address. Their failures are gaps only in the builds that use them.
    of_projects: Memo<String, Option<Arc<Remote>>>,
    poms: Memo<Coordinates, Result<Arc<Pom>, Unavailable>>,
    versions: Memo<String, Result<Arc<[Version]>, Unavailable>>,
    progress: &'a dyn Progress,
    task: Mutex<Option<Box<dyn Task>>>,
}

impl<'a> Repository<'a> {
    pub(crate) fn new(
        maven_repo: Option<&str>,
        options: &db::Options,
        time_limit: Duration,
        progress: &'a dyn Progress,
    ) -> Self {
        let cache = Cache::new(options.dir.join("maven-v1"));
        Self {
            maven_repo: maven_repo.filter(|address| !address.is_empty()).map(str::to_owned),
            downloader: Downloader::new(cache, options.offline, time_limit),
            today: options.today,
            local: OnceLock::new(),
            remotes: OnceLock::new(),
            of_projects: Memo::default(),
            poms: Memo::default(),
            versions: Memo::default(),
            progress,
            task: Mutex::default(),
        }
    }

    /// Ends the progress display, and says why the answers so far cannot be trusted to be all
    /// that Maven would get, if they cannot.
    pub(crate) fn finish(&self) -> Result<(), String> {
        lock(&self.task).take();
        let remotes = self.remotes.get().map(Result::as_ref).transpose()?;
        remotes.into_iter().flatten().try_for_each(|remote| match remote.failure.get() {
            Some(Unavailable::FetchFailed(cause)) => Err(cause.clone()),
            _ => Ok(()),
        })
    }

    fn load_versions(&self, folder: &str) -> Result<Arc<[Version]>, Unavailable> {
        let mut texts = BTreeSet::new();
        // The lists of all remotes are merged, so none of them ends the search.
        let searched = self.find_in_remotes(|remote| {
            let list = self.get(remote, &format!("{folder}/maven-metadata.xml"))?;
            match (list, &remote.address) {
                (Some(list), _) => texts.extend(listed_versions(list)),
                (None, Address::Folder(root)) => texts.extend(names_in(&root.join(folder))),
                (None, _) => {}
            }
            Ok(None::<()>)
        });
        let cause = searched.err().filter(|_| texts.is_empty());
        if texts.is_empty() {
            // Maven keeps the lists that it has fetched, and uses them offline.
            let local = self.local().map(|root| root.join(folder)).unwrap_or_default();
            for list in names_in(&local).filter(|name| name.starts_with("maven-metadata")) {
                debug!("{folder}/{list}: taken from the local repository");
                texts
                    .extend(read_bytes(&local.join(list)).map(listed_versions).unwrap_or_default());
            }
        }
        let versions = releases(&texts);
        cause.filter(|_| versions.is_empty()).map_or(Ok(versions), Err)
    }

    fn load_pom(&self, id: &Coordinates) -> Result<Arc<Pom>, Unavailable> {
        let Coordinates { group, artifact, version } = id;
        if is_range(version) {
            let versions = self.versions(group, artifact)?;
            let highest = versions.iter().rfind(|release| accepts(version, release.as_str()));
            let version = highest.ok_or(Unavailable::NoVersionInRange)?.as_str().into();
            return self.pom(&Coordinates { version, ..id.clone() });
        }
        let local = self.local_file(id, "pom").map(|bytes| parse_pom(id, bytes));
        if let Some(Ok(document)) = local {
            return Ok(document);
        }
        // With no remote copy, a broken local one is the better explanation.
        let remote = self.remote_file(id, "pom");
        remote.map(|bytes| parse_pom(id, bytes)).or_else(|cause| local.ok_or(cause))?
    }

    fn local_file(&self, id: &Coordinates, extension: &str) -> Option<Vec<u8>> {
        let path = release_path(id, extension).ok()?;
        let bytes = read_bytes(&self.local()?.join(&path)).ok();
        bytes.inspect(|_| debug!("{path}: taken from the local repository"))
    }

    /// What no remote gives may still be in Gradle's cache.
    fn remote_file(&self, id: &Coordinates, extension: &str) -> Result<Vec<u8>, Unavailable> {
        release_folder(id)?;
        let remote = self.find_in_remotes(|remote| self.file_in(remote, id, extension));
        remote.or_else(|cause| gradle_cache::read(id, extension).ok_or(cause))
    }

    pub(super) fn file_in(
        &self,
        remote: &Remote,
        id: &Coordinates,
        extension: &str,
    ) -> Result<Option<Vec<u8>>, Unavailable> {
        let (folder, Coordinates { artifact, version, .. }) = (release_folder(id)?, id);
        if let Some(stem) = version.strip_suffix("SNAPSHOT")
            && let Some(list) = self.get(remote, &format!("{folder}/maven-metadata.xml"))?
            && let Some(build) = snapshot_build(list)
        {
            return self.get(remote, &format!("{folder}/{artifact}-{stem}{build}.{extension}"));
        }
        self.get(remote, &release_path(id, extension)?)
    }

    pub(super) fn versions_in(
        &self,
        remote: &Remote,
        group: &str,
        artifact: &str,
    ) -> Result<Option<Arc<[Version]>>, Unavailable> {
        let list = self.get(remote, &format!("{}/maven-metadata.xml", folder(group, artifact)?))?;
        Ok(list.map(|list| releases(&listed_versions(list))))
    }

    /// A version catalog that is published for Gradle.
    pub(crate) fn catalog(&self, id: &Coordinates) -> Result<Vec<u8>, Unavailable> {
        self.local_file(id, "toml").map_or_else(|| self.remote_file(id, "toml"), Ok)
    }

    /// A repository that a project names, unless `--maven-repo` or a mirror takes its place.
    pub(super) fn server_of_project(&self, url: &str) -> Option<Arc<Remote>> {
        self.of_projects.get(url.to_owned(), || {
            let settings = Settings::of_user().ok().filter(|_| self.maven_repo.is_none())?;
            settings.remote_of_project(url).map(|remote| Arc::new(Remote::new(remote)))
        })
    }

    /// Asks the remotes in turn until one has what is sought.
    fn find_in_remotes<T>(
        &self,
        mut ask: impl FnMut(&Remote) -> Result<Option<T>, Unavailable>,
    ) -> Result<T, Unavailable> {
        let Downloader { cache, offline, .. } = &self.downloader;
        let remotes = self.remotes.get_or_init(|| {
            let maven_repo = self.maven_repo.as_deref();
            let installed = || installed::query(cache, *offline);
            let addresses =
                Settings::of_user().and_then(|user| user.remotes(maven_repo, installed));
            let addresses = addresses.map_err(|error| format!("{error:#}"))?;
            Ok(addresses.into_iter().map(Remote::new).collect())
        });
        let mut cause = match remotes.as_deref() {
            Ok([]) if *offline => Unavailable::Offline,
            Ok([]) => Unavailable::NoRepository,
            Ok(_) => Unavailable::NotFound,
            Err(error) => Unavailable::FetchFailed(error.clone()),
        };
        for remote in remotes.iter().flatten() {
            match ask(remote) {
                Ok(Some(found)) => return Ok(found),
                Ok(None) => {}
                Err(failure) => cause = failure,
            }
        }
        Err(cause)
    }

    fn get(&self, remote: &Remote, path: &str) -> Result<Option<Vec<u8>>, Unavailable> {
        remote.get(path, &self.downloader, &|| {
            let mut task = lock(&self.task);
            task.get_or_insert_with(|| self.progress.start("Maven POMs", Unit::Items, None))
                .advance(1);
        })
    }

    fn local(&self) -> Option<&PathBuf> {
        self.local.get_or_init(|| Settings::of_user().ok()?.local_repository()).as_ref()
    }
}

impl Published for Repository<'_> {
    fn pom(&self, id: &Coordinates) -> Result<Arc<Pom>, Unavailable> {
        self.poms.get(id.clone(), || {
            self.load_pom(id).inspect_err(|cause| debug!("the POM of {id} {cause}"))
        })
    }

    fn versions(&self, group: &str, artifact: &str) -> Result<Arc<[Version]>, Unavailable> {
        let folder = folder(group, artifact)?;
        self.versions.get(folder.clone(), || self.load_versions(&folder))
    }

    fn has_loaded(&self, id: &Coordinates) -> bool {
        self.poms.has(id)
    }

    fn is_after_today(&self, id: &Coordinates) -> bool {
        let date = || {
            let path = release_path(id, "pom")?;
            self.find_in_remotes(|remote| Ok(remote.date_of(&path, &self.downloader)))
        };
        let now = Offset::UTC.to_datetime(Timestamp::now()).date();
        self.today < now && date().is_ok_and(|date| date > self.today)
    }

    fn module_metadata(&self, id: &Coordinates) -> Result<Vec<u8>, Unavailable> {
        self.local_file(id, "module").map_or_else(|| self.remote_file(id, "module"), Ok)
    }

    /// Gets each one's ancestors too.
    fn prefetch(&self, ids: &[Coordinates]) {
        let new: Vec<_> = ids.iter().filter(|id| !self.poms.has(id)).collect();
        in_parallel(&new, CONCURRENT_DOWNLOADS, |id| {
            let parent = |pom: &Arc<Pom>| self.pom(&pom.parent.as_ref()?.id).ok();
            std::iter::successors(self.pom(id).ok(), parent).take(MAX_ANCESTORS).for_each(drop);
        });
    }
}

pub(super) fn parse_pom(id: &Coordinates, bytes: Vec<u8>) -> Result<Arc<Pom>, Unavailable> {
    let text = decode_any_code_page(bytes);
    let text = text.map_err(|error| Unavailable::Unreadable(format!("{error:#}")))?;
    let document = Pom::parse(&SourceFile::new(Path::new(&id.to_string()), text), false);
    document.map(Arc::new).map_err(|error| Unavailable::Unreadable(error.cause))
}

/// Coordinates come from the scanned project, and must not steer a path or a URL.
fn segment(text: &str) -> Result<&str, Unavailable> {
    let plain = text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-+~".contains(&byte));
    let valid = plain && !text.is_empty() && !text.starts_with('.');
    valid.then_some(text).ok_or(Unavailable::InvalidName)
}

/// An artifact's path within a repository.
fn folder(group: &str, artifact: &str) -> Result<String, Unavailable> {
    let segments = group.split('.').chain([artifact]).map(segment);
    Ok(segments.collect::<Result<Vec<_>, _>>()?.join("/"))
}

fn release_folder(id: &Coordinates) -> Result<String, Unavailable> {
    Ok(format!("{}/{}", folder(&id.group, &id.artifact)?, segment(&id.version)?))
}

pub(super) fn release_path(id: &Coordinates, extension: &str) -> Result<String, Unavailable> {
    Ok(format!("{}/{}-{}.{extension}", release_folder(id)?, id.artifact, id.version))
}

/// The versions among these texts that are no snapshots, lowest first.
fn releases<'t>(texts: impl IntoIterator<Item = &'t String>) -> Arc<[Version]> {
    let releases = texts.into_iter().filter(|text| !text.ends_with("SNAPSHOT"));
    releases.filter_map(|text| Version::parse(Maven, text).ok()).sorted().collect()
}

fn names_in(folder: &Path) -> impl Iterator<Item = String> + use<> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().into_string().ok())
}

/// Applies `read` to the `<versioning>` element of a `maven-metadata.xml`.
fn versioning<T>(bytes: Vec<u8>, read: impl FnOnce(&Element) -> Option<T>) -> Option<T> {
    let source = SourceFile::new(Path::new(""), decode_any_code_page(bytes).ok()?);
    read(Element::parse(&source).ok()?.child("versioning")?)
}

fn listed_versions(bytes: Vec<u8>) -> Vec<String> {
    let text = |version: &Element| version.text().to_owned();
    versioning(bytes, |all| Some(all.list("versions").map(text).collect())).unwrap_or_default()
}

/// What stands for `SNAPSHOT` in the name of the newest build's files.
fn snapshot_build(bytes: Vec<u8>) -> Option<String> {
    versioning(bytes, |versioning| {
        let snapshot = versioning.child("snapshot")?;
        let build = format!("{}-{}", snapshot.get("timestamp")?, snapshot.get("buildNumber")?);
        segment(&build).ok().map(str::to_owned)
    })
}
