//! The properties of one evaluation.

use std::cell::Cell;
use std::path::{Path, PathBuf};

use foldhash::HashMap;

use super::file::{Place, Text};
use super::variant::{Choice, Consulted, Variant};
use crate::ecosystems::dotnet::solution::nearest_solution_folder;
use crate::inventory::FileTree;
use crate::system::paths::{file_name, folder_of, normalize, slashed};

/// Stands for the current folder in the absolute paths that MSBuild's properties hold.
const CURRENT_FOLDER: &str = "/\u{1}/";

/// A property's value, or an item's metadata.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Value {
    pub(crate) text: String,
    /// Where it is written out, if in one piece.
    pub(crate) written: Option<Place>,
    /// The property that holds it there.
    pub(crate) property: Option<String>,
}

/// The properties of one evaluation. Throughout, `None` is a value that cannot be worked out. A
/// property that nothing sets is empty, as in MSBuild; the environment is not consulted.
pub(super) struct Properties<'a> {
    pub(super) tree: &'a FileTree,
    project: &'a Path,
    variant: &'a Variant,
    consulted: Cell<Consulted>,
    /// The framework of an inner build, which no file can change.
    framework: Option<&'a str>,
    values: HashMap<String, Option<Value>>,
}

impl<'a> Properties<'a> {
    pub(super) fn new(
        tree: &'a FileTree,
        project: &'a Path,
        variant: &'a Variant,
        framework: Option<&'a str>,
    ) -> Self {
        let (consulted, values) = Default::default();
        Self { tree, project, variant, consulted, framework, values }
    }

    pub(super) fn consulted(&self) -> Consulted {
        self.consulted.get()
    }

