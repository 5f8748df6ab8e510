//! The dependencies that Leiningen's `project.clj` or a `deps.edn` writes out.

use itertools::Itertools;

use crate::inventory::{DeclaredDependency, DependencySource, Manifest};
use crate::model::EdgeKind;
use crate::syntax::{InputError, SourceFile};

/// Finds `[group/artifact "1.0"` and `group/artifact {:mvn/version "1.0"`.
pub(super) fn parse(source: &SourceFile) -> Result<Manifest, InputError> {
    let mut manifest = Manifest::new(source, None);
    manifest.is_partial = true;
    let words = source.text.lines().flat_map(|line| {
        let code = line.split(';').next().unwrap_or_default();
        code.split(|next: char| next.is_whitespace() || ",{}]".contains(next))
    });
    let words = ["", ""].into_iter().chain(words.filter(|word| !word.is_empty()));
    for (first, second, last) in words.tuple_windows() {
        let version = last.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
        let symbol = match second {
            ":mvn/version" => Some(first),
            _ => second.strip_prefix('[').map(|symbol| symbol.trim_start_matches('[')),
        };
        // `#_` comments out the form that follows.
        let symbol =
            symbol.filter(|symbol| symbol.starts_with(char::is_alphabetic) && first != "#_");
        let Some((symbol, version)) = symbol.zip(version) else { continue };
        let (group, artifact) = symbol.split_once('/').unwrap_or((symbol, symbol));
        let (name, line) = (format!("{group}:{artifact}"), source.span_of(version).line);
        let wanted = DependencySource::Release(Some(version.to_owned()));
        manifest.dependencies.push(DeclaredDependency::new(&name, wanted, EdgeKind::Normal, line));
    }
    Ok(manifest)
}
