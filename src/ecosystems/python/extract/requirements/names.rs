//! What a file's name says about it. pip takes any name, so these are conventions.

use std::path::Path;

use crate::system::paths::file_name;

/// Words that stand for "requirements" in a name.
const SHORT_FORMS: &[&str] = &["requirement", "reqs", "req", "pip", "freeze"];
/// Words that name a list of dependencies in any language.
const GENERAL_WORDS: &[&str] = &["deps", "dependencies", "packages", "pkgs", "libs", "python"];
/// Words that mark the list of what the project itself runs on.
const MAIN_WORDS: &[&str] = &[
    "app",
    "base",
    "common",
    "core",
    "default",
    "freeze",
    "frozen",
    "install",
    "lock",
    "locked",
    "main",
    "pinned",
    "prod",
    "production",
    "run",
    "runtime",
];
/// Words that mark a list with the development tools added.
const DEVELOPMENT_WORDS: &[&str] = &["dev", "development", "local", "test", "tests"];
/// How many folders below a `requirements` folder a list may lie.
const MAX_FOLDERS_BETWEEN: usize = 2;

/// Whether a file is named as a list that `pip install -r` takes.
pub(crate) fn is_list(path: &Path) -> bool {
    let name = file_name(path).to_ascii_lowercase();
    if name.contains("constraints") {
        return false;
    }
    let Some((stem, ending)) = name.rsplit_once('.') else {
        return words(&name).any(|word| word == "requirements");
    };
    match ending {
        "txt" => {
            is_named_or_filed(path, stem) || words(stem).any(|word| SHORT_FORMS.contains(&word))
        }
        "pip" => true,
        "list" => stem.contains("requirements"),
        _ => {
            let is_qualifier = MAIN_WORDS.contains(&ending) || DEVELOPMENT_WORDS.contains(&ending);
            is_qualifier && stem.contains("requirements") && !stem.ends_with(".py")
        }
    }
}

/// Whether a file is named as a list that pip-compile takes.
pub(crate) fn is_input(path: &Path) -> bool {
    let name = file_name(path).to_ascii_lowercase();
    let stem = name.strip_suffix(".in").filter(|stem| !stem.contains("constraints"));
    stem.is_some_and(|stem| is_named_or_filed(path, stem))
}

/// Whether a search reads a file of this name, as a list or as pip-compile's input.
pub(crate) fn is_read(path: &Path) -> bool {
    is_list(path) || is_input(path)
}

/// Whether the file or its folder has the word "requirements" in full.
pub(super) fn is_spelled_out(path: &Path) -> bool {
    is_named_or_filed(path, &file_name(path).to_ascii_lowercase())
}

/// Whether the name or folder of a file of pins suggests that they are installed, as `deps.txt` does.
pub(super) fn suggests_an_install(path: &Path) -> bool {
    let name = file_name(path).to_ascii_lowercase();
    let folder = path.parent().map(file_name).unwrap_or_default();
    let is_telling = |word| [GENERAL_WORDS, MAIN_WORDS].iter().any(|known| known.contains(&word));
    let is_limit = |word| ["constraints", "constraint", "pins", "overrides"].contains(&word);
    (words(&name).any(is_telling) || GENERAL_WORDS.contains(&folder)) && !words(&name).any(is_limit)
}

/// Whether the name leaves no doubt that the file is meant for pip.
pub(super) fn is_standard(path: &Path) -> bool {
    file_name(path).eq_ignore_ascii_case("requirements.txt")
}

/// Whether the list is of what the project itself needs, and not its docs, tests or another part.
pub(crate) fn is_main(path: &Path) -> bool {
    qualifiers(path).iter().all(|word| MAIN_WORDS.contains(&word.as_str()))
}

/// Whether the file locks the project together with its development tools, as Rye's does.
pub(crate) fn is_development_lock(path: &Path) -> bool {
    qualifiers(path) == ["dev", "lock"]
}

/// The folder of the project that a list belongs to: its own, or that above `requirements/`.
pub(crate) fn project_folder(path: &Path) -> &Path {
    requirements_folder(path).unwrap_or(path).parent().unwrap_or(Path::new(""))
}

fn is_named_or_filed(path: &Path, stem: &str) -> bool {
    stem.contains("requirements") || requirements_folder(path).is_some()
}

fn requirements_folder(path: &Path) -> Option<&Path> {
    path.ancestors().skip(1).take(1 + MAX_FOLDERS_BETWEEN).find(|folder| {
        let name = file_name(folder).to_ascii_lowercase();
        ["requirements", "requirements.d", "requirement", "reqs"].contains(&name.as_str())
    })
}

/// The words that tell a list from the others of its project: `docs` in `requirements-docs.txt`.
fn qualifiers(path: &Path) -> Vec<String> {
    let own_part = path.strip_prefix(project_folder(path)).unwrap_or(path);
    let own_part = own_part.to_string_lossy().to_ascii_lowercase();
    let is_common = |word: &str| {
        ["requirements", "txt", "in", "d"].contains(&word) || SHORT_FORMS.contains(&word)
    };
    words(&own_part).filter(|word| !is_common(word)).map(str::to_owned).collect()
}

fn words(name: &str) -> impl Iterator<Item = &str> {
    name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty())
}
