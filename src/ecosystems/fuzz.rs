//! Entry points for fuzzing what registries send, the settings that name them, and the code that
//! rewrites manifests.

use super::javascript::managers::setting;
use super::javascript::registry::{self as npm, config as npm_settings};
use super::jvm::propose::edit as pom_edit;
use super::jvm::resolve::settings as maven_settings;
use super::python::managers::pip;
use super::python::registry::{self as pypi, settings as pypi_settings};
use super::rust::registry as crates;
use crate::model::{Ecosystem, Version, restyle};

pub(crate) fn listings(bytes: &[u8]) {
    let _ = (npm::listing(bytes), crates::listing(bytes));
    super::php::fuzz(bytes);
    super::ruby::fuzz(&String::from_utf8_lossy(bytes));
    super::jvm::highest::metadata::fuzz(bytes);
    if let Ok(page) = "https://pypi.registry.invalid/simple/a/".parse() {
        let _ = (pypi::listing(&page, "a", bytes), pypi::distribution::on_page(&page, "a", bytes));
        pypi::metadata::fuzz(bytes);
    }
}

pub(crate) fn settings_and_edits(text: &str) {
    npm_settings::fuzz(text);
    pypi_settings::fuzz(text);
    maven_settings::fuzz(text);
    pypi::fuzz(text);
    super::dotnet::feed::fuzz(text);
    setting::fuzz(text);
    pom_edit::fuzz(text);
    for ecosystem in [Ecosystem::Npm, Ecosystem::PyPi, Ecosystem::CratesIo] {
        let version = |text| Version::parse(ecosystem, text);
        let (Ok(from), Ok(to)) = (version("1.0.0"), version("2.0.0")) else { continue };
        restyle(ecosystem, text.lines().next().unwrap_or_default(), &to);
        if ecosystem == Ecosystem::PyPi {
            pip::fuzz(text, &from, &to);
            super::python::resolve::fuzz(text, &from);
        }
    }
}
