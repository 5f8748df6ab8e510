//! `setup.py` and `setup.cfg`, read without running anything.

mod config;
mod script;
mod tokens;

pub(super) use self::config::declarations as config;
pub(super) use self::script::declarations as script;
use crate::ecosystems::python::declaration::Declarations;
use crate::model::EdgeKind;
use crate::syntax::SourceFile;

/// Adds the requirements on the lines of a slice of the file. `extra` is the name that they are
/// listed under, which may end in `:` and a marker.
fn add_lines(declared: &mut Declarations, source: &SourceFile, text: &str, extra: Option<&str>) {
    let (group, marker) = extra.map_or(("", ""), |key| key.split_once(':').unwrap_or((key, "")));
    let group = Some(group).filter(|group| !group.is_empty());
    let kind = if group.is_some() { EdgeKind::Optional } else { EdgeKind::Normal };
    for line in text.lines().flat_map(|line| line.split("\\n")) {
        let code = line.split(" #").next().unwrap_or_default().trim();
        if code.is_empty() || code.starts_with('#') {
            continue;
        }
        let joint = if code.contains(';') { " and" } else { ";" };
        let mut requirement = code.to_owned();
        requirement.extend((!marker.is_empty()).then(|| format!("{joint} ({marker})")));
        declared.add(&requirement.replace('\\', ""), kind, group, source.span_of(code).line);
    }
}
