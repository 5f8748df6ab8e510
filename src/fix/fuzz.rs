//! An entry point for fuzzing the code that rewrites manifests.

use super::{requirements, setting};
use crate::ecosystem::Ecosystem;
use crate::plan::{maven, restyle};
use crate::version::Version;

pub(crate) fn edits(text: &str) {
    setting::fuzz(text);
    maven::fuzz(text);
    for ecosystem in [Ecosystem::Npm, Ecosystem::PyPi, Ecosystem::CratesIo] {
        let version = |text| Version::parse(ecosystem, text);
        let (Ok(from), Ok(to)) = (version("1.0.0"), version("2.0.0")) else { continue };
        restyle(ecosystem, text.lines().next().unwrap_or_default(), &to);
        if ecosystem == Ecosystem::PyPi {
            requirements::fuzz(text, &from, &to);
        }
    }
}
