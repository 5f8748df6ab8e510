//! JAR, WAR and EAR files and their kin, with the archives inside them.

mod identify;
mod known;
mod metadata;
mod search;
mod zip;

use std::io;
use std::path::Path;

use self::search::Search;
use self::zip::{Problem, is_archive_name};
use super::sighting::{self, ARCHIVE, has_extension};
use crate::inventory::{FileTree, RawFile, Recognizer};
use crate::model::{Coverage, Ecosystem, Graph, UncheckedReason};
use crate::system::paths::file_name;

const LFS_POINTER: &[u8] = b"version https://git-lfs";

pub(super) struct JavaArchives;

impl Recognizer for JavaArchives {
    fn claims(&self, path: &Path) -> bool {
        is_archive_name(file_name(path))
    }

    fn recognize(&self, file: &RawFile, _tree: &FileTree) -> io::Result<Option<Graph>> {
        let name = file_name(file.path);
        let start = file.part(0, LFS_POINTER.len() as u64)?;
        // Other programs use the rarer extensions too.
        let is_archive = start.starts_with(b"PK") || has_extension(name, &["jar", "war", "ear"]);
        if start.is_empty() || !is_archive {
            return Ok(None);
        }
        let mut search = Search::new(file.length);
        if start == LFS_POINTER {
            search.give_up(name, "", Problem::LfsPointer);
        } else {
            search.archive(&*file.bytes, file.length, name, "", 0);
        }
        let Search { sightings, unidentified, problem, .. } = search;
        if sightings.is_empty() && unidentified.is_empty() && problem.is_none() {
            return Ok(None);
        }

        let mut graph = sighting::builder(file.path, ARCHIVE, Ecosystem::Maven, &sightings);
        if !unidentified.is_empty() {
            let members = unidentified.iter().filter(|member| !member.is_empty()).count();
            graph.unchecked_text(None, UncheckedReason::Unidentified { members });
        }
        let Some(problem) = problem else { return Ok(Some(graph.finish(Coverage::Complete))) };
        if problem.cause == Problem::LfsPointer {
            // Like a submodule that is not checked out, it is listed and allows a pass.
            graph.graph.ecosystem = None;
        }
        let reason = UncheckedReason::of_format(problem);
        graph.unchecked_text(None, reason.clone());
        Ok(Some(graph.finish(Coverage::Unread(reason))))
    }
}
