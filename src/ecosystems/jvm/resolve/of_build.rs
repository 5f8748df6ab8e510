//! The repositories that a build names itself. A pull request can edit them, so they are asked only
//! for what the user's own do not have, and never with a credential.

use std::path::Path;
use std::sync::Arc;

use super::remote::Remote;
use super::repository::{Repository, parse_pom, release_path};
use crate::ecosystems::jvm::gradle::model;
use crate::ecosystems::jvm::pom::{Coordinates, Pom, Published, Unavailable};
use crate::inventory::FileTree;
use crate::model::Version;
use crate::system::threads::Memo;

/// Real builds name a handful. What only a later one has is a gap.
const MAX_SERVERS: usize = 16;

pub(crate) struct RepositoriesOfBuild<'a> {
    user: &'a Repository<'a>,
    tree: &'a FileTree,
    folders: Vec<&'a Path>,
    servers: Vec<Arc<Remote>>,
    poms: Memo<Coordinates, Result<Arc<Pom>, Unavailable>>,
}

impl<'a> RepositoriesOfBuild<'a> {
    pub(crate) fn new(
        user: &'a Repository<'a>,
        tree: &'a FileTree,
        named: &'a [model::Repository],
    ) -> Self {
        let (mut folders, mut servers) = (Vec::new(), Vec::new());
        for repository in named {
            match repository {
                model::Repository::Folder(folder) => folders.push(folder.as_path()),
                model::Repository::Maven(Some(url)) if servers.len() < MAX_SERVERS => {
                    servers.extend(user.server_of_project(url))
                }
                _ => {}
            }
        }
        Self { user, tree, folders, servers, poms: Memo::default() }
    }

    fn file(&self, id: &Coordinates, extension: &str) -> Result<Vec<u8>, Unavailable> {
        let path = release_path(id, extension)?;
        for folder in &self.folders {
            let text = self.tree.read(&folder.join(&path));
            if let Some(text) = text.map_err(|error| Unavailable::Unreadable(error.cause))? {
                return Ok(text.into_bytes());
            }
        }
        self.find_on_servers(|server| self.user.file_in(server, id, extension))
    }

    fn find_on_servers<T>(
        &self,
        ask: impl Fn(&Remote) -> Result<Option<T>, Unavailable>,
    ) -> Result<T, Unavailable> {
        let mut cause = Unavailable::NotFound;
        for server in &self.servers {
            match ask(server) {
                Ok(Some(found)) => return Ok(found),
                Ok(None) => {}
                Err(failure) => cause = failure,
            }
        }
        Err(cause)
    }
}

/// A user's repository that fails may well have the file, so then no other is trusted for it.
fn or_else<T>(
    of_user: Result<T, Unavailable>,
    of_build: impl FnOnce() -> Result<T, Unavailable>,
) -> Result<T, Unavailable> {
    match of_user {
        Err(Unavailable::NotFound) => of_build(),
        _ => of_user,
    }
}

impl Published for RepositoriesOfBuild<'_> {
    fn pom(&self, id: &Coordinates) -> Result<Arc<Pom>, Unavailable> {
        or_else(self.user.pom(id), || {
            self.poms.get(id.clone(), || parse_pom(id, self.file(id, "pom")?))
        })
    }

    fn prefetch(&self, ids: &[Coordinates]) {
        self.user.prefetch(ids);
    }

    fn has_loaded(&self, id: &Coordinates) -> bool {
        self.user.has_loaded(id)
    }

    /// It comes from where the POM does.
    fn module_metadata(&self, id: &Coordinates) -> Result<Vec<u8>, Unavailable> {
        if self.poms.has(id) { self.file(id, "module") } else { self.user.module_metadata(id) }
    }

    fn versions(&self, group: &str, artifact: &str) -> Result<Arc<[Version]>, Unavailable> {
        or_else(self.user.versions(group, artifact), || {
            self.find_on_servers(|server| self.user.versions_in(server, group, artifact))
        })
    }

    fn is_after_today(&self, id: &Coordinates) -> bool {
        self.user.is_after_today(id)
    }
}
