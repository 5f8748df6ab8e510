//! The public registry of an ecosystem, for a machine whose own set-up names none.
//!
//! The source names no registry. `scripts/default-registries` asks the real package managers, and
//! the image and release builds bake its answers in.

use crate::model::Ecosystem;
use crate::system::environment::variable;

/// A variable's name, and the value that it had when kevgraph was built.
macro_rules! baked {
    ($name:literal) => {
        ($name, option_env!($name))
    };
}

/// The last resort, after the user's settings and the installed tool. The variable that bakes an
/// address in also replaces it at run time.
pub(crate) fn default_registry(ecosystem: Ecosystem) -> Option<String> {
    let (name, at_build) = match ecosystem {
        Ecosystem::CratesIo => baked!("KEVGRAPH_DEFAULT_CARGO_REGISTRY"),
        Ecosystem::Maven => baked!("KEVGRAPH_DEFAULT_MAVEN_REGISTRY"),
        Ecosystem::Npm => baked!("KEVGRAPH_DEFAULT_NPM_REGISTRY"),
        Ecosystem::NuGet => baked!("KEVGRAPH_DEFAULT_NUGET_REGISTRY"),
        Ecosystem::PyPi => baked!("KEVGRAPH_DEFAULT_PYPI_REGISTRY"),
        _ => return None,
    };
    let at_build = at_build.filter(|address| !address.is_empty()).map(str::to_owned);
    let address = variable(name).or(at_build);
    tracing::debug!(is_set = address.is_some(), "nothing names a registry, so {name} decides");
    address
}
