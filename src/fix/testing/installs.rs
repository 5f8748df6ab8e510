//! Which dependencies are installed in a fresh copy before the tests run, and how they find them.

use std::collections::BTreeMap;
use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use itertools::Itertools;

use crate::fix::copy::RepositoryCopy;
use crate::fix::outcome::ScanState;
use crate::fix::process;
use crate::fix::scratch::ScratchCopy;
use crate::fix::tool_needs::{InstallRequest, Installation};

/// An installation that the tests may need.
pub(super) struct Install {
    pub(super) how: Installation,
    /// The file that lists what it installs.
    pub(super) file: PathBuf,
    /// That file has findings to clear, so its versions are to change.
    pub(super) is_fixed: bool,
}

/// The installations for the projects that are to be fixed, those around the current folder, and
/// those that the user has installed. Those to be fixed come first.
pub(super) fn needed(start: &ScanState, scratch: &ScratchCopy, test_command: &str) -> Vec<Install> {
    let ScanState { scan, wanted } = start;
    let (copy, mut installs) = (&scratch.copy, Vec::new());
    for (id, graph) in scan.inventory.graphs.iter_enumerated() {
        let request = InstallRequest { graph, test_command };
        let mut installers = scratch.needs.installers.iter();
        let Some(how) = installers.find_map(|installer| installer(&request)) else { continue };
        let is_fixed = wanted.iter().any(|&finding| scan.findings[finding].graph == id);
        let folder = copy.real(&how.folder);
        let is_around = copy.real(Path::new("")).starts_with(&folder);
        if is_fixed || is_around || folder.join(&how.target).exists() {
            // Of two package managers in one folder, the one that the test command runs is meant.
            let is_meant = how.commands.first().is_none_or(|words| request.mentions(&words[0]));
            installs.push((is_meant, Install { how, file: graph.file.clone(), is_fixed }));
        }
    }
    installs.sort_by_key(|(is_meant, install)| (!is_meant, !install.is_fixed));
    let installs = installs.into_iter().map(|(_, install)| install);
    let distinct = installs.unique_by(|Install { how, .. }| how.folder.join(&how.target));
    distinct.sorted_by_key(|install| !install.is_fixed).collect()
}

/// Makes a command find what was installed in the copy before anything else.
pub(super) fn expose(installs: &[Install], copy: &RepositoryCopy, command: &mut Command) {
    let mut search_paths = BTreeMap::<&str, Vec<PathBuf>>::new();
    for Install { how, .. } in installs {
        process::set_variables(command, &how.environment);
        for (variable, pattern) in &how.search_paths {
            let folders = matching(copy.path(&how.folder), pattern);
            search_paths.entry(variable).or_default().extend(folders);
        }
    }
    for (variable, mut folders) in search_paths {
        folders.extend(env::var_os(variable).iter().flat_map(env::split_paths));
        command.envs(env::join_paths(folders).map(|value| (variable, value)));
    }
}

/// The paths below `base` that a pattern with `*` for a part stands for.
fn matching(base: PathBuf, pattern: &Path) -> Vec<PathBuf> {
    pattern.iter().fold(vec![base], |folders, part| {
        if part != "*" {
            return folders.into_iter().map(|folder| folder.join(part)).collect();
        }
        let entries = folders.iter().flat_map(|folder| folder.read_dir()).flatten().flatten();
        entries.map(|entry| entry.path()).sorted().collect()
    })
}
