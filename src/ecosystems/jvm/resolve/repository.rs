//! Published POMs and versions: from the local repository, then the remote ones.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};

use super::installed;
use super::remote::{Access, Remote, Trouble};
use super::settings::{Address, Settings};
use crate::db;
use crate::ecosystems::jvm::pom::{
    Coordinates, Document, MAX_ANCESTORS, Published, accepts, is_range,
};
use crate::model::Ecosystem::Maven;
use crate::model::Version;
use crate::resolve::Cache;
use crate::syntax::SourceFile;
use crate::syntax::xml::Element;
use crate::system::progress::{Progress, Task, Unit};
use crate::system::threads::{Memo, in_parallel, lock};

const CONCURRENT_DOWNLOADS: usize = 12;

/// Costs nothing until it is asked for a POM.
pub(crate) struct Repository<'a> {
    /// `--maven-repo`.
    flag: Option<String>,
    access: Access,
    local: OnceLock<Option<PathBuf>>,
    remotes: OnceLock<Result<Vec<Remote>, String>>,
    poms: Memo<Coordinates, Result<Arc<Document>, String>>,
    versions: Memo<String, Result<Arc<[Version]>, String>>,
    progress: &'a dyn Progress,
    task: Mutex<Option<Box<dyn Task>>>,
}

