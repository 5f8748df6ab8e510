//! Follows each mentioned path, through imports and re-exports, to where it is defined.

use std::collections::BTreeSet;

use crate::parse::{Modules, Path};

/// A mention of something, and what it turned out to be.
pub(crate) struct Reference {
    /// The module that holds the mention, and its file.
    pub(crate) module: Path,
    pub(crate) file: String,
    pub(crate) is_reexport: bool,
    pub(crate) is_fuzz_code: bool,
    /// The modules that the path leads through, the defining one included.
    pub(crate) route: BTreeSet<Path>,
    pub(crate) target: Target,
}

pub(crate) enum Target {
    /// An item of this crate, with what follows its name: `["Ecosystem", "Npm"]`.
    Item { file: String, path: Path },
    /// A module of this crate as a whole.
    Module,
    /// Another crate's item by its full path, or a local name.
    Outside(Path),
}

pub(crate) fn references(modules: &Modules) -> Vec<Reference> {
    let mut references = Vec::new();
    for (path, module) in modules {
        for mention in &module.mentions {
            let mut lookup = Lookup { modules, route: BTreeSet::new(), followed: BTreeSet::new() };
            let target = lookup.written_in(path, &mention.path);
            references.push(Reference {
                module: path.clone(),
                file: module.file.clone(),
                is_reexport: mention.is_reexport,
                is_fuzz_code: mention.is_fuzz_code,
                route: lookup.route,
                target,
            });
        }
    }
    references
}

/// The search for one path.
struct Lookup<'a> {
    modules: &'a Modules,
    route: BTreeSet<Path>,
    /// The imports taken so far, each with its module. `use anyhow::anyhow` would loop without it.
    followed: BTreeSet<(Path, Path)>,
}

impl Lookup<'_> {
    /// What `path` means in the code of `module`.
    fn written_in(&mut self, module: &[String], path: &[String]) -> Target {
        self.find(module, path).unwrap_or_else(|| Target::Outside(path.to_vec()))
    }

    /// What `module::path` means.
    fn inside(&mut self, module: &[String], path: &[String]) -> Target {
        self.route.insert(module.to_vec());
        if path.is_empty() || path == ["*"] {
            return Target::Module;
        }
        // The code compiles, so a name that is not found here is one that a macro defines here.
        self.find(module, path).unwrap_or_else(|| self.item(module, path))
    }

    fn item(&self, module: &[String], path: &[String]) -> Target {
        Target::Item { file: self.modules[module].file.clone(), path: path.to_vec() }
    }

    /// Looks for the first segment of `path` among the names of `module`.
    fn find(&mut self, module: &[String], path: &[String]) -> Option<Target> {
        let (name, rest) = path.split_first()?;
        match name.as_str() {
            "crate" => return Some(self.inside(&[], rest)),
            "self" => return Some(self.inside(module, rest)),
            "super" => return Some(self.inside(module.split_last()?.1, rest)),
            _ => {}
        }
        let names = &self.modules[module];
        let child = [module, &path[..1]].concat();
        let is_child = self.modules.contains_key(&child);
        // A function and a module may share a name. Only a module or a type has `::` after it.
        if is_child && !rest.is_empty() {
            return Some(self.inside(&child, rest));
        }
        if names.items.contains(name) && (rest.is_empty() || name.starts_with(char::is_uppercase)) {
            return Some(self.item(module, path));
        }
        if let Some(import) = names.imports.get(name)
            && self.followed.insert((module.to_vec(), import.clone()))
        {
            return Some(self.written_in(module, &[import, rest].concat()));
        }
        if is_child {
            return Some(self.inside(&child, rest));
        }
        names.globs.iter().find_map(|glob| self.through_glob(module, glob, path))
    }

    /// What `path` means if `use glob::*` in `module` brings it in.
    fn through_glob(&mut self, module: &[String], glob: &Path, path: &[String]) -> Option<Target> {
        let mut source = module.to_vec();
        for segment in glob {
            match segment.as_str() {
                "crate" => source.clear(),
                "self" => {}
                "super" => drop(source.pop()),
                _ => source.push(segment.clone()),
            }
        }
        let is_new = self.followed.insert((module.to_vec(), glob.clone()));
        (is_new && self.modules.contains_key(&source)).then(|| self.find(&source, path))?
    }
}
