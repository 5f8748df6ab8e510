//! Reads a crate's modules: the names that each declares, and the paths that it mentions.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{TokenStream, TokenTree};
use syn::visit::{self, Visit};
use syn::{Attribute, Item, UseTree, Visibility};

/// The segments of a path such as `crate::model::Graph`.
pub(crate) type Path = Vec<String>;

/// Every module by its path from the crate's root, which has the empty path.
pub(crate) type Modules = BTreeMap<Path, Module>;

/// Gives the text of a file, by its path below `src/`.
type ReadFile<'a> = &'a dyn Fn(&str) -> Option<String>;

#[derive(Default)]
pub(crate) struct Module {
    /// The path below `src/`. An inline module has its parent's.
    pub(crate) file: String,
    /// The names of its own items, other than modules.
    pub(crate) items: BTreeSet<String>,
    /// What each name that a `use` brings in stands for. One in a function counts for the module.
    pub(crate) imports: BTreeMap<String, Path>,
    /// The paths before `::*`.
    pub(crate) globs: Vec<Path>,
    pub(crate) mentions: Vec<Mention>,
}

/// A path as it is written in a `use`, a type, an expression, or a macro's arguments.
pub(crate) struct Mention {
    pub(crate) path: Path,
    pub(crate) is_reexport: bool,
    pub(crate) is_fuzz_code: bool,
}

/// Reads `lib.rs` and every module below it that is not only for tests.
pub(crate) fn modules(read: ReadFile) -> Modules {
    let mut parser =
        Parser { read, modules: Modules::new(), current: Path::new(), in_fuzz_code: false };
    parser.read_file(&["lib.rs".to_owned()]);
    parser.modules
}

struct Parser<'a> {
    read: ReadFile<'a>,
    modules: Modules,
    current: Path,
    in_fuzz_code: bool,
}

impl Parser<'_> {
    fn module(&mut self) -> &mut Module {
        self.modules.entry(self.current.clone()).or_default()
    }

    /// Reads the current module from the first of these files that exists.
    fn read_file(&mut self, candidates: &[String]) {
        let found = candidates.iter().find_map(|file| Some((file, (self.read)(file)?)));
        let (file, text) = found.unwrap_or_else(|| panic!("none of {candidates:?} exists"));
        self.module().file = file.clone();
        self.visit_file(&syn::parse_file(&text).unwrap_or_else(|error| panic!("{file}: {error}")));
    }

    fn mention(&mut self, path: Path, is_reexport: bool) {
        let is_fuzz_code = self.in_fuzz_code;
        self.module().mentions.push(Mention { path, is_reexport, is_fuzz_code });
    }

    /// Visits an item with these attributes, unless it is only for tests.
    fn unless_test(&mut self, attributes: &[Attribute], visit: impl FnOnce(&mut Self)) {
        let lists = attributes.iter().filter_map(|attribute| attribute.meta.require_list().ok());
        let conditions = lists.filter(|list| list.path.is_ident("cfg"));
        let mut is_fuzz_code = self.in_fuzz_code;
        for condition in conditions {
            match condition.tokens.to_string().replace(' ', "").as_str() {
                "test" => return,
                all if all.starts_with("all(test,") => return,
                "fuzzing" | "any(test,fuzzing)" => is_fuzz_code = true,
                _ => {}
            }
        }
        let outer = std::mem::replace(&mut self.in_fuzz_code, is_fuzz_code);
        visit(self);
        self.in_fuzz_code = outer;
    }

    fn read_use(&mut self, prefix: &[String], tree: &UseTree, is_reexport: bool) {
        let extended = |segment: &syn::Ident| match segment.to_string() {
            own if own == "self" && !prefix.is_empty() => prefix.to_vec(),
            segment => [prefix, &[segment]].concat(),
        };
        let (path, alias) = match tree {
            UseTree::Path(inner) => {
                return self.read_use(&extended(&inner.ident), &inner.tree, is_reexport);
            }
            UseTree::Group(group) => {
                return group
                    .items
                    .iter()
                    .for_each(|tree| self.read_use(prefix, tree, is_reexport));
            }
            UseTree::Glob(_) => {
                self.module().globs.push(prefix.to_vec());
                return self.mention([prefix, &["*".to_owned()]].concat(), is_reexport);
            }
            UseTree::Name(name) => (extended(&name.ident), None),
            UseTree::Rename(name) => (extended(&name.ident), Some(name.rename.to_string())),
        };
        let name = alias.unwrap_or_else(|| path.last().unwrap().clone());
        self.module().imports.insert(name, path.clone());
        self.mention(path, is_reexport);
    }

    /// Finds the paths in arguments that `syn` leaves unparsed: names joined by `::`.
    fn read_tokens(&mut self, tokens: TokenStream) {
        let mut paths: Vec<Path> = Vec::new();
        // The punctuation since the last name or bracket.
        let mut separator = String::new();
        for token in tokens {
            match token {
                TokenTree::Punct(punctuation) => {
                    separator.push(punctuation.as_char());
                    continue;
                }
                TokenTree::Ident(name) => match (separator.as_str(), paths.last_mut()) {
                    ("::", Some(path)) => path.push(name.to_string()),
                    // A field or a method.
                    (".", _) => {}
                    _ => paths.push(vec![name.to_string()]),
                },
                TokenTree::Group(group) => self.read_tokens(group.stream()),
                TokenTree::Literal(_) => {}
            }
            separator.clear();
        }
        paths.into_iter().for_each(|path| self.mention(path, false));
    }
}

