//! Asks the installed Maven which repositories an empty project would use.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};
use wait_timeout::ChildExt;

use crate::resolve::Cache;

const EMPTY_PROJECT: &str = "<project><modelVersion>4.0.0</modelVersion><groupId>empty</groupId>\
    <artifactId>empty</artifactId><version>1</version><packaging>pom</packaging></project>";
const TIME_LIMIT: Duration = Duration::from_secs(60);

/// What the `mvn` on the `PATH` is set up to use.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct InstalledMaven {
    /// Each one's id and URL, after the installation's own mirrors.
    pub(super) repositories: Vec<(String, String)>,
    pub(super) global_settings: Option<PathBuf>,
}

/// Starting Maven takes a second, so its answer is kept until it or its settings change.
/// Offline it is not started: nothing can have been cached from a repository not yet known.
pub(super) fn query(cache: &Cache, offline: bool) -> Option<InstalledMaven> {
    // A relative entry in PATH would find a program of the scanned project.
    let program = which::which_global("mvn").ok().filter(|path| path.is_absolute())?;
    let name = program.canonicalize().ok()?.display().to_string();
    let stamps = |installed: &InstalledMaven| {
        let modified = |path: &PathBuf| path.metadata().ok()?.modified().ok();
        [modified(&program), installed.global_settings.as_ref().and_then(modified)]
    };
    type Saved = (InstalledMaven, [Option<SystemTime>; 2]);
    let saved = cache.get(&name).and_then(|hit| serde_json::from_slice::<Saved>(&hit.bytes).ok());
    if let Some((installed, _)) = saved.filter(|(installed, then)| stamps(installed) == *then) {
        return Some(installed);
    }
    if offline {
        return None;
    }
    tracing::debug!("asking {name} for its default repositories");
    let installed = parse(&run(&program)?)?;
    // An address with a password in it is not written down.
    if !installed.repositories.iter().any(|(_, url)| url.contains('@')) {
        cache.put(&name, &serde_json::to_vec(&(&installed, stamps(&installed))).ok()?);
    }
    Some(installed)
}

/// Maven's debug log. `validate` runs no plugin, and `--offline` keeps Maven from fetching any.
fn run(program: &Path) -> Option<String> {
    let folder = tempfile::tempdir().ok()?;
    let path = |name| folder.path().join(name);
    // Without a `.mvn` of its own, Maven would load extensions from one further up.
    fs::create_dir(path(".mvn")).ok()?;
    fs::write(path("pom.xml"), EMPTY_PROJECT).ok()?;
    fs::write(path("settings.xml"), "<settings/>").ok()?;
    let mut child = Command::new(program)
        .args(["--batch-mode", "--offline", "-X", "--settings", "settings.xml"])
        .args(["-Dmaven.repo.local=repository", "validate"])
        .current_dir(folder.path())
        .env_remove("MAVEN_ARGS")
        .env_remove("MAVEN_BASEDIR")
        .env_remove("MAVEN_CONFIG")
        .stdin(Stdio::null())
        .stdout(fs::File::create(path("log")).ok()?)
        .stderr(Stdio::null())
        .spawn()
        .ok()?;
    if child.wait_timeout(TIME_LIMIT).ok()?.is_none() {
        child.kill().and_then(|()| child.wait()).ok()?;
    }
    Some(String::from_utf8_lossy(&fs::read(path("log")).ok()?).into_owned())
}

fn parse(log: &str) -> Option<InstalledMaven> {
    let after = |label| log.lines().find_map(|line| Some(line.split_once(label)?.1.trim()));
    let list = after("Repositories (dependencies):")?.strip_prefix('[')?;
    let unblocked = list.split("), ").filter(|entry| !entry.contains(", blocked"));
    let repositories = unblocked.filter_map(|entry| {
        let (id, rest) = entry.split_once(" (")?;
        Some((id.to_owned(), rest.split_once(", ")?.0.to_owned()))
    });
    let settings =
        after("Reading global settings from").or(after("Reading installation settings from"));
    Some(InstalledMaven {
        repositories: repositories.collect(),
        global_settings: settings.map(|path| path.trim_matches('\'').into()),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_the_repositories_from_a_debug_log() {
        let log = "[DEBUG] Reading global settings from /opt/my maven/settings.xml\n\
            [DEBUG] Repositories (dependencies): [a (https://a.registry.invalid/m2, default, releases), \
            b (http://b.registry.invalid/, default, releases, blocked), \
            central (https://c.registry.invalid, default, releases+snapshots)]\n";
        let installed = parse(log).unwrap();
        let ids: Vec<_> = installed.repositories.iter().map(|(id, url)| (&**id, &**url)).collect();
        assert_eq!(
            ids,
            [("a", "https://a.registry.invalid/m2"), ("central", "https://c.registry.invalid")]
        );
        assert_eq!(installed.global_settings, Some("/opt/my maven/settings.xml".into()));
    }
}
