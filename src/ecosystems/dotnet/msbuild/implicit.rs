//! The references and versions that the SDK adds for .NET Core 1 and 2, whose frameworks are
//! packages.

use super::properties::{Properties, Value};
use crate::ecosystems::dotnet::framework::{Family, Framework};

pub(crate) const RUNTIME: &str = "Microsoft.NETCore.App";
const WEB: [&str; 2] = ["Microsoft.AspNetCore.App", "Microsoft.AspNetCore.All"];

/// A framework's major and minor version, its package's default version, and its last patch. These
/// are the `ImplicitPackageReferenceVersion` items of SDK 10.0.401.
type Line = ([u32; 2], &'static str, &'static str);

const RUNTIME_LINES: &[Line] = &[
    ([1, 0], "1.0.5", "1.0.16"),
    ([1, 1], "1.1.2", "1.1.13"),
    ([2, 0], "2.0.0", "2.0.9"),
    ([2, 1], "2.1.0", "2.1.30"),
    ([2, 2], "2.2.0", "2.2.8"),
];
const WEB_LINES: &[Line] = &[([2, 1], "2.1.1", "2.1.30"), ([2, 2], "2.2.0", "2.2.8")];

pub(super) fn references_runtime(properties: &Properties) -> bool {
    version(RUNTIME, properties).is_some()
        && properties.is("usingmicrosoftnetsdk", "true")
        && !properties.is("disableimplicitframeworkreferences", "true")
}

/// The version that the SDK gives a reference that has none.
pub(super) fn version(name: &str, properties: &Properties) -> Option<Value> {
    let is_runtime = name.eq_ignore_ascii_case(RUNTIME);
    let is_web = || WEB.iter().any(|web| name.eq_ignore_ascii_case(web));
    let lines = if is_runtime { RUNTIME_LINES } else { is_web().then_some(WEB_LINES)? };
    let framework = Framework::parse(&properties.text("targetframework")?);
    let (_, default, latest) = lines
        .iter()
        .find(|(line, ..)| framework.family == Family::Core && framework.version[..2] == *line)?;
    if let Some(chosen) = properties.value("RuntimeFrameworkVersion").filter(|_| is_runtime) {
        return Some(chosen);
    }
    let switch = match properties.is("targetlatestruntimepatch", "") {
        true => "selfcontained",
        false => "targetlatestruntimepatch",
    };
    let text = if properties.is(switch, "true") { latest } else { default };
    Some(Value { text: (*text).to_owned(), written: None, property: None })
}
