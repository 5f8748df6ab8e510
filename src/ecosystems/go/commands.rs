//! The `go` commands that move a module or the toolchain, which `check` prints and `fix` runs.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};

use super::extract::{Module, STANDARD_LIBRARY, nearest_go_work};
use super::modfile::{ModFile, Replacement, go_line};
use super::vendor::Vendor;
use crate::ecosystems::shared::applying::run;
use crate::fix::{Job, PackageManager};
use crate::inventory::FileTree;
use crate::model::{Ecosystem, Version};
use crate::plan::{Change, CommandLine, Recipe, Step, call};
use crate::syntax::SourceFile;
use crate::system::paths::{file_name, folder_of};

/// How many folders of a module are searched for a source file.
const MAX_FOLDERS: usize = 200;

pub(super) struct Go;

impl Recipe for Go {
    fn commands_in_turn(
        &self,
        steps: &[&[Change]],
        tree: &FileTree,
    ) -> Vec<Option<Vec<CommandLine>>> {
        let files = steps.first().and_then(|first| ModuleFiles::open(tree, &first[0].lockfile));
        let script = |(index, changes): (usize, &&[Change])| {
            let files = files.as_ref()?;
            let edits: Vec<_> =
                changes.iter().map(|change| files.edit(change, tree)).collect::<Option<_>>()?;
            let can_tidy = files.can_be_tidied(tree);
            // An earlier step may have raised the module further, and `go get` would undo both.
            let only_raise = index > 0 && can_tidy;
            let mut script = Vec::from_iter(edits.iter().map(|edit| edit.command(only_raise)));
            if edits.iter().any(|edit| edit.needs_tidy(can_tidy)) {
                script.push(call(["go", "mod", "tidy"]));
            }
            if edits.iter().any(Edit::moves_module) {
                script.extend(files.vendor(tree).map(|vendor| vendor.command()));
            }
            Some(script)
        };
        steps.iter().enumerate().map(script).collect()
    }

    fn in_words(&self, change @ Change { package, to, .. }: &Change) -> Option<String> {
        let major = to.release()[0];
        let words = format!("import version {major} of {package}, a module of its own, at {to}");
        module_version(change).is_none().then_some(words)
    }
}

impl PackageManager for Go {
    fn can_apply(&self, step: &Step) -> bool {
        step.changes.iter().all(|change| module_version(change).is_some())
    }

    fn apply(&self, job @ &Job { scratch, graph, changes, .. }: &Job) -> anyhow::Result<()> {
        let open = || ModuleFiles::open(&scratch.tree(), &graph.file).context("it has no go.mod");
        let before = open()?;
        before.written_by_go().try_for_each(|file| scratch.watch(&file))?;
        run(job, &call(["go", "version"]))?;
        if before.go_mod.as_ref().is_some_and(|go_mod| go_line(go_mod).is_none()) {
            // Go assumes this for a module that does not say, but would write its own version.
            run(job, &call(["go", "mod", "edit", "-go=1.16"]))?;
        }
        let (before, mut edits) = (open()?, Vec::new());
        for change in changes {
            let (files, tree) = (open()?, scratch.tree());
            let edit = files.edit(change, &tree).context("no command moves it")?;
            if !(matches!(edit, Edit::Require { .. }) && files.has_reached(change)) {
                run(job, &edit.command(false))?;
            }
            edits.push(edit);
        }
        let moves_module = edits.iter().any(Edit::moves_module);
        if moves_module && !(before.can_be_tidied(&scratch.tree()) && tidy(job)?) {
            edits.iter().filter_map(Edit::download).try_for_each(|command| run(job, &command))?;
        }
        ensure_same_go_lines(&before, &open()?)?;
        match before.vendor(&scratch.tree()).filter(|_| moves_module) {
            Some(vendor) => vendor.renew(job),
            None => Ok(()),
        }
    }

    fn locks(&self) -> bool {
        false
    }
}

/// Returns whether it worked. It does not in a module whose generated sources are missing.
fn tidy(job: &Job) -> anyhow::Result<bool> {
    let untidy = job.scratch.snapshot()?;
    let Err(error) = run(job, &call(["go", "mod", "tidy"])) else { return Ok(true) };
    tracing::debug!("left untidy: {error:#}");
    job.scratch.restore(&untidy).map(|()| false)
}

/// `go get` raises the `go` line to what a module needs, and with it what all users must have.
fn ensure_same_go_lines(before: &ModuleFiles, after: &ModuleFiles) -> anyhow::Result<()> {
    for (old, new) in before.sources().zip(after.sources()) {
        let (Some(from), Some(to)) = (go_line(old), go_line(new)) else { continue };
        let file = file_name(&old.path);
        ensure!(
            from.release() == to.release(),
            "it needs Go {to}, and {file} says {from}; `go get go@{to}` raises that"
        );
    }
    Ok(())
}

/// The target as Go spells it. `None` if it is another major version, which is another module
/// unless it comes from before modules.
fn module_version(Change { from, to, .. }: &Change) -> Option<String> {
    const INCOMPATIBLE: &str = "+incompatible";
    let text = to.as_str().trim_start_matches('v');
    let is_incompatible = |version: &Version| version.as_str().ends_with(INCOMPATIBLE);
    if is_incompatible(to) || from.iter().all(is_incompatible) {
        return Some(format!("v{}{INCOMPATIBLE}", text.trim_end_matches(INCOMPATIBLE)));
    }
    let is_same_module = from.iter().all(|old| old.release()[0].max(1) == to.release()[0].max(1));
    is_same_module.then(|| format!("v{text}"))
}

/// Which of the two files a `go ... edit` command changes.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Module,
    Workspace,
}

