//! The root project's overrides, as a tree of rules. A rule's children hold below the package that
//! it selects.

use std::sync::Arc;

use typed_index_collections::{TiVec, ti_vec};

use super::dependency::{Candidate, Content, Dependency, Forced, Need, RuleId, Source, Wanted};
use crate::ecosystems::javascript::extract::specifier::{split_at_arrow, split_name};
use crate::ecosystems::javascript::formats::{BUN, NPM, PNPM};
use crate::model::{Format, Override};

pub(super) struct Overrides(TiVec<RuleId, Rule>);

#[derive(Default)]
struct Rule {
    selector: Selector,
    /// `None` for a rule that only leads to its children.
    effect: Option<Effect>,
    parent: Option<RuleId>,
    children: Vec<RuleId>,
}

#[derive(Clone, Default, PartialEq)]
struct Selector {
    name: String,
    /// Empty for all versions.
    range: String,
    /// It selects only what the parent rule's package itself depends on, and nothing further down.
    is_direct: bool,
}

enum Effect {
    Force(Arc<Forced>),
    /// pnpm's `-`.
    Remove,
}

impl Overrides {
    /// `declared` are the root's dependencies, which a value can refer to as `$name`.
    pub(super) fn new(entries: &[Override], format: Format, declared: &[Arc<Dependency>]) -> Self {
        let mut rules = Self(ti_vec![Rule::default()]);
        for entry in entries {
            let path = selectors(entry, format);
            let id =
                path.into_iter().fold(RuleId::default(), |parent, next| rules.child(parent, next));
            let Selector { name, range, .. } = &rules.0[id].selector;
            let reference = entry.value.strip_prefix('$');
            let referred = declared.iter().rfind(|dependency| Some(&*dependency.name) == reference);
            let wanted = referred.map_or_else(
                || Wanted::new(name, &entry.value),
                |dependency| {
                    let Wanted { package, .. } = &dependency.wanted;
                    let package = if *dependency.name == **package { name } else { package };
                    Wanted { package: package.clone(), ..dependency.wanted.clone() }
                },
            );
            let replaces = (!range.is_empty()).then(|| Wanted::new(name, range));
            rules.0[id].effect = match entry.value.as_str() {
                "" | "*" if format == NPM => None,
                "-" if format == PNPM => Some(Effect::Remove),
                _ => Some(Effect::Force(Arc::new(Forced { wanted, replaces }))),
            };
        }
        rules
    }

    fn child(&mut self, parent: RuleId, selector: Selector) -> RuleId {
        let mut children = self.0[parent].children.iter().copied();
        children.find(|&child| self.0[child].selector == selector).unwrap_or_else(|| {
            let id =
                self.0.push_and_get_key(Rule { selector, parent: Some(parent), ..Rule::default() });
            self.0[parent].children.push(id);
            id
        })
    }

    /// What would be installed under `name`, with the overrides of `rule` applied to its needs.
    pub(super) fn candidate(
        &self,
        name: &Arc<str>,
        content: Content,
        dependencies: &[Arc<Dependency>],
        rule: RuleId,
    ) -> Candidate {
        let own = &self.0[rule];
        let Selector { name: selected, range, .. } = &own.selector;
        let is_selected = **selected == **name && Wanted::new(name, range).allows(&content);
        let need = |declared: &Arc<Dependency>| {
            let found = self.select(rule, is_selected, declared);
            let forced = match found.and_then(|found| self.0[found].effect.as_ref()) {
                Some(Effect::Remove) => return None,
                Some(Effect::Force(forced)) => Some(Arc::clone(forced)),
                None => None,
            };
            // A rule without children changes nothing further down.
            let rule = found.filter(|&found| !self.0[found].children.is_empty()).unwrap_or(rule);
            Some(Need { declared: Arc::clone(declared), forced, rule })
        };
        let needs = dependencies.iter().filter_map(need).collect();
        Candidate { name: Arc::clone(name), content, rule, needs }
    }

    /// The nearest rule that selects a dependency. `is_direct` says whether its dependant is the
    /// very package that `within` selects.
    fn select(&self, within: RuleId, is_direct: bool, dependency: &Dependency) -> Option<RuleId> {
        let outwards = std::iter::successors(Some(within), |&rule| self.0[rule].parent);
        outwards.flat_map(|rule| &self.0[rule].children).copied().find(|&id| {
            let Rule { selector, parent, .. } = &self.0[id];
            selector.selects(dependency)
                && (!selector.is_direct || is_direct && *parent == Some(within))
        })
    }
}

impl Selector {
    fn new(text: &str, is_direct: bool) -> Self {
        let (name, range) = split_name(text);
        let range = range.trim_start_matches("npm:");
        Self { name: name.to_owned(), range: range.to_owned(), is_direct }
    }

    /// Whether it has the dependency's name, and shares a version with its range.
    fn selects(&self, dependency: &Dependency) -> bool {
        let parse = |text: &str| text.parse::<nodejs_semver::Range>().ok();
        let overlaps = || match dependency.wanted.source {
            Source::Range(_) => parse(&self.range)
                .zip(parse(&dependency.wanted.text))
                .is_some_and(|(own, asked)| own.allows_any(&asked)),
            Source::AnyVersion | Source::Tag => true,
            Source::Project(_) | Source::Elsewhere => false,
        };
        self.name == *dependency.name && (self.range.is_empty() || overlaps())
    }
}

/// The way down to the package that an override is for: npm's nested keys, pnpm's `a@1>b`, or
/// Yarn's `a/**/b`.
fn selectors(entry: &Override, format: Format) -> Vec<Selector> {
    let key = entry.keys.last().map_or("", String::as_str);
    if matches!(format, NPM | BUN) && entry.keys[0] == "overrides" {
        let keys = entry.keys[1..].iter().filter(|key| *key != ".");
        return keys.map(|key| Selector::new(key, false)).collect();
    }
    if let Some((parent, child)) = split_at_arrow(key) {
        return vec![Selector::new(parent, false), Selector::new(child, true)];
    }
    let (mut path, mut is_direct, mut parts) = (Vec::new(), false, key.split('/'));
    while let Some(part) = parts.next() {
        let rest = if part.starts_with('@') { parts.next() } else { None };
        let text = rest.map_or(part.to_owned(), |rest| format!("{part}/{rest}"));
        path.extend((part != "**").then(|| Selector::new(&text, is_direct)));
        is_direct = part != "**";
    }
    path
}
