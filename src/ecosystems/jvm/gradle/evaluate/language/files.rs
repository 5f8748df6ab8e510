//! Files of the repository, as scripts name and read them.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use crate::ecosystems::jvm::gradle::evaluate::state::{Evaluator, Script};
use crate::ecosystems::jvm::gradle::evaluate::text::{CURRENT_FOLDER, Text, is_known};
use crate::ecosystems::jvm::gradle::evaluate::value::{Invocation, Value};
use crate::ecosystems::jvm::gradle::model::{GapReason, Location, Origin, OriginKind};
use crate::ecosystems::jvm::gradle::{properties, script};
use crate::syntax::text::Span;
use crate::syntax::{InputError, SourceFile};
use crate::system::paths::{file_name, normalize};

impl Evaluator<'_> {
    /// The file that a value names. A relative path starts at `folder`.
    pub(in super::super) fn path_of(&self, folder: &Path, value: &Value) -> Option<PathBuf> {
        let text = value.to_text();
        let (folder, path) = match text.as_str().strip_prefix(CURRENT_FOLDER) {
            Some(path) => (Path::new(""), path.trim_start_matches('/')),
            None => (folder, text.as_str()),
        };
        is_known(path).then(|| normalize(&folder.join(path.replace('\\', "/"))))
    }

    pub(in super::super) fn file_at(&self, folder: &Path, value: &Value) -> Value {
        self.path_of(folder, value)
            .map_or(Value::Foreign("files".into()), |path| Value::File(path.into()))
    }

    /// `File(path)` and `File(folder, path)`.
    pub(super) fn new_file(&self, call: &Invocation) -> Value {
        let root = &self.builds[self.projects[self.nearest_project()].build].folder;
        match (self.path_of(root, &call.first()), call.positional.get(1)) {
            (Some(folder), Some(path)) => {
                let path = path.to_text();
                self.file_at(&folder, &Value::text(path.as_str().trim_start_matches('/')))
            }
            _ => self.file_at(root, &call.first()),
        }
    }

    pub(super) fn file_member(&mut self, path: &Path, name: &str) -> Option<Value> {
        Some(match name {
            "name" => Value::text(file_name(&self.tree.on_disk(path))),
            "path" | "absolutePath" | "canonicalPath" => {
                Value::Text(Value::File(path.into()).to_text())
            }
            "parent" | "parentFile" => Value::File(normalize(&path.join("..")).into()),
            "asFile" | "absoluteFile" | "canonicalFile" => Value::File(path.into()),
            "isDirectory" | "directory" => self.is_folder(path).into(),
            "isFile" => self.tree.is_file(path).into(),
            "text" => self.tree.open(path).ok().flatten().map_or(Value::Unknown, |file| {
                let is_one_line = !file.text.trim_end().contains('\n');
                let origin = origin(&file, file.text.trim_end(), OriginKind::Literal);
                Value::Text(Text::new(&file.text, is_one_line.then_some(origin)))
            }),
            _ => return None,
        })
    }

    fn is_folder(&self, path: &Path) -> bool {
        !self.tree.list(path).is_empty()
    }

    pub(super) fn file_method(&mut self, path: &Path, call: &Invocation) -> Option<Value> {
        let file = Value::File(path.into());
        Some(match (call.name, &call.block) {
            ("exists" | "canRead", _) => (self.tree.contains(path)
                && (self.tree.is_file(path) || self.is_folder(path)))
            .into(),
            ("resolve" | "file" | "dir", None) if call.has_arguments() => {
                self.file_at(path, &call.first())
            }
            ("readText" | "getText", None) => self.file_member(path, "text")?,
            (
                "toPath" | "toFile" | "inputStream" | "newInputStream" | "newDataInputStream"
                | "reader" | "newReader" | "bufferedReader",
                None,
            ) => file,
            ("use" | "withInputStream" | "withReader", Some(block)) => self.run(block, vec![file]),
            ("listFiles", None) | ("eachDir" | "eachFile", Some(_)) if !call.has_arguments() => {
                let entries = self.tree.list(path).into_iter();
                let entries = entries.filter(|(_, is_folder)| *is_folder || call.name != "eachDir");
                let files = self.new_list(
                    entries.map(|(name, _)| Value::File(path.join(name).into())).collect(),
                );
                if let Some(block) = &call.block {
                    self.mapped(&files, |this, file| this.run(block, vec![file.clone()]));
                }
                files
            }
            _ => return None,
        })
    }

    /// A map of what a `.properties` file holds. One that is not there holds nothing.
    pub(super) fn load_properties(&mut self, file: &Value) -> Value {
        let Value::File(path) = file else { return Value::Unknown };
        self.properties_in(path).map_or(Value::Unknown, |entries| Value::Map(self.new_map(entries)))
    }

    pub(in super::super) fn properties_in(
        &self,
        path: &Path,
    ) -> Result<Vec<(String, Value)>, InputError> {
        let Some(file) = self.tree.open(path)? else { return Ok(Vec::new()) };
        let entries = properties::parse(&file.text).into_iter().map(|property| {
            let kind = OriginKind::Property(property.key.clone());
            let origin = property.written.map(|written| origin(&file, written, kind));
            (property.key, Value::Text(Text::new(&property.value, origin)))
        });
        Ok(entries.collect())
    }

    /// Parses a script once. One that is missing or cannot be read is a gap.
    pub(in super::super) fn script(&mut self, path: &Path) -> Option<Rc<Script>> {
        if let Some(script) = self.scripts.get(path) {
            return Some(script.clone());
        }
        let parse = |source: SourceFile| {
            Ok(Script { statements: script::parse(&source)?, source: source.into() })
        };
        match self.tree.open(path).and_then(|source| source.map(parse).transpose()) {
            Ok(Some(script)) => {
                Some(self.scripts.entry(path.to_owned()).or_insert(script.into()).clone())
            }
            Ok(None) => {
                self.gap(GapReason::MissingFile);
                None
            }
            Err(error) => {
                self.spend(UNREADABLE_FILE_STEPS);
                self.unreadable(error);
                None
            }
        }
    }

    pub(in super::super) fn unreadable(&mut self, error: InputError) {
        let span = Span { line: error.line.unwrap_or(1), column: 1, end_column: 1 };
        let location = Location { file: error.file.into(), span };
        self.gap_at(self.nearest_project(), location, GapReason::Unreadable(error.cause));
    }
}

/// A file that cannot be read is tried again each time, so a loop over one must end soon.
const UNREADABLE_FILE_STEPS: usize = 2_000;

fn origin(file: &SourceFile, written: &str, kind: OriginKind) -> Origin {
    Origin {
        location: Location { file: file.path.as_path().into(), span: file.span_of(written) },
        kind,
    }
}
