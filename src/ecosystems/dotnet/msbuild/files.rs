//! A repository's MSBuild files, each parsed once.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use foldhash::HashMap;

use super::file::Element;
use crate::inventory::FileTree;
use crate::syntax::InputError;

type ParsedFile = Result<Option<Rc<Element>>, InputError>;

pub(super) struct Files<'a> {
    tree: &'a FileTree,
    parsed: RefCell<HashMap<PathBuf, ParsedFile>>,
}

impl<'a> Files<'a> {
    pub(super) fn new(tree: &'a FileTree) -> Self {
        Self { tree, parsed: RefCell::default() }
    }

    pub(super) fn get(&self, path: &Path) -> ParsedFile {
        let parse = || {
            let found = in_any_case(self.tree, path).filter(|path| self.tree.is_file(path));
            let Some(source) = found.map(|path| self.tree.open(&path)).transpose()?.flatten()
            else {
                return Ok(None);
            };
            Element::parse(&source).map(|root| Some(Rc::new(root)))
        };
        self.parsed.borrow_mut().entry(path.to_owned()).or_insert_with(parse).clone()
    }

    /// The nearest file of this name in `folder` or above it.
    pub(super) fn nearest(&self, folder: &Path, name: &str) -> Option<PathBuf> {
        let mut paths = self.tree.folders_from(folder).map(|folder| folder.join(name));
        paths.find(|path| !matches!(self.get(path), Ok(None)))
    }
}

/// The repository's file or folder at this path. Projects that are built on Windows often spell a path in
/// another case than the checkout has.
pub(super) fn in_any_case(tree: &FileTree, path: &Path) -> Option<PathBuf> {
    if tree.is_file(path) {
        return tree.contains(path).then(|| path.to_owned());
    }
    path.iter().try_fold(PathBuf::new(), |folder, part| {
        let names = tree.list(&folder).into_iter().map(|(name, _)| name);
        let same = names
            .filter(|name| part.eq_ignore_ascii_case(name))
            .min_by_key(|name| part != name.as_str());
        Some(folder.join(if part == ".." { "..".to_owned() } else { same? }))
    })
}

/// Whether a name fits a pattern with `*` in it. Case and the kind of slash do not count.
pub(super) fn matches(pattern: &str, name: &str) -> bool {
    let [pattern, name] = [pattern, name].map(|text| text.to_ascii_lowercase().replace('\\', "/"));
    let Some((start, rest)) = pattern.split_once('*') else { return pattern == name };
    let (middle, end) = rest.rsplit_once('*').unwrap_or(("", rest));
    let inside = name.strip_prefix(start).and_then(|rest| rest.strip_suffix(end));
    let mut parts = middle.split('*');
    inside
        .and_then(|inside| parts.try_fold(inside, |rest, part| Some(rest.split_once(part)?.1)))
        .is_some()
}
