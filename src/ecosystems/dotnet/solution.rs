//! Project files, and the solutions that list them.

use std::path::{Path, PathBuf};

use crate::inventory::FileTree;
use crate::system::paths::{folder_of, normalize, slashed};

/// The extensions of projects in .NET's languages.
const LANGUAGES: [&str; 3] = ["csproj", "fsproj", "vbproj"];

/// Those of other MSBuild projects, of which few reference packages.
const OTHERS: [&str; 9] = [
    "proj",
    "msbuildproj",
    "vcxproj",
    "sqlproj",
    "wixproj",
    "wapproj",
    "sfproj",
    "ilproj",
    "ccproj",
];

pub(super) fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension()
        .is_some_and(|found| extensions.iter().any(|known| found.eq_ignore_ascii_case(known)))
}

pub(super) fn is_in_a_dotnet_language(path: &Path) -> bool {
    has_extension(path, &LANGUAGES)
}

pub(super) fn is_project(path: &Path) -> bool {
    is_in_a_dotnet_language(path) || has_extension(path, &OTHERS)
}

fn files_in(tree: &FileTree, folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let files = tree.list(folder).into_iter().filter(|&(_, is_folder)| !is_folder);
    let folder = folder.to_owned();
    files.map(move |(name, _)| folder.join(name))
}

pub(super) fn projects_in(tree: &FileTree, folder: &Path) -> Vec<PathBuf> {
    files_in(tree, folder).filter(|path| is_in_a_dotnet_language(path)).collect()
}

/// Every project of the repository.
pub(super) fn all_projects(tree: &FileTree) -> Vec<PathBuf> {
    let mut pending = Vec::from_iter(tree.folders_from(Path::new("")).last());
    let mut projects = Vec::new();
    while let Some(folder) = pending.pop() {
        for (name, is_folder) in tree.list(&folder) {
            if is_folder && ![".git", "node_modules"].contains(&&*name) {
                pending.push(folder.join(name));
            } else if !is_folder && is_project(Path::new(&name)) {
                projects.push(tree.relative(&folder.join(name)));
            }
        }
    }
    projects
}

fn solutions_above<'a>(
    tree: &'a FileTree,
    project: &'a Path,
) -> impl Iterator<Item = PathBuf> + 'a {
    let files = tree.folders_from(folder_of(project)).flat_map(|folder| files_in(tree, &folder));
    files.filter(|path| has_extension(path, &["sln", "slnx"]))
}

/// What `SolutionDir` most likely is.
pub(super) fn nearest_solution_folder(tree: &FileTree, project: &Path) -> Option<PathBuf> {
    Some(folder_of(&solutions_above(tree, project).next()?).to_owned())
}

/// The solutions, in the project's folder or above it, that list the project. Both forms put each
/// path between double quotes.
pub(super) fn solutions_with(tree: &FileTree, project: &Path) -> Vec<PathBuf> {
    let wanted = slashed(project);
    let lists_it = |solution: &PathBuf| {
        let text = tree.read(solution).ok().flatten().unwrap_or_default();
        let listed = |quoted: &str| {
            slashed(&normalize(&folder_of(solution).join(quoted.replace('\\', "/"))))
        };
        text.split('"')
            .filter(|quoted| is_project(Path::new(quoted)))
            .any(|quoted| listed(quoted).eq_ignore_ascii_case(&wanted))
    };
    solutions_above(tree, project).filter(lists_it).collect()
}
