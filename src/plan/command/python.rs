//! Poetry's and uv's commands.

use std::collections::BTreeSet;

use super::npm::member;
use super::{Call, call};
use crate::lockfile::Tree;
use crate::plan::change::Change;
use crate::plan::pyproject::{self, List};

pub(super) fn poetry(changes: &[Change], tree: &Tree) -> Option<Vec<Call>> {
    let (mut script, mut updates) = (Vec::new(), call(["poetry", "update", "--lock"]));
    for change in changes {
        let adds = adds(change, tree)?;
        if adds.is_empty() {
            updates.push(change.package.clone());
        }
        script.extend(adds.into_iter().map(|it| [call(["poetry", "add", "--lock"]), it].concat()));
    }
    script.extend((updates.len() > 3).then_some(updates));
    Some(script)
}

pub(super) fn uv(changes: &[Change], tree: &Tree) -> Option<Vec<Call>> {
    let (mut script, mut lock) = (Vec::new(), call(["uv", "lock"]));
    for change in changes {
        script.extend(
            adds(change, tree)?
                .into_iter()
                .map(|it| [call(["uv", "add", "--frozen"]), it].concat()),
        );
        lock.push(change.uv_upgrade());
    }
    script.push(lock);
    Some(script)
}

/// The arguments of an `add` for each declaration that is in the way. `None` if more is.
fn adds(change: &Change, tree: &Tree) -> Option<Vec<Call>> {
    if change.is_forced() || change.pins.iter().any(|it| !change.is_allowed_by(&it.value)) {
        return None;
    }
    let mut adds = BTreeSet::new();
    for declaration in &change.declarations {
        if declaration.requirement.as_ref().is_none_or(|it| change.is_allowed_by(it)) {
            continue;
        }
        let text = tree.read(declaration.manifest.as_ref()?).ok()??;
        let blockers = pyproject::blockers(&text, change).ok().filter(|it| !it.is_empty())?;
        for blocker in blockers {
            let list = match blocker.list {
                List::Main => None,
                List::Extra(name) => Some(format!("--optional={name}")),
                List::Group(name) => Some(format!("--group={name}")),
                List::Forced => return None,
            };
            let project = member(change, declaration).map(|it| format!("--project={it}"));
            adds.insert([blocker.requirement?].into_iter().chain(list).chain(project).collect());
        }
    }
    Some(adds.into_iter().collect())
}

impl Change {
    /// The option of `uv lock` that moves the package. An exact version would apply to the
    /// package's other versions too, which serve other Pythons.
    pub(crate) fn uv_upgrade(&self) -> String {
        let operator = if self.others_stay { ">=" } else { "==" };
        format!("--upgrade-package={}{operator}{}", self.package, self.to)
    }
}
