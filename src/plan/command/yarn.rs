//! Yarn's commands, classic and berry.

use std::collections::BTreeSet;

use super::npm::{declare, override_settings, pkg, property, setting, within};
use super::{Call, call};
use crate::lockfile::Format;
use crate::plan::change::Change;

pub(super) fn script(changes: &[Change]) -> Option<Vec<Call>> {
    let berry = changes[0].format == Format::YarnBerry;
    let mode = if berry { "--mode=update-lockfile" } else { "--ignore-scripts" };
    let install = call(["yarn", "install", mode]);
    let mut script = declare(changes)?;
    let mut settings = Vec::new();
    for change in changes {
        settings.extend(override_settings(change, &["resolutions"])?);
    }
    let willing =
        || changes.iter().filter(|it| it.pins.is_empty() && it.willing().next().is_some());

    // Classic has no command that moves a transitive package, but what a resolution has moved
    // stays when the resolution goes.
    let mut passing = Vec::new();
    for (keys, value) in willing().filter(|_| !berry).flat_map(|it| it.overrides_for(it.willing()))
    {
        let keys = within(&["resolutions"], &keys);
        let setting = setting(&keys, &value)?;
        if !settings.contains(&setting) {
            settings.push(setting);
            passing.push(property(&keys)?);
        }
    }
    script.extend((!settings.is_empty()).then(|| pkg("set", settings)));
    script.extend((!script.is_empty()).then(|| install.clone()));
    if !passing.is_empty() {
        // Unforced, it would see nothing to do and leave the resolution's key in the lockfile.
        script.extend([pkg("delete", passing), [install, call(["--force"])].concat()]);
    }
    let names: BTreeSet<&str> = willing().filter(|_| berry).flat_map(Change::names).collect();
    if !names.is_empty() {
        script.push(call(["yarn", "up", "--recursive"].into_iter().chain(names).chain([mode])));
    }
    Some(script).filter(|it| !it.is_empty())
}
