//! Tells a `pom.xml` that is no build from one that is.

use std::path::Path;

use itertools::Itertools;

use super::Pom;
use crate::syntax::SourceFile;
use crate::system::paths::folder_of;

/// What opens a placeholder in Velocity, Jinja, Handlebars, EJS and Maven's own filtering.
const PLACEHOLDERS: [&str; 6] = ["${artifactId}", "${rootArtifactId}", "{{", "{%", "<%", ">@"];

const ARCHETYPE_NAMES: [&str; 2] = ["artifactId", "rootArtifactId"];

/// Whether a generator has yet to fill in the project's own name, so that Maven cannot build it.
pub(crate) fn is_template(source: &SourceFile) -> bool {
    if !PLACEHOLDERS.iter().any(|opening| source.text.contains(opening)) {
        return false;
    }
    match Pom::parse(source, true) {
        // A build may define these names as ordinary properties.
        Ok(pom) if pom.body.properties.keys().any(|name| ARCHETYPE_NAMES.contains(&&**name)) => {
            false
        }
        Ok(pom) => {
            let name = &pom.id.artifact;
            name.starts_with('@') || PLACEHOLDERS.iter().any(|opening| name.contains(opening))
        }
        // A placeholder of this kind is not XML.
        Err(_) => source.text.contains("<artifactId><%"),
    }
}

/// Whether the file is data of a module, which Maven copies or hands to a plugin and does not build.
pub(crate) fn is_resource(path: &Path) -> bool {
    let folders = folder_of(path).iter().filter_map(|name| name.to_str()).collect_vec();
    (0..folders.len()).any(|start| {
        matches!(
            folders[start..],
            ["src", "it" | "site", ..]
                | ["src", _, "resources" | "resources-filtered" | "filtered-resources", ..]
                | ["src", "main", "webapp" | "templates", ..]
                | ["META-INF", "maven", ..]
                | ["archetype-resources", ..]
        )
    })
}
