//! How `fix --test` fills `node_modules` before the tests.

use std::path::Path;

use crate::ecosystems::javascript::formats::{
    BUN, NPM, PNPM, YARN_BERRY, YARN_CLASSIC, is_manifest,
};
use crate::fix::{InstallRequest, Installation};
use crate::system::paths::folder_of;

pub(crate) fn for_tests(request: &InstallRequest) -> Option<Installation> {
    let InstallRequest { graph, test_command } = request;
    // A frozen install, and then one for a lockfile that is out of date or missing.
    let mut commands: &[&str] = match graph.format {
        NPM if is_manifest(&graph.file) => {
            &["npm install --no-audit", "npm install --no-audit --legacy-peer-deps"]
        }
        NPM => &["npm ci --no-audit", "npm install --no-audit --legacy-peer-deps"],
        // A newer pnpm would throw an old lockfile away, and install other versions.
        PNPM if graph.format_version.as_deref().is_some_and(|version| version != "9.0") => {
            &["pnpm install --frozen-lockfile"]
        }
        PNPM => &["pnpm install --frozen-lockfile", "pnpm install --no-frozen-lockfile"],
        YARN_CLASSIC => &["yarn install --frozen-lockfile", "yarn install"],
        // A committed cache has to follow the lockfile.
        YARN_BERRY => &["yarn install --no-immutable"],
        BUN => &["bun install --frozen-lockfile", "bun install"],
        _ if is_manifest(&graph.file) => &["npm install --no-audit"],
        _ => return None,
    };
    let folder = folder_of(&graph.file);
    if folder == Path::new("") && starts_with_install(test_command) {
        commands = &[];
    }
    let search_paths = vec![("PATH", "node_modules/.bin".into())];
    Some(Installation { search_paths, ..Installation::new(folder, "node_modules", commands) })
}

/// Whether a command line begins by installing the current folder's project.
fn starts_with_install(line: &str) -> bool {
    let first = line.split(['&', ';', '\n']).next().unwrap_or_default();
    let mut words = first.split_whitespace();
    let is_plain_flag = |word: &str| {
        word.starts_with("--") && !word.starts_with("--global") && !word.starts_with("--prefix")
    };
    matches!(words.next(), Some("npm" | "pnpm" | "yarn" | "bun"))
        && matches!(words.next(), None | Some("ci" | "install" | "i"))
        && words.all(is_plain_flag)
}
