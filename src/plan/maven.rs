//! Candidate edits for Maven: each changes the text that really sets a version.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::candidate::{Candidate, Candidates, Claim};
use super::context::Context;
use super::step::{Move, Step, StepKind};
use super::target::{Flawed, History};
use crate::lockfile::{Format, SetterKind};
use crate::text::Span;
use crate::version::Version;

pub(super) fn add(
    context: &Context,
    flawed: &[&Flawed],
    out: &mut Candidates,
) -> anyhow::Result<()> {
    let site = |graph: usize, package: usize| -> (&Path, Span) {
        let installed = context.package(graph, package);
        let own = (context.graph(graph).file.as_path(), installed.span);
        installed.set_by.as_ref().map_or(own, |it| (&it.file, it.span))
    };
    let mut sites = BTreeMap::<_, Vec<&Flawed>>::new();
    for &it in flawed.iter().filter(|it| !it.clears.is_empty()) {
        sites.entry(site(it.graph, it.package)).or_default().push(it);
    }
    let mut governed = BTreeMap::<_, Vec<(usize, usize)>>::new();
    for (at, graph) in context.scan.inventory.graphs.iter().enumerate() {
        for package in (0..graph.packages.len()).filter(|_| graph.format == Format::Pom) {
            governed.entry(site(at, package)).or_default().push((at, package));
        }
    }

    for (site @ (file, span), members) in sites {
        let moved = governed.remove(&site).unwrap_or_default();
        let histories = moved.iter().map(|it| History::of(context, it.0, it.1));
        let histories = histories.collect::<anyhow::Result<Vec<_>>>()?;
        let versions: BTreeSet<&Version> =
            members.iter().flat_map(|it| &it.targets).map(|it| &it.version).collect();
        let cleared = |to: &Version| -> Vec<usize> {
            let wanted = members.iter().flat_map(|it| &it.wanted).copied();
            wanted.filter(|&it| !context.scan.findings[it].flaw.affects(to)).collect()
        };
        let open =
            versions.into_iter().filter(|to| histories.iter().all(|it| it.obstacle(to).is_none()));
        let open: Vec<_> = open.map(|to| (to, cleared(to))).collect();
        let most = open.iter().rev().max_by_key(|it| it.1.len()).map(|it| it.1.clone());
        for (to, clears) in open.into_iter().filter(|it| Some(&it.1) == most.as_ref()) {
            let first = members[0];
            let installed = context.package(first.graph, first.package);
            let mut step =
                Step::of(StepKind::Upgrade, context.change(first.graph, &[first.package], to));
            let what = match installed.set_by.as_ref().map(|it| &it.kind) {
                Some(SetterKind::Property(name)) => format!("the property {name}"),
                _ => format!("the version of {}", installed.name),
            };
            step.file = file.to_owned();
            step.edit = Some(format!("in {}:{}, set {what} to {to}", file.display(), span.line));
            step.breaking = !installed.version.is_compatible(to);
            let introduces: BTreeSet<_> =
                histories.iter().flat_map(|it| it.target(to).introduces).collect();
            step.introduces = introduces.into_iter().collect();
            let moves =
                moved.iter().map(|&(graph, package)| Move { graph, package, to: Some(to.clone()) });
            step.moves = moves.collect();
            out.edits.push(Candidate::new(step, clears.into_iter().map(Claim::whole).collect()));
        }
    }
    Ok(())
}

#[derive(Clone, Debug)]
pub(crate) struct Edit;
