//! The dependencies that an `ivy.xml` declares.

use crate::inventory::{DeclaredDependency, DependencySource, Manifest};
use crate::model::EdgeKind;
use crate::syntax::{Document, InputError, SourceFile};

pub(super) fn parse(source: &SourceFile) -> Result<Manifest, InputError> {
    let document = Document::xml(source)?;
    let module = document.root().get("ivy-module");
    let mut manifest = Manifest::new(source, None);
    manifest.is_partial = !module.exists() || module.at(&["info", "extends"]).exists();
    for entry in module.get("dependencies").all("dependency") {
        let literal = |key| entry.get(key).text().filter(|text| !text.contains("${"));
        let group = literal("@org").or(module.at(&["info", "@organisation"]).text());
        let Some((group, artifact)) = group.zip(literal("@name")) else {
            manifest.is_partial = true;
            continue;
        };
        let wanted = DependencySource::Release(literal("@rev").map(str::to_owned));
        let is_test = literal("@conf")
            .is_some_and(|conf| conf.split("->").next() == Some("test") && !conf.contains(';'));
        let kind = if is_test { EdgeKind::Dev } else { EdgeKind::Normal };
        let name = format!("{group}:{artifact}");
        manifest.dependencies.push(DeclaredDependency::new(&name, wanted, kind, entry.line()));
    }
    Ok(manifest)
}
