//! What a name means at one place in a build.

use super::syntax::{Definition, Kind, Statement};
use super::value::{Frame, Scope, Value};

/// Past this, every value is unknown.
const MAX_STEPS: usize = 2_000_000;
/// Passing over this many statements counts as one step.
const STATEMENTS_PER_STEP: usize = 64;

pub(super) enum Meaning<'a> {
    Value(Value<'a>),
    /// With the scope that it is defined in.
    Defined(&'a Definition<'a>, Scope<'a>),
}

/// The work that a build has cost so far.
#[derive(Default)]
pub(super) struct Budget(usize);

impl Budget {
    /// `None` once it is used up.
    pub(super) fn spend(&mut self, steps: usize) -> Option<()> {
        self.0 += steps;
        (!self.is_exhausted()).then_some(())
    }

    pub(super) fn is_exhausted(&self) -> bool {
        self.0 > MAX_STEPS
    }
}

pub(super) struct Lookup<'l, 'a> {
    /// The top level of each file.
    pub(super) files: &'l [Scope<'a>],
    pub(super) budget: &'l mut Budget,
}

impl<'a> Lookup<'_, 'a> {
    pub(super) fn find(&mut self, name: &str, scope: &Scope<'a>) -> Option<Meaning<'a>> {
        let near = enclosing(scope)
            .find_map(|scope| self.member(scope, name).or_else(|| self.imported(name, scope)));
        near.or_else(|| self.files.iter().find_map(|file| self.member(file, name)))
    }

    /// A name of one frame alone.
    pub(super) fn member(&mut self, scope: &Scope<'a>, name: &str) -> Option<Meaning<'a>> {
        let frame = scope.as_ref()?;
        self.budget
            .spend((frame.statements.len() + frame.arguments.len()) / STATEMENTS_PER_STEP)?;
        if let Some((_, value)) = frame.arguments.iter().find(|(parameter, _)| *parameter == name) {
            return Some(Meaning::Value(value.clone()));
        }
        frame.statements.iter().find_map(|statement| match statement {
            Statement::Define(definition) if definition.name == name => {
                Some(Meaning::Defined(definition, scope.clone()))
            }
            _ => None,
        })
    }

    /// What one frame's imports make of a name. Only objects of the build are known.
    fn imported(&mut self, name: &str, scope: &Scope<'a>) -> Option<Meaning<'a>> {
        let mut objects = Vec::new();
        for statement in scope.as_ref()?.statements {
            let Statement::Import(path) = statement else { continue };
            let [first, middle @ .., last] = &path[..] else { continue };
            self.budget.spend(objects.len() / STATEMENTS_PER_STEP)?;
            let start = (enclosing(scope).chain(&objects).chain(self.files))
                .find_map(|home| self.object(home, first));
            let object = start.and_then(|start| {
                middle.iter().try_fold(start, |outer, inner| self.object(&outer, inner))
            });
            let Some(object) = object else { continue };
            if (*last == "_" || *last == name)
                && let Some(meaning) = self.member(&object, name)
            {
                return Some(meaning);
            }
            objects.push(object);
        }
        None
    }

    fn object(&mut self, scope: &Scope<'a>, name: &str) -> Option<Scope<'a>> {
        let Meaning::Defined(definition, home) = self.member(scope, name)? else { return None };
        match &definition.body.kind {
            Kind::Block(members) if definition.is_object => Some(Frame::of_block(members, &home)),
            _ => None,
        }
    }
}

/// A scope and those around it, the innermost first.
fn enclosing<'s, 'a>(scope: &'s Scope<'a>) -> impl Iterator<Item = &'s Scope<'a>> {
    std::iter::successors(Some(scope), |scope| Some(&scope.as_ref()?.outer))
}
