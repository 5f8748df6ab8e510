//! The packages that .NET itself supplies. From .NET 10, a restore leaves them out of the tree.

use std::sync::LazyLock;

use foldhash::HashMap;

use super::framework::{Family, Framework, Numbers, numbers};
use super::msbuild::Project;
use super::range::Range;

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

/// Whether a transitive dependency is left out. `name` is in lower case.
pub(super) fn is_pruned(root: &Project, framework: &Framework, name: &str, range: &Range) -> bool {
    let covers = |Supplied { needs_asp_net, line }: &Supplied| {
        let wanted = range.preferred().and_then(|version| numbers(version.as_str()));
        (root.uses_asp_net || !needs_asp_net)
            && wanted.is_some_and(|wanted| wanted[..2] <= line[..2])
    };
    root.prunes
        && framework.family == Family::Core
        && framework.version[0] >= 10
        && SUPPLIED.get(name).is_some_and(|entries| entries.iter().any(covers))
}
