//! Whether the products in a module still run together once a plan's steps are made.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::products::{Generation, Namespace, Need, Product};
use crate::model::Ecosystem::Maven;
use crate::model::{GraphId, PackageRef, Scope, Version};
use crate::plan::{Misfit, PlanContext, Refusal, Step};

/// Each reads as the end of "2.0 fixes it, but ...".
#[derive(thiserror::Error, Debug)]
enum Clash {
    #[error("{0} does not run with {1}")]
    Versions(String, String),
    #[error("{0} uses jakarta.*, and {1} still uses javax.*")]
    Namespaces(String, String),
}

/// An artifact of a known product, before and after the steps.
struct Member<'a> {
    product: &'static Product,
    name: &'a str,
    scope: Scope,
    before: &'a Version,
    after: &'a Version,
    /// The step that decides `after`.
    step: Option<usize>,
}

/// A clash that the steps bring about; one that a module already has is not theirs. A clash with
/// something that no step moves comes first, since it leaves only one way out.
pub(super) fn misfit(context: &PlanContext, steps: &[&Step]) -> Option<Misfit> {
    let stacks = stacks(context, steps);
    let misfits = stacks.iter().flat_map(|members| pairs(members)).filter_map(|(member, other)| {
        let refusal = Refusal::Ecosystem(member.clash_with(other)?.to_string());
        let steps = [other.step, member.step].into_iter().flatten().dedup().collect();
        Some(Misfit { steps, refusal })
    });
    misfits.min_by_key(|misfit| misfit.steps.len())
}

/// What else a person must change after one step.
pub(super) fn notes(context: &PlanContext, step: &Step) -> Vec<String> {
    let stacks = stacks(context, &[step]);
    let outgrown =
        stacks.iter().flat_map(|members| pairs(members)).filter_map(|(member, other)| {
            let is_outgrown =
                other.step.is_some() && member.is_parted_from(other, |need| need.is_advice);
            is_outgrown.then(|| format!("{member} was not made for {other}: upgrade it too"))
        });
    let turns = stacks.iter().flatten().any(Member::turns_to_jakarta);
    let imports = turns.then(|| "imports of javax.* must become jakarta.*".to_owned());
    outgrown.take(1).chain(imports).collect()
}

/// The members of each module in which a step moves one.
fn stacks<'a>(context: &PlanContext<'a>, steps: &[&'a Step]) -> Vec<Vec<Member<'a>>> {
    // Of two moves of one package, the higher counts.
    let mut moves = BTreeMap::<PackageRef, (Option<&Version>, usize)>::new();
    for (index, step) in steps.iter().enumerate().filter(|(_, step)| step.ecosystem == Maven) {
        let known = step.moves.iter();
        for moved in
            known.filter(|moved| Product::of(&context.package(moved.package_ref()).name).is_some())
        {
            let this = (moved.to.as_ref(), index);
            moves
                .entry(moved.package_ref())
                .and_modify(|held| *held = this.max(*held))
                .or_insert(this);
        }
    }
    let members = |graph: GraphId| {
        let packages = context.graph(graph).packages.iter_enumerated();
        let members = packages.filter_map(|(package, installed)| {
            let (product, before) = (Product::of(&installed.name)?, &installed.version);
            let (after, step) = match moves.get(&PackageRef { graph, package }) {
                Some(&(to, step)) => (to?, Some(step)),
                None => (before, None),
            };
            Some(Member {
                product,
                name: &installed.name,
                scope: installed.scope,
                before,
                after,
                step,
            })
        });
        let key =
            |member: &Member<'a>| (member.product.name, member.scope, member.before, member.after);
        members.unique_by(key).collect()
    };
    moves.keys().map(|id| id.graph).dedup().map(members).collect()
}

/// The ordered pairs of different products of which at least one moves.
fn pairs<'m, 'a>(
    members: &'m [Member<'a>],
) -> impl Iterator<Item = (&'m Member<'a>, &'m Member<'a>)> {
    members.iter().cartesian_product(members).filter(|(member, other)| {
        member.product.name != other.product.name && member.step.or(other.step).is_some()
    })
}

impl Member<'_> {
    fn clash_with(&self, other: &Self) -> Option<Clash> {
        if self.is_parted_from(other, |need| !need.is_advice) {
            return Some(Clash::Versions(self.to_string(), other.to_string()));
        }
        let stays_javax =
            other.scope != Scope::Dev && other.namespace(other.after) == Some(Namespace::Javax);
        (self.turns_to_jakarta() && stays_javax)
            .then(|| Clash::Namespaces(self.to_string(), format!("{} {}", other.name, other.after)))
    }

    /// Whether the steps take `other` out of a range that this member has for it.
    fn is_parted_from(&self, other: &Self, counts: fn(&Need) -> bool) -> bool {
        let rules_out = |own: &Version, theirs: &Version| {
            let needs = self.product.generation(own).into_iter().flat_map(|own| &own.needs);
            let mut needs = needs.filter(|need| need.product == other.product.name && counts(need));
            needs.any(|need| !need.range.allows(theirs))
        };
        rules_out(self.after, other.after) && !rules_out(self.before, other.before)
    }

    fn turns_to_jakarta(&self) -> bool {
        self.namespace(self.before) != Some(Namespace::Jakarta)
            && self.namespace(self.after) == Some(Namespace::Jakarta)
    }

    fn namespace(&self, version: &Version) -> Option<Namespace> {
        self.product.generation(version).and_then(|&Generation { namespace, .. }| namespace)
    }
}

impl std::fmt::Display for Member<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} {}", self.product.name, self.after)
    }
}
