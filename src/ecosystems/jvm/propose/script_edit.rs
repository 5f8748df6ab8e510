//! Changes to Gradle and sbt builds. A version is replaced where it is written; anything new goes
//! at the end of a script, so that no line moves.

use std::path::Path;

use anyhow::{Context, ensure};

use crate::syntax::text::Span;

/// How a build sets the version of a package that it does not declare.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Pin {
    /// An entry in a POM's `dependencyManagement`.
    PomEntry,
    Constraint,
    /// Where an enforced platform would overrule a constraint, or no configuration can hold one.
    Force,
    /// Spring's plugin overrules both.
    SpringEntry,
    /// A line in Palantir's `versions.props`.
    LowerBound,
    SbtOverride,
}

/// A version as it is written in a script, a catalog or a file of properties.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct WrittenVersion {
    pub(super) span: Span,
    pub(super) old: String,
    /// What to call it, such as "the property log4j".
    pub(super) label: String,
}

impl WrittenVersion {
    /// An earlier edit to the same line may have shifted it, so the nearest copy is taken.
    pub(super) fn replace(&self, text: &str, to: &str) -> anyhow::Result<String> {
        let mut lines: Vec<&str> = text.split('\n').collect();
        let index = (self.span.line as usize).saturating_sub(1);
        let line = *lines.get(index).context("its line is gone")?;
        let nearest = |wanted: &str| {
            let is_whole = |&start: &usize| {
                let is_part = |next: char| next.is_ascii_alphanumeric() || next == '.';
                !line[..start].ends_with(is_part)
                    && !line[start + wanted.len()..].starts_with(is_part)
            };
            let starts = line.match_indices(wanted).map(|(start, _)| start).filter(is_whole);
            let distance =
                |start| (line[..start].chars().count() + 1).abs_diff(self.span.column as usize);
            starts.map(|start| (distance(start), start)).min()
        };
        if nearest(to).is_some_and(|(distance, _)| distance == 0) {
            return Ok(text.to_owned());
        }
        let (_, start) = nearest(&self.old).context("the version has changed since it was read")?;
        let edited = [&line[..start], to, &line[start + self.old.len()..]].concat();
        lines[index] = &edited;
        Ok(lines.join("\n"))
    }
}

/// The statement that sets a BOM's property for Spring's plugin.
pub(super) fn property(script: &Path, name: &str, to: &str) -> String {
    match is_kotlin(script) {
        true => format!("extra[\"{name}\"] = \"{to}\""),
        false => format!("ext['{name}'] = '{to}'"),
    }
}

/// The statement that pins a package in one project, or from the root in all of them.
pub(super) fn pin(script: &Path, pin: Pin, is_for_all: bool, package: &str, to: &str) -> String {
    const SPRING_EXTENSION: &str =
        "configure<io.spring.gradle.dependencymanagement.dsl.DependencyManagementExtension>";
    let is_kotlin = is_kotlin(script);
    let quoted = |text: &str| if is_kotlin { format!("\"{text}\"") } else { format!("'{text}'") };
    let module = quoted(&format!("{package}:{to}"));
    // Kotlin has the short names only where the script's own `plugins` block applies the plugin.
    let (plugin, statement) = match pin {
        Pin::Constraint => {
            let add = if is_kotlin { "add(\"implementation\", " } else { "implementation(" };
            (Some("java"), format!("dependencies {{ constraints {{ {add}{module}) }} }}"))
        }
        Pin::SpringEntry => {
            let block = if is_kotlin { SPRING_EXTENSION } else { "dependencyManagement" };
            let statement = format!("{block} {{ dependencies {{ dependency({module}) }} }}");
            (Some("io.spring.dependency-management"), statement)
        }
        Pin::LowerBound => return format!("{package} = {to}"),
        Pin::SbtOverride => {
            let parts = package.replace(':', "\" % \"");
            return format!("ThisBuild / dependencyOverrides += \"{parts}\" % \"{to}\"");
        }
        Pin::Force | Pin::PomEntry => {
            (None, format!("configurations.all {{ resolutionStrategy.force({module}) }}"))
        }
    };
    match plugin {
        _ if !is_for_all => statement,
        Some(id) => format!("allprojects {{ plugins.withId({}) {{ {statement} }} }}", quoted(id)),
        None => format!("allprojects {{ {statement} }}"),
    }
}

/// `parts` are the outside texts in the statement. They end up in code, so they must be plain.
pub(super) fn append(text: &str, statement: &str, parts: [&str; 2]) -> anyhow::Result<String> {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b".-_:+".contains(&byte);
    for part in parts {
        ensure!(part.bytes().all(is_plain), "{part:?} cannot be written into a script");
    }
    Ok(match text.lines().any(|line| line == statement) {
        true => text.to_owned(),
        false => format!("{text}{}\n{statement}\n", if text.ends_with('\n') { "" } else { "\n" }),
    })
}

pub(super) fn is_kotlin(script: &Path) -> bool {
    script.extension().is_some_and(|extension| extension == "kts")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_version_is_found_after_its_line_has_shifted() {
        let written = |column| {
            let span = Span { line: 2, column, end_column: column + 3 };
            WrittenVersion { span, old: "1.2".into(), label: String::new() }
        };
        let first = written(4).replace("1.2\na='1.2'; b='11.2'; c='1.2'\n", "1.10").unwrap();
        assert_eq!(written(4).replace(&first, "1.10").unwrap(), first);
        assert_eq!(written(23).replace(&first, "2").unwrap(), "1.2\na='1.10'; b='11.2'; c='2'\n");
    }
}
