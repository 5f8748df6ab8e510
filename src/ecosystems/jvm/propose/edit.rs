//! One change to the text of a POM or a script. Everything around it stays byte for byte.

use std::any::Any;
use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::ensure;

use super::pom_layout::{Label, Layout};
use super::script_edit::{self, Pin, WrittenVersion};
use crate::model::Version;
use crate::plan::FileEdit;
use crate::syntax::SourceFile;
use crate::syntax::xml::Element;

/// Writes a version at one location.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Edit {
    pub(super) location: EditLocation,
    pub(super) to: Version,
}

/// A place where a version is written, or can be.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct EditLocation {
    pub(super) file: PathBuf,
    pub(super) slot: Slot,
}

impl EditLocation {
    /// In a POM's `dependencyManagement`.
    pub(super) fn new_entry(file: &Path, package: &str) -> Self {
        Self { file: file.to_owned(), slot: Slot::new_pom_entry(package) }
    }

    pub(super) fn is_existing(&self) -> bool {
        matches!(self.slot, Slot::Existing { .. } | Slot::Written(_))
    }

    pub(super) fn is_new_entry(&self) -> bool {
        matches!(self.slot, Slot::NewEntry { .. })
    }

    pub(super) fn is_in_management(&self) -> bool {
        let Slot::Existing { path, .. } = &self.slot else { return false };
        path.iter().any(|label| label.name == "dependencyManagement")
    }
}

/// What in a file holds a version.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Slot {
    /// An element that is there. Its path still finds it when earlier steps have moved its line.
    Existing { line: u32, path: Vec<Label> },
    /// A property to define, over that of a published parent.
    NewProperty(String),
    /// A pin of this package. In a root script, it can be for all projects of the build.
    NewEntry { package: String, pin: Pin, is_for_all: bool },
    /// A version in a file of a Gradle or sbt build.
    Written(WrittenVersion),
    /// A property to define, over that of a BOM which Spring's plugin imports.
    NewScriptProperty(String),
}

impl Slot {
    fn new_pom_entry(package: &str) -> Self {
        Self::NewEntry { package: package.to_owned(), pin: Pin::PomEntry, is_for_all: false }
    }
}

impl FileEdit for Edit {
    fn file(&self) -> &Path {
        &self.location.file
    }

    fn contradicts(&self, other: &dyn FileEdit) -> bool {
        let other = (other as &dyn Any).downcast_ref::<Self>();
        other.is_some_and(|other| self.location == other.location && self.to != other.to)
    }

    fn apply(&self, text: &str) -> anyhow::Result<String> {
        match (&self.location.slot, self.new_statement()) {
            (Slot::Written(written), _) => written.replace(text, &self.restyle(&written.old)),
            (_, Some((name, statement))) => {
                script_edit::append(text, &statement, [name, self.to.as_str()])
            }
            _ => self.apply_to_pom(text),
        }
    }
}

impl Edit {
    pub(super) fn new(location: &EditLocation, to: &Version) -> Self {
        Self { location: location.clone(), to: to.clone() }
    }

    /// What it adds to a script, after the name of the package or property in it.
    fn new_statement(&self) -> Option<(&str, String)> {
        let (file, to) = (self.file(), self.to.as_str());
        match &self.location.slot {
            Slot::NewScriptProperty(name) => Some((name, script_edit::property(file, name, to))),
            Slot::NewEntry { package, pin, is_for_all } if *pin != Pin::PomEntry => {
                Some((package, script_edit::pin(file, *pin, *is_for_all, package, to)))
            }
            _ => None,
        }
    }

    fn apply_to_pom(&self, text: &str) -> anyhow::Result<String> {
        let source = SourceFile::new(self.file(), text.to_owned());
        let project = Element::parse(&source)?;
        let layout = Layout::of(text, &project);
        let to = self.to.as_str();
        let mut changes = match &self.location.slot {
            Slot::Existing { path, .. } => {
                let found = path.iter().fold(vec![&project], |level, label| {
                    let children = level.into_iter().flat_map(|parent| &parent.children);
                    children.filter(|child| Label::of(child) == *label).collect()
                });
                let replace = |old: &Element| (old.text_range.clone(), self.restyle(old.text()));
                found.into_iter().map(replace).collect()
            }
            Slot::NewProperty(name) => {
                let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b".-_".contains(&byte);
                ensure!(name.bytes().all(is_plain), "{name:?} cannot be written as a property");
                vec![layout.set(&project, &["properties"], name, to)]
            }
            Slot::NewEntry { package, .. } => vec![layout.manage(&project, package, to)?],
            Slot::Written(_) | Slot::NewScriptProperty(_) => Vec::new(),
        };
        ensure!(!changes.is_empty(), "{} has changed since it was read", self.file().display());
        let mut text = text.to_owned();
        while let Some((range, new)) = changes.pop() {
            text.replace_range(range, &new);
        }
        Ok(text)
    }

