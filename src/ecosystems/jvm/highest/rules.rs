//! What one classpath does to each request: locks, resolution rules, managed versions and `force`.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::choice::{Choice, Demands, Strength};
use super::component::{ComponentId, Need};
use super::library::Library;
use super::spring::Managed;
use crate::ecosystems::jvm::gradle::model::{
    Configuration, Effect, Exclusion, LowerBounds, ModuleId, VersionConstraint, VersionText,
};

pub(super) struct Rules<'a> {
    pub(super) configuration: &'a Configuration,
    pub(super) managed: Option<Managed<'a>>,
    /// Each is raised to the highest version that the graph has of its family.
    pub(super) lower_bounds: Option<LowerBounds>,
    /// Modules that give way to another which is in the graph too.
    pub(super) replaced: BTreeMap<&'a ModuleId, &'a ModuleId>,
    /// What Maven's reading of exclusions takes out of the whole graph.
    pub(super) excluded: Vec<Exclusion>,
}

impl<'a> Rules<'a> {
    /// The need with the module or project that is substituted for its target.
    pub(super) fn substitute(&self, need: &Arc<Need>) -> Arc<Need> {
        let Some(module) = need.target.module() else { return need.clone() };
        let to_module = |module: &ModuleId| ComponentId::Module(module.clone().into());
        let moves = |effect: &&Effect| !matches!(effect, Effect::UseVersion(_));
        let (target, version) = match self.effects(module, need).find(moves) {
            Some(Effect::UseProject(id)) => (ComponentId::Project(*id), None),
            Some(Effect::UseModule(other, version)) => {
                (to_module(other), version.as_ref().or(need.requested()))
            }
            _ => match self.replaced.get(&**module) {
                Some(successor) => (to_module(successor), None),
                None => return need.clone(),
            },
        };
        let version = VersionConstraint { require: version.cloned(), ..Default::default() };
        Arc::new(Need { target, version, ..Need::clone(need) })
    }

    /// Adds what a need asks of its module, once the rules have had their say.
    pub(super) fn demand<'n>(
        &self,
        module: &ModuleId,
        need: &'n Need,
        is_forced: bool,
        library: &Library,
        demands: &mut Demands<'n>,
    ) {
        let plain = if is_forced { Strength::Forced } else { Strength::Required };
        if let Some(version) = self.locked(module) {
            demands.versions.push((Strength::Forced, version.into()));
        } else if let Some(version) = self.set_version(module, need) {
            demands.versions.push((plain, version));
        } else {
            let bound = self.lower_bounds.as_ref().and_then(|bounds| bounds.of(module));
            // A member of a family may have missed a release.
            let bound = bound.filter(|bound| {
                !bound.is_for_family() || !library.lacks(module, &bound.version.text)
            });
            demands
                .versions
                .extend(bound.map(|bound| (Strength::Required, (&bound.version).into())));
            let VersionConstraint { require, strictly, prefer, reject } = &need.version;
            let strongest = match strictly {
                Some(strictly) => Some((plain.max(Strength::Strict), strictly)),
                None => require.as_ref().map(|require| (plain, require)),
            };
            let preferred = prefer.as_ref().map(|prefer| (Strength::Preferred, prefer));
            let all = strongest.into_iter().chain(preferred);
            demands.versions.extend(all.map(|(strength, version)| (strength, version.into())));
            demands.rejected.extend(reject.iter().map(String::as_str));
        }
    }

    fn locked(&self, module: &ModuleId) -> Option<&'a VersionText> {
        self.configuration.locked.as_ref()?.get(module)
    }

    /// A script's rule beats Spring's plugin, and that beats `force`.
    fn set_version(&self, module: &ModuleId, need: &Need) -> Option<Choice> {
        let by_rule = self.effects(module, need).find_map(|effect| match effect {
            Effect::UseVersion(version) => Some(version),
            Effect::UseModule(same, version) if same == module => version.as_ref(),
            _ => None,
        });
        let managed = || self.managed.as_ref()?.version(module, requested(need));
        let forced = || self.configuration.forced.iter().rfind(|forced| forced.module == *module);
        by_rule.map(Choice::from).or_else(managed).or_else(|| Some((&forced()?.version).into()))
    }

    /// The effects of the rules that match, the last rule's first.
    fn effects(&self, module: &ModuleId, need: &Need) -> impl Iterator<Item = &'a Effect> {
        let rules = self.configuration.rules.iter().rev();
        rules
            .filter(|rule| rule.condition.matches(&module.group, &module.name, requested(need)))
            .map(|rule| &rule.effect)
    }
}

fn requested(need: &Need) -> &str {
    need.requested().map_or("", |version| &version.text)
}
