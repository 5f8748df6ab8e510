//! The packages that .NET itself supplies. A restore leaves them out of the trees of a project that
//! targets .NET 10.

use std::sync::LazyLock;

use foldhash::HashMap;

use super::build::Build;
use super::feed::Request;
use super::framework::{Family, Framework, Numbers, numbers};
use super::range::Range;

/// Those of the list that .NET 8 does not supply, or not up to the listed version.
const ONLY_FROM_10: [&str; 7] = [
    "system.formats.tar",
    "system.io.pipelines",
    "system.io.pipes.accesscontrol",
    "system.linq.asyncenumerable",
    "system.net.serversentevents",
    "system.security.cryptography.cng",
    "system.threading.accesscontrol",
];

struct Supplied {
    needs_asp_net: bool,
    /// The highest major and minor version that the framework stands in for.
    line: Numbers,
}

static SUPPLIED: LazyLock<HashMap<&str, Vec<Supplied>>> = LazyLock::new(|| {
    let mut all = HashMap::<_, Vec<_>>::default();
    for section in include_str!("supplied.txt").split("\n[").skip(1) {
        let (heading, names) = section.split_once(']').unwrap_or_default();
        let (framework, line) = heading.split_once(' ').unwrap_or_default();
        let (needs_asp_net, line) = (framework == "aspnet", numbers(line).unwrap_or_default());
        for name in names.split_whitespace() {
            all.entry(name).or_default().push(Supplied { needs_asp_net, line });
        }
    }
    all
});

/// Whether a transitive dependency is left out. Only .NET 10's list is known. The part of it that
/// .NET 8 shares also serves for 8 and 9, where the project targets 10 as well.
pub(super) fn is_supplied(build: &Build, Request { name, range }: &Request) -> bool {
    let (root, name) = (build.root(), name.to_lowercase());
    let Some(entries) = SUPPLIED.get(name.as_str()) else { return false };
    let is_from = |framework: &Framework, major| {
        framework.family == Family::Core && framework.version[0] >= major
    };
    let is_older = !is_from(&build.framework, 10);
    let lowest = range.as_ref().and_then(Range::preferred);
    let Some(wanted) = lowest.and_then(|version| numbers(version.as_str())) else { return false };
    let covers = |Supplied { needs_asp_net, line }: &Supplied| {
        (!needs_asp_net || (root.uses_asp_net && !is_older)) && wanted[..2] <= line[..2]
    };
    let is_shared = || {
        is_from(&build.framework, 8)
            && root.frameworks.iter().any(|other| is_from(&Framework::parse(other), 10))
            && wanted[..2] <= build.framework.version[..2]
            && !ONLY_FROM_10.contains(&name.as_str())
    };
    root.prunes && entries.iter().any(covers) && (!is_older || is_shared())
}
