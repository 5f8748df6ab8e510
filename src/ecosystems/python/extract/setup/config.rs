//! The requirements in `setup.cfg`.

use std::path::Path;

use super::add_lines;
use crate::ecosystems::python::declaration::Declarations;
use crate::ecosystems::python::extract::requirements::names;
use crate::ecosystems::python::ini::{self, Setting};
use crate::syntax::SourceFile;

pub(in crate::ecosystems::python) fn declarations(source: &SourceFile) -> Declarations {
    let mut declared = Declarations::new(source, None);
    for Setting { section, key, lines } in ini::settings(&source.text) {
        let first = lines.first().map(|&line| line.to_owned());
        match (section, key.replace('-', "_").as_str()) {
            ("metadata", "name") => declared.manifest.name = first,
            ("options", "python_requires") => declared.requires_python = first,
            ("options", "install_requires") | ("metadata", "requires_dist") => {
                add(&mut declared, source, &lines, None)
            }
            ("options.extras_require" | "extras", _) => {
                add(&mut declared, source, &lines, Some(key))
            }
            _ => {}
        }
    }
    declared
}

fn add(declared: &mut Declarations, source: &SourceFile, lines: &[&str], extra: Option<&str>) {
    for &line in lines {
        if let Some(files) = line.strip_prefix("file:") {
            // The search reads such a list for itself.
            let is_list = |file: &str| names::is_read(Path::new(file.trim()));
            declared.manifest.is_partial |= !files.split(',').all(is_list);
        } else if line.starts_with("%(") {
            // Another key of the same section, which is read in its turn.
        } else if lines.len() == 1 && !line.contains(['"', '\'']) {
            // On one line, `;` parts requirements. A marker would have quotes.
            line.split(';').for_each(|part| add_lines(declared, source, part, extra));
        } else {
            add_lines(declared, source, line, extra);
        }
    }
}
