//! Walks a classpath again and again, until no module's version changes.
//!
//! Each walk counts only the requests of the versions that it takes. So what a loser asked for is
//! withdrawn, and a version can fall as well as rise.

use foldhash::HashMap;
use itertools::Itertools;
use tracing::debug;

use super::component::ComponentId;
use super::resolution::Resolution;
use super::walk::{Expected, MAX_MEMBERS, Problem, Walk};
use crate::ecosystems::jvm::gradle::model::{LowerBound, VersionText};

/// Real graphs settle in under ten. After this many, versions only rise.
const FREE_WALKS: usize = 30;
const MAX_WALKS: usize = 200;

#[derive(Clone, Copy, Debug, thiserror::Error)]
pub(super) enum LimitExceeded {
    #[error("its tree has more than {MAX_MEMBERS} modules")]
    Modules,
    #[error("its versions do not settle in {MAX_WALKS} rounds")]
    Walks,
}

/// Some rules depend on what the graph holds, so it is resolved again once they are known.
pub(super) fn solve(problem: &mut Problem) -> Result<Resolution, LimitExceeded> {
    let mut resolution = settle(problem)?;
    for _ in 0..FREE_WALKS {
        if !align_families(problem, &resolution) {
            break;
        }
        resolution = settle(problem)?;
    }
    let replacements = problem.build.projects[problem.root].replacements.iter();
    let rules = &mut problem.rules;
    rules
        .replaced
        .extend(replacements.filter(|(old, new)| resolution.has(old) && resolution.has(new)));
    if let Some(managed) = &rules.managed
        && !managed.settings.ignores_maven_exclusions
    {
        rules.excluded = resolution.excluded_by_maven(managed);
    }
    if !rules.replaced.is_empty() || !rules.excluded.is_empty() {
        resolution = settle(problem)?;
    }
    Ok(resolution)
}

/// Raises the lower bound of each family to its highest member, and tells whether any rose.
fn align_families(problem: &mut Problem, resolution: &Resolution) -> bool {
    let Some(bounds) = &mut problem.rules.lower_bounds else { return false };
    let mut has_risen = false;
    for member in &resolution.members {
        let Some((module, choice)) = member.id.module().zip(member.choice.as_ref()) else {
            continue;
        };
        let is_behind = |bound: &&LowerBound| {
            bound.is_for_family()
                && problem.library.tool.compare(&bound.version.text, &choice.version).is_lt()
        };
        let Some(behind) = bounds.of(module).filter(is_behind).cloned() else { continue };
        for bound in bounds.lines.iter_mut().filter(|bound| **bound == behind) {
            bound.version = VersionText { text: choice.version.to_string(), origin: None };
        }
        has_risen = true;
    }
    has_risen
}

fn settle(problem: &Problem) -> Result<Resolution, LimitExceeded> {
    let mut expected = HashMap::<ComponentId, Expected>::default();
    for round in 1..=MAX_WALKS {
        let walk = Walk::run(problem, &expected).ok_or(LimitExceeded::Modules)?;
        let choices = walk.resolution.members.keys().map(|id| walk.choose(id)).collect_vec();
        let mut resolution = walk.resolution;
        let (mut has_news, mut unsettled) = (false, Vec::new());
        for (member, choice) in resolution.members.iter_mut().zip(choices) {
            let choice = match choice {
                Some(Ok(choice)) => choice,
                Some(Err(missing)) => {
                    member.missing = Some(missing);
                    continue;
                }
                None => continue,
            };
            let known = expected.get(&member.id);
            let holds = |known: &Expected| {
                known.is_held
                    && problem.library.tool.compare(&known.version, &choice.version).is_gt()
            };
            if known.is_some_and(holds) {
                continue;
            }
            let version = choice.version.clone();
            if known.is_none_or(|known| known.version != version) {
                has_news = true;
                let is_held = round > FREE_WALKS;
                expected.insert(member.id.clone(), Expected { version: version.clone(), is_held });
            }
            if member.choice.replace(choice).is_none_or(|walked| walked.version != version) {
                unsettled.push(member.id.clone());
            }
        }
        if unsettled.is_empty() {
            let name = &problem.rules.configuration.name;
            debug!("{name} has {} components after {round} walks", resolution.members.len());
            return Ok(resolution);
        }
        // The next walk would be the same: only their own lower versions ask for these.
        if !has_news {
            for id in unsettled {
                expected.entry(id).and_modify(|known| known.is_held = true);
            }
        }
    }
    Err(LimitExceeded::Walks)
}