    /// A range stays a range, from the target to the end of its release line.
    fn restyle(&self, old: &str) -> String {
        let to = &self.to;
        match (old.starts_with(['[', '(']), old.contains(',')) {
            (false, _) => to.to_string(),
            (true, false) => format!("[{to}]"),
            (true, true) if old.ends_with(",)") => format!("[{to},)"),
            (true, true) => format!("[{to},{})", to.release()[0].saturating_add(1)),
        }
    }
}

/// The edit in words.
impl fmt::Display for Edit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (file, to) = (self.file().display(), &self.to);
        if let Some((_, statement)) = self.new_statement() {
            return write!(f, "at the end of {file}, add `{statement}`");
        }
        match &self.location.slot {
            Slot::Written(WrittenVersion { span, label, .. }) => {
                write!(f, "in {file}:{}, set {label} to {to}", span.line)
            }
            Slot::NewProperty(name) | Slot::NewScriptProperty(name) => {
                write!(f, "in {file}, add <{name}>{to}</{name}> to <properties>")
            }
            Slot::NewEntry { package: name, .. } => {
                write!(f, "in {file}, add {name}:{to} to <dependencyManagement>")
            }
            Slot::Existing { line, path } => {
                write!(f, "in {file}:{line}, set ")?;
                match &path[..] {
                    [.., parent, property] if parent.name == "properties" => {
                        write!(f, "the property {}", property.name)
                    }
                    [parent, _] => write!(f, "the version of the parent {}", parent.identity),
                    [.., parent, _] => write!(f, "the version of {}", parent.identity),
                    _ => write!(f, "the version"),
                }?;
                write!(f, " to {to}")
            }
        }
    }
}

#[cfg(fuzzing)]
pub(crate) fn fuzz(text: &str) {
    let Ok(to) = Version::parse(crate::model::Ecosystem::Maven, "2.0") else { return };
    for slot in [Slot::NewProperty("v".into()), Slot::new_pom_entry("g:a")] {
        let _ = Edit::new(&EditLocation { file: PathBuf::new(), slot }, &to).apply(text);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Ecosystem::Maven;

    fn edited(slot: Slot, text: &str) -> String {
        let location = EditLocation { file: "pom.xml".into(), slot };
        let edit = Edit { location, to: Version::parse(Maven, "2.1").unwrap() };
        let once = edit.apply(text).unwrap();
        assert_eq!(edit.apply(&once).unwrap(), once);
        once
    }

    #[test]
    fn a_property_is_added_whatever_is_there() {
        for (before, after) in [
            ("<properties/>", "<properties>\n\t\t<v>2.1</v>\n\t</properties>"),
            ("<properties></properties>", "<properties>\n\t\t<v>2.1</v>\n\t</properties>"),
            ("<properties><v/></properties>", "<properties><v>2.1</v></properties>"),
            (
                "<properties>\n   <a>1</a> <!-- </a> -->\n\t</properties>",
                "<properties>\n   <a>1</a> <!-- </a> -->\n   <v>2.1</v>\n\t</properties>",
            ),
            (
                "<name/>\n\n\t<!-- Needs -->\n\t<dependencies/>",
                "<name/>\n\t<properties>\n\t\t<v>2.1</v>\n\t</properties>\n\n\t<!-- Needs -->\n\t<dependencies/>",
            ),
        ] {
            let pom = |body| format!("<project>\n\t{body}\n</project>\n");
            assert_eq!(edited(Slot::NewProperty("v".into()), &pom(before)), pom(after));
        }
    }

    #[test]
    fn an_entry_with_no_version_gets_one() {
        let pom = |more| {
            format!(
                "<project><dependencyManagement><dependencies>\n  <dependency>\n    <groupId>g</groupId>\n    \
                 <artifactId>a</artifactId>{more}\n  </dependency></dependencies></dependencyManagement></project>"
            )
        };
        assert_eq!(
            edited(Slot::new_pom_entry("g:a"), &pom("")),
            pom("\n    <version>2.1</version>")
        );
    }

    #[test]
    fn a_written_version_keeps_its_style() {
        let label = |name: &str| Label { name: name.into(), identity: String::new() };
        for (before, after) in [
            (" 1.0 <!-- old -->", " 2.1 <!-- old -->"),
            ("<![CDATA[1.0]]>", "<![CDATA[2.1]]>"),
            ("[1.0]", "[2.1]"),
            ("[1.0,2.0)", "[2.1,3)"),
        ] {
            let slot = Slot::Existing { line: 1, path: vec![label("properties"), label("v")] };
            let pom = |text| format!("<project><properties><v>{text}</v></properties></project>");
            assert_eq!(edited(slot, &pom(before)), pom(after));
        }
    }
}
