//! The files of one sbt build.

use std::path::{Path, PathBuf};

use crate::ecosystems::jvm::gradle::model::Location;
use crate::inventory::FileTree;
use crate::syntax::{InputError, SourceFile};
use crate::system::paths::folder_of;

/// The largest build files are some 200 kB.
const MAX_BYTES: usize = 2 << 20;
const MAX_FOLDERS_BELOW_PROJECT: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// An `.sbt` file in the build's folder, or in one below that may be a project's.
    Settings,
    /// `project/**/*.scala`.
    Code,
    /// `project/*.sbt`.
    Plugins,
}

pub(super) struct Files {
    pub(super) root: PathBuf,
    /// The file that was asked for comes first.
    pub(super) all: Vec<(Role, SourceFile)>,
}

impl Files {
    /// `projects` are the folders of the build's projects, as far as they are known.
    pub(super) fn load(
        tree: &FileTree,
        main: &Path,
        projects: &[PathBuf],
    ) -> Result<Self, InputError> {
        let root = folder_of(main).to_owned();
        let mut paths = vec![(Role::Settings, main.to_owned())];
        for folder in
            std::iter::once(&root).chain(projects.iter().filter(|&folder| *folder != root))
        {
            let others = files_in(tree, folder, ".sbt").filter(|path| path != main);
            paths.extend(others.map(|path| (Role::Settings, path)));
        }
        let mut level = vec![root.join("project")];
        paths.extend(files_in(tree, &level[0], ".sbt").map(|path| (Role::Plugins, path)));
        for _ in 0..MAX_FOLDERS_BELOW_PROJECT {
            let code = level.iter().flat_map(|folder| files_in(tree, folder, ".scala"));
            paths.extend(code.map(|path| (Role::Code, path)));
            level = level.iter().flat_map(|folder| source_folders(tree, folder)).collect();
        }
        let open = |(role, path): (Role, PathBuf)| {
            let source = tree
                .open(&path)?
                .ok_or_else(|| InputError::new(&path, "no such file or folder"))?;
            match source.text.len() > MAX_BYTES {
                true => Err(source.error(format!("it is larger than {} MiB", MAX_BYTES >> 20))),
                false => Ok((role, source)),
            }
        };
        Ok(Self { root, all: paths.into_iter().map(open).collect::<Result<_, _>>()? })
    }

    /// Where a slice of one of the files is. Any other text is at the start of the first file.
    pub(super) fn locate(&self, text: &str) -> Location {
        let holder = self.all.iter().find(|(_, source)| source.range_of(text).is_some());
        let (_, source) = holder.unwrap_or(&self.all[0]);
        Location { file: source.path.as_path().into(), span: source.span_of(text) }
    }
}

fn files_in(tree: &FileTree, folder: &Path, ending: &str) -> impl Iterator<Item = PathBuf> {
    let entries = tree.list(folder).into_iter();
    let files = entries.filter(move |(name, is_folder)| !is_folder && name.ends_with(ending));
    files.map(move |(name, _)| folder.join(name))
}

fn source_folders(tree: &FileTree, folder: &Path) -> impl Iterator<Item = PathBuf> {
    let is_source = |name: &str| !name.starts_with('.') && !matches!(name, "target" | "project");
    let entries = tree.list(folder).into_iter();
    entries
        .filter(move |(name, is_folder)| *is_folder && is_source(name))
        .map(move |(name, _)| folder.join(name))
}