impl<'a> Repository<'a> {
    pub(crate) fn new(
        flag: Option<&str>,
        options: &db::Options,
        progress: &'a dyn Progress,
    ) -> Self {
        let cache = Cache::new(options.dir.join("maven-v1"));
        Self {
            flag: flag.filter(|it| !it.is_empty()).map(str::to_owned),
            access: Access { cache, client: Default::default(), offline: options.offline },
            local: OnceLock::new(),
            remotes: OnceLock::new(),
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
        remotes.into_iter().flatten().try_for_each(|remote| match remote.trouble() {
            Some(Trouble::Failed(cause)) => Err(cause.clone()),
            _ => Ok(()),
        })
    }

    /// Every published version of a package, lowest first. The error follows "its version list".
    pub(crate) fn versions(&self, group: &str, artifact: &str) -> Result<Arc<[Version]>, String> {
        let folder = folder(group, artifact)?;
        self.versions.get(folder.clone(), || {
            let mut versions = BTreeSet::new();
            let mut why = None;
            let listed = self.first_of(|remote| {
                let list = self.get(remote, &format!("{folder}/maven-metadata.xml"))?;
                match (list, &remote.address) {
                    (Some(list), _) => versions.extend(listed_versions(list)),
                    (None, Address::Folder(root)) => versions.extend(names_in(&root.join(&folder))),
                    (None, _) => {}
                }
                Ok(None::<()>)
            });
            if versions.is_empty() {
                why = listed.err();
                // Maven keeps the lists that it has fetched, and uses them offline.
                let local = self.local().map(|it| it.join(&folder)).unwrap_or_default();
                let lists = names_in(&local).filter(|it| it.starts_with("maven-metadata"));
                let lists =
                    lists.filter_map(|it| crate::syntax::text::read_bytes(&local.join(it)).ok());
                versions.extend(lists.flat_map(listed_versions));
            }
            let texts = versions.iter().filter(|it| !it.ends_with("SNAPSHOT"));
            let mut versions: Vec<_> =
                texts.filter_map(|it| Version::parse(Maven, it).ok()).collect();
            versions.sort();
            why.filter(|_| versions.is_empty()).map_or(Ok(versions.into()), Err)
        })
    }

    fn load(&self, id: &Coordinates) -> Result<Arc<Document>, String> {
        let Coordinates { group, artifact, version } = id;
        if is_range(version) {
            let versions = self.versions(group, artifact)?;
            let highest = versions.iter().rfind(|it| accepts(version, it.as_str()));
            let version = highest.ok_or("has no version in that range")?.as_str().into();
            return self.pom(&Coordinates { version, ..id.clone() });
        }
        let folder = format!("{}/{}", folder(group, artifact)?, segment(version)?);
        let path = format!("{folder}/{artifact}-{version}.pom");
        let parse = |bytes| {
            let text =
                crate::syntax::text::decode_any_code_page(bytes).map_err(|it| format!("{it:#}"))?;
            let source = SourceFile::new(Path::new(&id.to_string()), text);
            Document::parse(&source, false).map(Arc::new).map_err(|error| error.cause)
        };
        let local =
            self.local().and_then(|it| crate::syntax::text::read_bytes(&it.join(&path)).ok());
        let local = local.map(parse);
        if let Some(Ok(document)) = local {
            return Ok(document);
        }
        let remote = self.first_of(|remote| {
            let stem = version.strip_suffix("SNAPSHOT");
            let list = stem.map(|_| self.get(remote, &format!("{folder}/maven-metadata.xml")));
            match stem.zip(list.transpose()?.flatten().and_then(snapshot_build)) {
                Some((stem, build)) => {
                    self.get(remote, &format!("{folder}/{artifact}-{stem}{build}.pom"))
                }
                None => self.get(remote, &path),
            }
        });
        let parsed = remote.map(parse).or_else(|why| local.ok_or(why))?;
        parsed.map_err(|cause| format!("cannot be read: {cause}"))
    }

    /// The first remote's answer that is something, or why there is none.
    fn first_of<T>(
        &self,
        mut ask: impl FnMut(&Remote) -> Result<Option<T>, Trouble>,
    ) -> Result<T, String> {
        let remotes = self.remotes.get_or_init(|| {
            let installed = || installed::ask(&self.access.cache, self.access.offline);
            let addresses =
                Settings::of_user().and_then(|it| it.remotes(self.flag.as_deref(), installed));
            Ok(addresses.map_err(|it| format!("{it:#}"))?.into_iter().map(Remote::new).collect())
        });
        let offline = "is not on this machine, and --offline forbids fetching it";
        let mut why = match remotes.as_deref() {
            Ok([]) if self.access.offline => offline,
            Ok([]) => {
                "is not on this machine, and no repository is known; name one with --maven-repo"
            }
            Ok(_) => "is not in the Maven repository",
            Err(_) => "could not be fetched",
        };
        for remote in remotes.iter().flatten() {
            why = match ask(remote) {
                Ok(Some(found)) => return Ok(found),
                Ok(None) => why,
                Err(Trouble::Offline) => offline,
                Err(Trouble::Unreachable) => {
                    "is not on this machine, and the repository is out of reach"
                }
                Err(Trouble::Failed(_)) => "could not be fetched",
            };
        }
        Err(why.to_owned())
    }

    fn get(&self, remote: &Remote, path: &str) -> Result<Option<Vec<u8>>, Trouble> {
        remote.get(path, &self.access, &|| {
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
    fn pom(&self, id: &Coordinates) -> Result<Arc<Document>, String> {
        self.poms.get(id.clone(), || self.load(id))
    }

    /// Gets each one's ancestors too.
    fn prefetch(&self, ids: &[Coordinates]) {
        let new: Vec<_> = ids.iter().filter(|id| !self.poms.has(id)).collect();
        in_parallel(&new, CONCURRENT_DOWNLOADS, |id| {
            let parent = |it: &Arc<Document>| self.pom(&it.parent.as_ref()?.id).ok();
            std::iter::successors(self.pom(id).ok(), parent).take(MAX_ANCESTORS).for_each(drop);
        });
    }
}

/// Coordinates come from the scanned project, and must not steer a path or a URL.
fn segment(text: &str) -> Result<&str, String> {
    let plain = text.bytes().all(|it| it.is_ascii_alphanumeric() || b"._-+~".contains(&it));
    let valid = plain && !text.is_empty() && !text.starts_with('.');
    valid.then_some(text).ok_or_else(|| "has no valid name to look for".to_owned())
}

fn folder(group: &str, artifact: &str) -> Result<String, String> {
    let segments = group.split('.').chain([artifact]).map(segment);
    Ok(segments.collect::<Result<Vec<_>, _>>()?.join("/"))
}

fn names_in(folder: &Path) -> impl Iterator<Item = String> + use<> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().into_string().ok())
}

fn versioning<T>(bytes: Vec<u8>, read: impl FnOnce(&Element) -> Option<T>) -> Option<T> {
    let source =
        SourceFile::new(Path::new(""), crate::syntax::text::decode_any_code_page(bytes).ok()?);
    read(Element::parse(&source).ok()?.child("versioning")?)
}

fn listed_versions(bytes: Vec<u8>) -> Vec<String> {
    versioning(bytes, |it| Some(it.list("versions").map(|it| it.text().to_owned()).collect()))
        .unwrap_or_default()
}

/// What stands for `SNAPSHOT` in the name of the newest build's files.
fn snapshot_build(bytes: Vec<u8>) -> Option<String> {
    versioning(bytes, |versioning| {
        let snapshot = versioning.child("snapshot")?;
        let build = format!("{}-{}", snapshot.get("timestamp")?, snapshot.get("buildNumber")?);
        segment(&build).ok().map(str::to_owned)
    })
}
