//! The expansion of `$(...)`, with the property functions that projects use to choose imports and
//! references. Any other gives `None`, and none runs the project's code.

use std::cmp::Ordering;
use std::path::{Path, PathBuf};

use super::properties::{Properties, absolute, to_path, top_level, until_closing};
use super::variant::Choice;
use crate::ecosystems::dotnet::framework::{Framework, numbers};
use crate::inventory::FileTree;
use crate::syntax::MAX_DEPTH;
use crate::system::paths::{file_name, folder_of};

/// The longest value that is kept. Properties that refer to each other can double with each line.
const MAX_LENGTH: usize = 16 << 10;

impl Properties<'_> {
    /// Replaces each `$(...)` in a text of `file`.
    pub(super) fn expand(&self, mut text: &str, file: &Path, depth: usize) -> Option<String> {
        (depth < MAX_DEPTH && text.len() <= MAX_LENGTH).then_some(())?;
        let mut expanded = String::new();
        while let Some((before, rest)) = text.split_once("$(") {
            let (inside, after) = until_closing(rest)?;
            expanded.extend([before, &evaluate(self, inside.trim(), file, depth + 1)?]);
            (expanded.len() <= MAX_LENGTH).then_some(())?;
            text = after;
        }
        Some(expanded + text)
    }
}

/// The inside of a `$(...)`: a property or a static function, then any methods.
fn evaluate(
    properties: &Properties,
    expression: &str,
    file: &Path,
    depth: usize,
) -> Option<String> {
    let call = |text| Call::parse(text, &|argument| properties.expand(argument, file, depth));
    let (mut value, mut rest) = match expression.strip_prefix('[') {
        Some(typed) => {
            let call = call(typed.split_once("]::")?.1)?;
            (function(properties, &call, folder_of(file))?, call.rest)
        }
        None => {
            let (name, rest) =
                expression.split_at(expression.find('.').unwrap_or(expression.len()));
            let is_name = name.chars().all(|next| next.is_alphanumeric() || "_-".contains(next));
            (properties.get(is_name.then_some(name)?, file)?, rest)
        }
    };
    while !rest.trim().is_empty() {
        let call = call(rest.trim_start().strip_prefix('.')?)?;
        (value, rest) = (method(&value, &call)?, call.rest);
    }
    Some(value)
}

struct Call<'a> {
    /// In lower case.
    name: String,
    arguments: Vec<String>,
    /// What follows the call.
    rest: &'a str,
}

impl<'a> Call<'a> {
    fn parse(text: &'a str, expand: &dyn Fn(&str) -> Option<String>) -> Option<Self> {
        let (name, rest) = text.split_once('(')?;
        let (list, rest) = until_closing(rest)?;
        let commas = top_level(list).filter(|&(_, character)| character == ',');
        let (mut arguments, mut start) = (Vec::new(), 0);
        for end in commas.map(|(end, _)| end).chain((!list.trim().is_empty()).then_some(list.len()))
        {
            arguments.push(expand(unquote(list[start..end].trim()))?);
            start = end + 1;
        }
        Some(Self { name: name.trim().to_ascii_lowercase(), arguments, rest })
    }

    fn arguments(&self) -> Vec<&str> {
        self.arguments.iter().map(String::as_str).collect()
    }
}

pub(super) fn unquote(text: &str) -> &str {
    let inside = |quote| text.strip_prefix(quote)?.strip_suffix(quote);
    ['\'', '"', '`'].into_iter().find_map(inside).unwrap_or(text)
}

/// The nearest file of this name, in `folder` or above it.
pub(super) fn file_above(tree: &FileTree, folder: &Path, name: &str) -> Option<PathBuf> {
    tree.folders_from(folder).map(|folder| folder.join(name)).find(|path| tree.is_file(path))
}

