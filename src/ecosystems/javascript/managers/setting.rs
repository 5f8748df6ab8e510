//! Sets values in manifests, leaving every other byte as it is.
//!
//! `yamlpatch` drops a value's quotes, and cannot add a key such as `@scope/name`.

use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use jsonc_parser::cst::{CstInputValue, CstRootNode};

use crate::ecosystems::javascript::extract::specifier::named_registry;
use crate::fix::ScratchCopy;
use crate::syntax::{Document, SourceFile};

/// A value to write at a path of keys in a JSON or YAML file.
pub(super) struct Setting {
    file: PathBuf,
    keys: Vec<String>,
    value: String,
}

impl Setting {
    pub(super) fn new(file: &Path, keys: &[impl AsRef<str>], value: String) -> Self {
        let keys = keys.iter().map(|key| key.as_ref().to_owned()).collect();
        Self { file: file.to_owned(), keys, value }
    }

    pub(super) fn apply(&self, scratch: &ScratchCopy) -> anyhow::Result<()> {
        let edit = if self.is_yaml() { Self::in_yaml } else { Self::in_json };
        scratch.edit(&self.file, |text| {
            edit(&self.in_registry_of(&self.old_value(text).unwrap_or_default()), text)
        })
    }

    fn is_yaml(&self) -> bool {
        self.file.extension().is_some_and(|kind| kind == "yaml" || kind == "yml")
    }

    /// What the file's text has at these keys.
    pub(super) fn old_value(&self, text: &str) -> Option<String> {
        if self.is_yaml() { yaml_text(text, &self.keys) } else { json_text(text, &self.keys) }
    }

    /// The setting with the old value's named registry, such as pnpm's `work:`. Without it, the
    /// package would come from another registry.
    fn in_registry_of(&self, old: &str) -> Self {
        let value = match named_registry(old).filter(|_| named_registry(&self.value).is_none()) {
            Some((registry, _)) => format!("{registry}:{}", self.value.trim_start_matches("npm:")),
            None => self.value.clone(),
        };
        Self::new(&self.file, &self.keys, value)
    }

    fn in_json(&self, text: &str) -> anyhow::Result<String> {
        ensure!(!text.trim().is_empty(), "it is missing or empty");
        let root = CstRootNode::parse(text, &Default::default())?;
        let mut table = root.object_value().context("it is not an object")?;
        let (last, parents) = self.keys.split_last().context("there is no key")?;
        let mut last = last.as_str();
        for key in parents {
            // In npm's nested overrides, a package's own version stands under a dot.
            if let Some(entry) = table.get(key)
                && let Some(literal) = entry.value().and_then(|value| value.as_string_lit())
                && let Ok(version) = literal.decoded_value()
            {
                entry.set_value(CstInputValue::Object(vec![(".".to_owned(), version.into())]));
            }
            let child = table.object_value_or_create(key);
            table = child.with_context(|| format!("`{key}` is not an object"))?;
        }
        if let Some(nested) = table.object_value(last) {
            (table, last) = (nested, ".");
        }
        let value = CstInputValue::String(self.value.clone());
        match table.get(last) {
            Some(entry) => entry.set_value(value),
            None => drop(table.append(last, value)),
        }
        Ok(root.to_string())
    }

    /// Changes a value at any depth, or adds one to a table at the top.
    fn in_yaml(&self, text: &str) -> anyhow::Result<String> {
        let mut lines: Vec<String> = text.lines().map(str::to_owned).collect();
        let keys: Vec<&str> = self.keys.iter().map(String::as_str).collect();
        let quote = |text: &str| format!("'{}'", text.replace('\'', "''"));
        if let Some((number, old)) = yaml_value(text, &keys) {
            let line = lines.get_mut(number - 1).context("the value has no line")?;
            let code = line.find(" #").unwrap_or(line.len());
            let start = line[..code].rfind(&old).context("the value is not written plainly")?;
            // Unquoted, `2` would be a number, and `>=2` or `*` would be syntax.
            let is_quoted = line[..start].ends_with(['\'', '"']);
            let is_plain =
                self.value.parse::<f64>().is_err() && !self.value.starts_with(['>', '*']);
            let new = if is_quoted || is_plain { self.value.clone() } else { quote(&self.value) };
            line.replace_range(start..start + old.len(), &new);
        } else {
            let [table, key] = keys[..] else { bail!("it has no `{}`", keys.join(".")) };
            add_to_table(&mut lines, table, &format!("{}: {}", quote(key), quote(&self.value)));
        }
        let text = lines.join("\n") + "\n";
        let worked = yaml_value(&text, &keys).is_some_and(|(_, value)| value == self.value);
        ensure!(worked, "`{}` is written in a way that has to be edited by hand", keys.join("."));
        Ok(text)
    }
}

