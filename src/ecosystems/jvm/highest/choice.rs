//! Chooses one version of a module from all that is asked of it.

use std::sync::Arc;

use itertools::Itertools;

use super::component::Missing;
use super::library::Library;
use super::selector::Selector;
use crate::ecosystems::jvm::gradle::model::{ModuleId, Origin, VersionText};

/// A version, and what sets it.
#[derive(Clone, Debug)]
pub(super) struct Choice {
    pub(super) version: Arc<str>,
    pub(super) setter: Setter,
    /// It is the highest that the repository lists today.
    pub(super) floats: bool,
}

impl Choice {
    pub(super) fn new(version: impl Into<Arc<str>>, setter: Setter) -> Self {
        Self { version: version.into(), setter, floats: false }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Setter {
    /// Text in the repository.
    Text(Origin),
    /// A property of a BOM that Spring's plugin imports, which the project does not define.
    BomProperty(Arc<str>),
    /// A published module, or text that is put together from parts.
    Other,
}

impl From<&VersionText> for Choice {
    fn from(VersionText { text, origin }: &VersionText) -> Self {
        Self::new(&**text, origin.clone().map_or(Setter::Other, Setter::Text))
    }
}

/// How hard a request pushes, weakest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Strength {
    Preferred,
    Required,
    Strict,
    Forced,
}

/// All that is asked of one module, nearest the root first. A version here may be dynamic.
#[derive(Default)]
pub(super) struct Demands<'a> {
    pub(super) versions: Vec<(Strength, Choice)>,
    pub(super) rejected: Vec<&'a str>,
}

impl Demands<'_> {
    pub(super) fn choose(&self, module: &ModuleId, library: &Library) -> Result<Choice, Missing> {
        let chooser = Chooser { demands: self, module, library };
        let of = |strength| chooser.of_strength(strength).collect_vec();
        match self.versions.iter().map(|(strength, _)| *strength).max() {
            None => Err(Missing::Version),
            // A strict version overrules all below it. Against anything else, the build fails.
            Some(Strength::Strict) => chooser.within(of(Strength::Strict)[0]),
            Some(strength) => chooser.highest(&of(strength)),
        }
    }
}

struct Chooser<'a> {
    demands: &'a Demands<'a>,
    module: &'a ModuleId,
    library: &'a Library<'a>,
}

impl Chooser<'_> {
    fn of_strength(&self, wanted: Strength) -> impl Iterator<Item = &Choice> {
        let versions = self.demands.versions.iter();
        versions.filter(move |(strength, _)| *strength == wanted).map(|(_, choice)| choice)
    }

    /// The highest fixed version, unless a dynamic one asks for more.
    fn highest(&self, asked: &[&Choice]) -> Result<Choice, Missing> {
        let tool = self.library.tool;
        let (dynamic, fixed): (Vec<&Choice>, Vec<&Choice>) =
            asked.iter().partition(|choice| selector(choice).is_dynamic());
        let mut candidates = Vec::from_iter(self.max(fixed.into_iter().map(exact)));
        let floor = candidates.first().map(|fixed| fixed.version.clone());
        let is_settled = |choice: &Choice| {
            floor.as_ref().is_some_and(|floor| selector(choice).yields_to(floor, tool))
        };
        for choice in dynamic.iter().filter(|choice| !is_settled(choice)) {
            // Ranges that overlap share their highest common version.
            let common = self.newest(choice, &dynamic);
            candidates.push(common.or_else(|_| self.newest(choice, &[]))?);
        }
        self.max(candidates.into_iter()).ok_or(Missing::Version)
    }

    /// The version for a strict request. A range leaves the choice within it to the others.
    fn within(&self, strict: &Choice) -> Result<Choice, Missing> {
        if !selector(strict).is_dynamic() {
            return Ok(exact(strict));
        }
        let others = self.of_strength(Strength::Strict).chain(self.of_strength(Strength::Required));
        let fixed = self.max(self.fixed_in(others, &[strict]));
        fixed.map_or_else(|| self.newest(strict, &[]), Ok)
    }

    /// The preferred version, or else the highest listed, that `asked` and the `others` accept.
    fn newest(&self, asked: &Choice, others: &[&Choice]) -> Result<Choice, Missing> {
        let all = [&[asked], others].concat();
        if let Some(preferred) =
            self.max(self.fixed_in(self.of_strength(Strength::Preferred), &all))
        {
            return Ok(preferred);
        }
        let listed = self.library.highest(self.module, |version| self.fits(version, &all));
        let version =
            listed.map_err(|cause| Missing::VersionList(asked.version.to_string(), cause))?;
        Ok(Choice { floats: true, ..Choice::new(version, asked.setter.clone()) })
    }

    fn fixed_in<'c>(
        &self,
        choices: impl Iterator<Item = &'c Choice>,
        ranges: &[&Choice],
    ) -> impl Iterator<Item = Choice> {
        let fixed = choices.filter(|choice| !selector(choice).is_dynamic()).map(exact);
        fixed.filter(|choice| self.fits(&choice.version, ranges))
    }

    fn fits(&self, version: &str, ranges: &[&Choice]) -> bool {
        let accepts = |text: &str| Selector::parse(text).accepts(version, self.library.tool);
        ranges.iter().all(|range| accepts(&range.version))
            && !self.demands.rejected.iter().any(|rejected| accepts(rejected))
    }

    /// Of equal versions, the one that is asked for nearest the root.
    fn max(&self, choices: impl Iterator<Item = Choice>) -> Option<Choice> {
        choices.min_by(|left, right| self.library.tool.compare(&right.version, &left.version))
    }
}

fn selector(choice: &Choice) -> Selector<'_> {
    Selector::parse(&choice.version)
}

/// Without the brackets of `[1.0]`.
fn exact(choice: &Choice) -> Choice {
    match selector(choice) {
        Selector::Exact(version) if version != &*choice.version => {
            Choice::new(version, choice.setter.clone())
        }
        _ => choice.clone(),
    }
}
