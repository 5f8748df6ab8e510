//! Sets values in manifests, leaving every other byte as it is.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use jsonc_parser::cst::{CstInputValue, CstRootNode};

use crate::fix::ScratchCopy;
use crate::syntax::{Document, SourceFile};

pub(crate) struct Setting {
    file: PathBuf,
    keys: Vec<String>,
    value: String,
}

impl Setting {
    pub(crate) fn new(file: &Path, keys: &[impl AsRef<str>], value: String) -> Self {
        Self {
            file: file.to_owned(),
            keys: keys.iter().map(|it| it.as_ref().to_owned()).collect(),
            value,
        }
    }

    pub(crate) fn apply(&self, scratch: &ScratchCopy) -> anyhow::Result<()> {
        let is_yaml = self.file.extension().is_some_and(|it| it == "yaml" || it == "yml");
        scratch
            .edit(&self.file, |text| if is_yaml { self.in_yaml(text) } else { self.in_json(text) })
    }

    fn in_json(&self, text: &str) -> anyhow::Result<String> {
        ensure!(!text.trim().is_empty(), "it is missing or empty");
        let root = CstRootNode::parse(text, &Default::default())?;
        let mut table = root.object_value().context("it is not an object")?;
        // In npm's nested overrides, a package's own version stands under a dot.
        let (mut last, tables) =
            self.keys.split_last().map(|it| (it.0.as_str(), it.1)).context("there is no key")?;
        for key in tables {
            let own = table
                .get(key)
                .and_then(|it| Some((it.value()?.as_string_lit()?.decoded_value().ok()?, it)));
            if let Some((version, entry)) = own {
                entry.set_value(CstInputValue::Object(vec![(".".to_owned(), version.into())]));
            }
            table = table
                .object_value_or_create(key)
                .with_context(|| format!("`{key}` is not an object"))?;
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
            let [table, key] = keys[..] else { anyhow::bail!("it has no `{}`", keys.join(".")) };
            let heading = format!("{table}:");
            let at = lines.iter().position(|it| it.starts_with(&heading)).unwrap_or_else(|| {
                lines.push(heading.clone());
                lines.len() - 1
            });
            lines[at] = lines[at].replacen(" {}", "", 1);
            let body =
                lines[at + 1..].iter().take_while(|it| it.is_empty() || it.starts_with([' ', '#']));
            let last = body
                .enumerate()
                .filter(|it| it.1.starts_with(' ') && !it.1.trim().is_empty())
                .last();
            let (after, indent) =
                last.map_or((0, 2), |(at, it)| (at + 1, it.len() - it.trim_start().len()));
            lines.insert(
                at + 1 + after,
                format!("{:indent$}{}: {}", "", quote(key), quote(&self.value)),
            );
        }
        let text = lines.join("\n") + "\n";
        let worked = yaml_value(&text, &keys).is_some_and(|it| it.1 == self.value);
        ensure!(worked, "`{}` is written in a way that has to be edited by hand", keys.join("."));
        Ok(text)
    }
}

/// A value's line and text.
pub(crate) fn yaml_value(text: &str, keys: &[&str]) -> Option<(usize, String)> {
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
        assert_eq!(
            setting(&["overrides", "c@1"], "2").in_json(old).unwrap(),
            old.replace("}\n}", "},\n\t\"overrides\": {\n\t\t\"c@1\": \"2\"\n\t}\n}")
        );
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
        assert_eq!(
            set(&["overrides", "@s/c@1"], "2", old),
            old.replace("\n\n", "\n    '@s/c@1': '2'\n\n")
        );
        assert_eq!(set(&["overrides", "c"], "2", ""), "overrides:\n  'c': '2'\n");
        assert!(setting(&["overrides", "c"], "2").in_yaml("overrides: { a: b }\n").is_err());
    }
}