/// Adds a line to the end of a top-level YAML table, which is created if it is missing.
fn add_to_table(lines: &mut Vec<String>, table: &str, entry: &str) {
    let heading = format!("{table}:");
    let start = lines.iter().position(|line| line.starts_with(&heading)).unwrap_or_else(|| {
        lines.push(heading);
        lines.len() - 1
    });
    lines[start] = lines[start].replacen(" {}", "", 1);
    let (mut last, mut indent) = (start, 2);
    let is_inside = |line: &&String| line.is_empty() || line.starts_with([' ', '#']);
    for (line, number) in lines[start + 1..].iter().take_while(is_inside).zip(start + 1..) {
        if line.starts_with(' ') && !line.trim().is_empty() {
            (last, indent) = (number, line.len() - line.trim_start().len());
        }
    }
    lines.insert(last + 1, format!("{:indent$}{entry}", ""));
}

fn json_text(text: &str, keys: &[String]) -> Option<String> {
    let root: serde_json::Value = text.parse().ok()?;
    Some(keys.iter().fold(&root, |value, key| &value[key]).as_str()?.to_owned())
}

fn yaml_text(text: &str, keys: &[String]) -> Option<String> {
    let keys: Vec<&str> = keys.iter().map(String::as_str).collect();
    yaml_value(text, &keys).map(|(_, value)| value)
}

/// The line and text of the value at `keys`.
pub(super) fn yaml_value(text: &str, keys: &[&str]) -> Option<(usize, String)> {
    let source = SourceFile::new(Path::new(""), text.to_owned());
    let documents = Document::yaml(&source).ok()?;
    let item = documents.first()?.root().at(keys);
    Some((item.line() as usize, item.text()?.to_owned()))
}

#[cfg(fuzzing)]
pub(crate) fn fuzz(text: &str) {
    let setting = Setting::new(Path::new(""), &["overrides", "a"], "^2.0.0".to_owned());
    let _ = (setting.in_json(text), setting.in_yaml(text));
}

#[cfg(test)]
mod tests {
    use super::*;

    fn setting(keys: &[&str], value: &str) -> Setting {
        Setting::new(Path::new(""), keys, value.to_owned())
    }

    #[test]
    fn json_keeps_its_indentation_and_order() {
        let old = "{\n\t\"z\": [1,2],\n\t\"dependencies\": { \"b\": \"1\", \"a\": \"^1.0.0\" }\n}";
        let changed = setting(&["dependencies", "a"], "^2.0.0").in_json(old).unwrap();
        assert_eq!(changed, old.replace("^1", "^2"));
        let added = old.replace("}\n}", "},\n\t\"overrides\": {\n\t\t\"c@1\": \"2\"\n\t}\n}");
        assert_eq!(setting(&["overrides", "c@1"], "2").in_json(old).unwrap(), added);
    }

    #[test]
    fn a_nested_override_keeps_the_parents_own() {
        let changed =
            setting(&["overrides", "p", "a"], "2").in_json(r#"{"overrides": {"p": "1"}}"#).unwrap();
        let changed: serde_json::Value = serde_json::from_str(&changed).unwrap();
        assert_eq!(changed["overrides"], serde_json::json!({ "p": { ".": "1", "a": "2" } }));
    }

    #[test]
    fn yaml_keeps_its_comments_and_quotes() {
        let old = "# top\noverrides:\n    a: \"1.0.0\" # was 1.0.0\n\ncatalog:\n  b: ^1.0.0\n";
        let set =
            |keys: &[&str], value: &str, text: &str| setting(keys, value).in_yaml(text).unwrap();
        assert_eq!(set(&["overrides", "a"], "2.0.0", old), old.replace("\"1.0.0\"", "\"2.0.0\""));
        assert_eq!(set(&["catalog", "b"], ">=2.0.0", old), old.replace("^1.0.0", "'>=2.0.0'"));
        let added = old.replace("\n\n", "\n    '@s/c@1': '2'\n\n");
        assert_eq!(set(&["overrides", "@s/c@1"], "2", old), added);
        assert_eq!(set(&["overrides", "c"], "2", ""), "overrides:\n  'c': '2'\n");
        assert!(setting(&["overrides", "c"], "2").in_yaml("overrides: { a: b }\n").is_err());
    }
}