impl Visit<'_> for Parser<'_> {
    fn visit_item(&mut self, item: &Item) {
        let (attributes, name) = match item {
            Item::Const(item) => (&item.attrs, Some(&item.ident)),
            Item::Enum(item) => (&item.attrs, Some(&item.ident)),
            Item::Fn(item) => (&item.attrs, Some(&item.sig.ident)),
            Item::Macro(item) => (&item.attrs, item.ident.as_ref()),
            Item::Static(item) => (&item.attrs, Some(&item.ident)),
            Item::Struct(item) => (&item.attrs, Some(&item.ident)),
            Item::Trait(item) => (&item.attrs, Some(&item.ident)),
            Item::Type(item) => (&item.attrs, Some(&item.ident)),
            Item::Impl(item) => (&item.attrs, None),
            Item::Mod(item) => (&item.attrs, None),
            Item::Use(item) => (&item.attrs, None),
            _ => return visit::visit_item(self, item),
        };
        self.unless_test(attributes, |parser| {
            parser.module().items.extend(name.map(ToString::to_string));
            visit::visit_item(parser, item);
        });
    }

    fn visit_impl_item_fn(&mut self, method: &syn::ImplItemFn) {
        self.unless_test(&method.attrs, |parser| visit::visit_impl_item_fn(parser, method));
    }

    fn visit_item_mod(&mut self, module: &syn::ItemMod) {
        let parent_file = self.module().file.clone();
        self.current.push(module.ident.to_string());
        if let Some((_, items)) = &module.content {
            self.module().file = parent_file;
            items.iter().for_each(|item| self.visit_item(item));
        } else {
            let stem = self.current.join("/");
            self.read_file(&[format!("{stem}.rs"), format!("{stem}/mod.rs")]);
        }
        self.current.pop();
    }

    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.read_use(&[], &item.tree, !matches!(item.vis, Visibility::Inherited));
    }

    fn visit_path(&mut self, path: &syn::Path) {
        self.mention(
            path.segments.iter().map(|segment| segment.ident.to_string()).collect(),
            false,
        );
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.visit_path(&call.path);
        self.read_tokens(call.tokens.clone());
    }

    fn visit_meta_list(&mut self, attribute: &syn::MetaList) {
        self.read_tokens(attribute.tokens.clone());
    }

    /// The path in `pub(in crate::plan)` is no import.
    fn visit_visibility(&mut self, _: &Visibility) {}
}