/// What a change comes to. Each `target` is a `path@version`.
enum Edit {
    Require { target: String },
    Replace { place: Place, old: String, target: String },
    Toolchain { place: Place, release: Version },
}

impl Edit {
    /// With `only_raise`, a requirement is left for `go mod tidy` to settle, which lowers nothing.
    fn command(&self, only_raise: bool) -> CommandLine {
        let (place, flag) = match self {
            Self::Require { target } if !only_raise => return call(["go", "get", target]),
            Self::Require { target } => (Place::Module, format!("-require={target}")),
            Self::Replace { place, old, target } => (*place, format!("-replace={old}={target}")),
            Self::Toolchain { place, release } => (*place, format!("-toolchain=go{release}")),
        };
        call(["go", if place == Place::Module { "mod" } else { "work" }, "edit", &flag])
    }

    /// `go mod edit` leaves `go.sum` as it is, and `go get` only adds to it.
    fn needs_tidy(&self, can_tidy: bool) -> bool {
        match self {
            Self::Require { .. } => can_tidy,
            Self::Replace { place, .. } => *place == Place::Module,
            Self::Toolchain { .. } => false,
        }
    }

    /// The command that records a replacement's checksums, and so proves that it exists.
    fn download(&self) -> Option<CommandLine> {
        let Self::Replace { old, .. } = self else { return None };
        Some(call(["go", "mod", "download", old.split('@').next()?]))
    }

    fn moves_module(&self) -> bool {
        !matches!(self, Self::Toolchain { .. })
    }
}

/// The files that decide a graph's versions. The graph of a `go.work` has no `go.mod`.
struct ModuleFiles {
    folder: PathBuf,
    go_mod: Option<SourceFile>,
    /// Only one that uses the module.
    go_work: Option<SourceFile>,
}

impl ModuleFiles {
    fn open(tree: &FileTree, graph_file: &Path) -> Option<Self> {
        let folder = folder_of(graph_file).to_owned();
        if file_name(graph_file) == "go.work" {
            return Some(Self {
                folder,
                go_mod: None,
                go_work: Some(tree.open(graph_file).ok()??),
            });
        }
        let go_mod = tree.open(&folder.join("go.mod")).ok()??;
        let go_work = nearest_go_work(tree, &go_mod.path).filter(|go_work| {
            Module::new(&go_mod, Some(go_work), tree).is_ok_and(|module| module.is_in_workspace())
        });
        Some(Self { folder, go_mod: Some(go_mod), go_work })
    }

    fn sources(&self) -> impl Iterator<Item = &SourceFile> {
        self.go_mod.iter().chain(&self.go_work)
    }

    fn written_by_go(&self) -> impl Iterator<Item = PathBuf> {
        let sums = self.go_mod.iter().map(|go_mod| go_mod.sibling("go.sum"));
        let sums = sums.chain(self.go_work.iter().map(|go_work| go_work.sibling("go.work.sum")));
        self.sources().map(|source| source.path.clone()).chain(sums)
    }

    fn edit(&self, change: &Change, tree: &FileTree) -> Option<Edit> {
        let Change { package, from, to, .. } = change;
        let place = if self.go_mod.is_some() { Place::Module } else { Place::Workspace };
        if package == STANDARD_LIBRARY {
            return Some(Edit::Toolchain { place, release: to.clone() });
        }
        let target = format!("{package}@{}", module_version(change)?);
        let Some(go_mod) = &self.go_mod else {
            return Some(Edit::Replace { place, old: package.clone(), target });
        };
        let module = Module::new(go_mod, self.go_work.as_ref(), tree).ok()?;
        let sets_version = |Replacement { new, .. }: &Replacement| {
            new.path == package && from.iter().any(|old| Some(old.as_str()) == new.version)
        };
        // `go get` would report an upgrade and leave the replacement in the build.
        let Some(Replacement { source, old, .. }) = module.replacements().find(sets_version) else {
            return Some(Edit::Require { target });
        };
        let place = if source.path == go_mod.path { Place::Module } else { Place::Workspace };
        let old_version = old.version.map(|version| format!("@v{version}")).unwrap_or_default();
        Some(Edit::Replace { place, old: format!("{}{old_version}", old.path), target })
    }

    /// Whether another module's upgrade has taken this one to the target, or beyond.
    fn has_reached(&self, change: &Change) -> bool {
        let file = self.go_mod.as_ref().and_then(|go_mod| ModFile::parse(go_mod).ok());
        let mut requires = file.iter().flat_map(|file| &file.requires);
        requires.any(|require| {
            require.path == change.package
                && Version::parse(Ecosystem::Go, require.version).is_ok_and(|now| now >= change.to)
        })
    }

    /// `go mod tidy` knows nothing of a workspace, and without sources it drops every requirement.
    fn can_be_tidied(&self, tree: &FileTree) -> bool {
        self.go_work.is_none() && has_sources(tree, &self.folder)
    }

    fn vendor(&self, tree: &FileTree) -> Option<Vendor> {
        match &self.go_work {
            Some(go_work) => Vendor::of_workspace(tree, &go_work.path),
            None => Vendor::of_module(tree, &self.folder),
        }
    }
}

fn has_sources(tree: &FileTree, module: &Path) -> bool {
    let mut folders = vec![module.to_owned()];
    for index in 0..MAX_FOLDERS {
        let Some(folder) = folders.get(index).cloned() else { break };
        if index > 0 && tree.is_file(&folder.join("go.mod")) {
            continue;
        }
        for (name, is_folder) in tree.list(&folder) {
            match is_folder {
                _ if name.starts_with(['.', '_']) || name == "vendor" || name == "testdata" => {}
                true => folders.push(folder.join(name)),
                false if name.ends_with(".go") => return true,
                false => {}
            }
        }
    }
    false
}