/// A static function, by its name alone. `folder` is that of the file that calls it.
fn function(properties: &Properties, call: &Call, folder: &Path) -> Option<String> {
    let above = |start, name| file_above(properties.tree, &to_path(start, folder), name);
    let compare = |a, b, wanted: fn(Ordering) -> bool| {
        Some(wanted(numbers(a)?.cmp(&numbers(b)?)).to_string())
    };
    let joined = |parts: &[&str]| absolute(&to_path(&parts.join("/"), folder));
    Some(match (call.name.as_str(), &call.arguments()[..]) {
        ("getpathoffileabove", &[name, ref start @ ..]) => {
            let found = above(start.first().copied().unwrap_or_default(), name);
            found.map(|path| absolute(&path)).unwrap_or_default()
        }
        ("getdirectorynameoffileabove", &[start, name]) => {
            above(start, name).map(|path| absolute(folder_of(&path))).unwrap_or_default()
        }
        ("combine", parts) => parts.join("/"),
        ("normalizepath" | "getfullpath", parts) => joined(parts),
        ("normalizedirectory", parts) => joined(parts) + "/",
        ("ensuretrailingslash", &[""]) => String::new(),
        ("ensuretrailingslash", &[path]) => format!("{}/", path.trim_end_matches(['/', '\\'])),
        ("getdirectoryname", &[path]) => path.rsplit_once(['/', '\\'])?.0.to_owned(),
        ("getfilename", &[path]) => file_name(&to_path(path, folder)).to_owned(),
        ("isosplatform", &[system]) => {
            let system = system.to_ascii_lowercase().replace("macos", "osx");
            properties.choose(Choice::System).eq_ignore_ascii_case(&system).to_string()
        }
        ("isosunixlike", []) => (properties.choose(Choice::System) != "Windows").to_string(),
        ("istargetframeworkcompatible", &[project, other]) => {
            Framework::parse(project).can_use(&Framework::parse(other)).to_string()
        }
        ("gettargetframeworkidentifier", &[name]) => Framework::parse(name).identifier().to_owned(),
        ("gettargetframeworkversion", &[name, ..]) => Framework::parse(name).version_text(),
        ("gettargetplatformidentifier", &[name]) => Framework::parse(name).platform,
        ("versionequals", &[a, b]) => compare(a, b, Ordering::is_eq)?,
        ("versionnotequals", &[a, b]) => compare(a, b, Ordering::is_ne)?,
        ("versiongreaterthan", &[a, b]) => compare(a, b, Ordering::is_gt)?,
        ("versiongreaterthanorequals", &[a, b]) => compare(a, b, Ordering::is_ge)?,
        ("versionlessthan", &[a, b]) => compare(a, b, Ordering::is_lt)?,
        ("versionlessthanorequals", &[a, b]) => compare(a, b, Ordering::is_le)?,
        ("valueordefault", &["", text] | &[text, _]) | ("copy" | "new", &[text]) => text.to_owned(),
        ("isnullorempty" | "isnullorwhitespace", &[text]) => text.trim().is_empty().to_string(),
        _ => return None,
    })
}

/// A method of a string.
fn method(text: &str, call: &Call) -> Option<String> {
    Some(match (call.name.as_str(), &call.arguments()[..]) {
        ("startswith", &[part]) => text.starts_with(part).to_string(),
        ("endswith", &[part]) => text.ends_with(part).to_string(),
        ("contains", &[part]) => text.contains(part).to_string(),
        ("equals", &[other]) => (text == other).to_string(),
        ("tolower" | "tolowerinvariant", []) => text.to_lowercase(),
        ("toupper" | "toupperinvariant", []) => text.to_uppercase(),
        ("trim", []) => text.trim().to_owned(),
        ("trimend", &[set]) => text.trim_end_matches(|next| set.contains(next)).to_owned(),
        ("trimstart", &[set]) => text.trim_start_matches(|next| set.contains(next)).to_owned(),
        // Replacing with longer text could grow without bound.
        ("replace", &[old, new]) if !old.is_empty() && text.len() * new.len() < 1 << 16 => {
            text.replace(old, new)
        }
        _ => return None,
    })
}
