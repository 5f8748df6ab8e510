//! Files that the user's own Gradle has downloaded, from whatever repository.

use std::path::PathBuf;

use super::settings;
use crate::ecosystems::jvm::pom::Coordinates;
use crate::system::environment::variable;
use crate::system::text_file::read_bytes;

/// The `.pom` or `.module` file of a release, whose coordinates must be safe in a path.
pub(super) fn read(id: &Coordinates, extension: &str) -> Option<Vec<u8>> {
    let Coordinates { group, artifact, version } = id;
    let home = variable("GRADLE_USER_HOME").map(PathBuf::from);
    let home = home.or_else(|| Some(settings::home()?.join(".gradle")))?;
    let folder = home.join(format!("caches/modules-2/files-2.1/{group}/{artifact}/{version}"));
    // Each file lies in a folder that is named for its checksum.
    let copies = folder.read_dir().ok()?.flatten();
    let name = format!("{artifact}-{version}.{extension}");
    let file = copies.map(|copy| copy.path().join(&name)).filter(|file| file.is_file()).min()?;
    tracing::debug!("{name}: taken from Gradle's cache");
    read_bytes(&file).ok()
}
