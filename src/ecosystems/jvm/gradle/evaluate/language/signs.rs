//! A last resort for code that is not evaluated: what its words suggest.

/// Whether code may declare a dependency or set a version.
pub(super) fn speaks_of_dependencies(code: &str) -> bool {
    const SIGNS: [&str; 8] = [
        "dependencies {",
        "dependencies{",
        "dependencies.add",
        "dependencies.apply",
        "getDependencies().add",
        "esolutionStrategy",
        "mavenBom",
        "mplementation(",
    ];
    SIGNS.iter().any(|sign| code.contains(sign))
}