    pub(super) fn choose(&self, choice: Choice) -> &'a str {
        let mut consulted = self.consulted.get();
        consulted[choice as usize] = true;
        self.consulted.set(consulted);
        self.variant.get(choice)
    }

    /// `name` is in lower case.
    pub(super) fn set(&mut self, name: &str, value: Option<Value>) {
        self.values.insert(name.to_owned(), value);
    }

    /// Sets a property as an SDK does: only if the project has not.
    pub(super) fn set_default(&mut self, name: &str, text: &str) {
        if self.text(name).as_deref() == Some("") {
            self.set(name, Some(Value { text: text.to_owned(), written: None, property: None }));
        }
    }

    pub(super) fn text(&self, name: &str) -> Option<String> {
        self.get(name, self.project)
    }

    /// A property that a file has set to something, with where it is written.
    pub(super) fn value(&self, name: &str) -> Option<Value> {
        let value = self.values.get(&name.to_ascii_lowercase())?.clone()?;
        let property = value.property.clone().or_else(|| Some(name.to_owned()));
        (!value.text.trim().is_empty()).then_some(Value { property, ..value })
    }

    pub(super) fn is(&self, name: &str, expected: &str) -> bool {
        self.text(name).is_some_and(|text| text.trim().eq_ignore_ascii_case(expected))
    }

    /// A property as `file` sees it.
    pub(super) fn get(&self, name: &str, file: &Path) -> Option<String> {
        let stem =
            |path: &Path| path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let project = self.project;
        Some(match name.to_ascii_lowercase().as_str() {
            "msbuildthisfiledirectory" => format!("{}/", absolute(folder_of(file))),
            "msbuildthisfile" => file_name(file).to_owned(),
            "msbuildthisfilename" => stem(file),
            "msbuildthisfilefullpath" => absolute(file),
            "msbuildprojectdirectory" => absolute(folder_of(project)),
            "msbuildprojectfile" => file_name(project).to_owned(),
            "msbuildprojectname" => stem(project),
            "msbuildprojectfullpath" => absolute(project),
            "msbuildprojectextension" => format!(".{}", project.extension()?.to_str()?),
            "configuration" => self.choose(Choice::Configuration).to_owned(),
            "platform" => self.choose(Choice::Platform).to_owned(),
            "os" if self.choose(Choice::System) == "Windows" => "Windows_NT".to_owned(),
            "os" => "Unix".to_owned(),
            "targetframework" if self.framework.is_some() => self.framework?.to_owned(),
            name => match self.values.get(name) {
                Some(value) => value.as_ref()?.text.clone(),
                None => self.of_the_tools(name)?,
            },
        })
    }

    /// A property that no file has set. MSBuild and the SDK set some of their own.
    fn of_the_tools(&self, name: &str) -> Option<String> {
        Some(match name {
            "visualstudioversion" => self.choose(Choice::VisualStudio).to_owned(),
            "msbuildruntimetype" if self.choose(Choice::System) == "Windows" => "Full".to_owned(),
            "msbuildruntimetype" => "Core".to_owned(),
            "runtimeidentifier" if self.choose(Choice::Platform) == "AnyCPU" => String::new(),
            "runtimeidentifier" => {
                let system = self.choose(Choice::System).replace("Windows", "win");
                format!("{system}-{}", self.choose(Choice::Platform)).to_ascii_lowercase()
            }
            "solutiondir" => {
                let folder = nearest_solution_folder(self.tree, self.project);
                folder.map(|folder| format!("{}/", absolute(&folder))).unwrap_or_default()
            }
            "msbuildversion"
            | "msbuildassemblyversion"
            | "netcoresdkversion"
            | "netcoresdkruntimeidentifier"
            | "bundlednetcoreapptargetframework"
            | "processor_architecture" => return None,
            _ => String::new(),
        })
    }

    /// Expands a text, and keeps track of where the result is written.
    pub(super) fn evaluate(&self, Text { text, place }: &Text) -> Option<Value> {
        let expanded = self.expand(text, &place.file, 0)?;
        if !text.contains("$(") {
            return Some(Value { text: expanded, written: Some(place.clone()), property: None });
        }
        // Brackets around a property leave the version itself in one place.
        let reference = text.trim_matches(['[', ']', ' ']).strip_prefix("$(");
        let name = reference.and_then(|rest| rest.strip_suffix(')')).unwrap_or_default();
        Some(match self.values.get(&name.to_ascii_lowercase()).cloned().flatten() {
            Some(Value { written, property, .. }) => {
                Value { text: expanded, written, property: property.or(Some(name.to_owned())) }
            }
            None => Value { text: expanded, written: None, property: None },
        })
    }
}

/// Splits what follows an opening parenthesis at the one that closes it.
pub(super) fn until_closing(text: &str) -> Option<(&str, &str)> {
    let end = top_level(text).find(|&(_, character)| character == ')')?.0;
    Some((&text[..end], &text[end + 1..]))
}

/// The characters, with their offsets, that are outside all quotes and parentheses. Inside quotes,
/// only `$(` opens anything.
pub(super) fn top_level(text: &str) -> impl Iterator<Item = (usize, char)> {
    let mut open = Vec::new();
    text.char_indices().filter(move |&(offset, character)| {
        match (open.last(), character) {
            (Some(&closing), _) if closing == character => _ = open.pop(),
            (_, '(') if text[..offset].ends_with('$') => open.push(')'),
            (Some('\'' | '"' | '`'), _) => {}
            (_, '(') => open.push(')'),
            (_, '\'' | '"' | '`') => open.push(character),
            (None, _) => return true,
            _ => {}
        }
        false
    })
}

pub(super) fn absolute(path: &Path) -> String {
    format!("{CURRENT_FOLDER}{}", slashed(path))
}

/// The path that a text names, which may be relative to `folder`.
pub(super) fn to_path(text: &str, folder: &Path) -> PathBuf {
    let text = text.trim().replace('\\', "/");
    normalize(&match text.rsplit_once(CURRENT_FOLDER) {
        Some((_, relative)) => PathBuf::from(relative.trim_start_matches('/')),
        None => folder.join(text),
    })
}
