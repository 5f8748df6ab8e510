//! Package URLs. Names keep their case, which matters to npm and Go.

use percent_encoding::percent_decode_str;

use super::Ecosystem;
use crate::system::paths::url_segment;

pub(crate) fn encode(ecosystem: Ecosystem, name: &str, version: &str) -> String {
    let separator = if ecosystem == Ecosystem::Maven { ':' } else { '/' };
    let path: Vec<_> = name.split(separator).map(url_segment).collect();
    let is_module = ecosystem == Ecosystem::Go && name != "stdlib" && !version.starts_with('v');
    let prefix = if is_module { "v" } else { "" };
    format!("pkg:{}/{}@{prefix}{}", ecosystem.purl_type(), path.join("/"), url_segment(version))
}

/// The parts of a package URL that name a release.
#[derive(Clone, Debug)]
pub(crate) struct Purl {
    /// The `type` part, such as `npm` or `deb`.
    pub(crate) kind: String,
    /// With its namespace, as the ecosystem writes it.
    pub(crate) name: String,
    pub(crate) version: Option<String>,
    /// A path inside the package.
    pub(crate) subpath: Option<String>,
}

pub(crate) fn decode(purl: &str) -> Option<Purl> {
    let unescape = |part| percent_decode_str(part).decode_utf8_lossy().into_owned();
    let (scheme, rest) = purl.trim().split_once(':')?;
    let (rest, subpath) = rest.split_once('#').unwrap_or((rest, ""));
    let (kind, path) = rest.split('?').next()?.trim_matches('/').split_once('/')?;
    let kind = kind.to_ascii_lowercase();
    // Some tools leave the `@` of an npm scope unescaped.
    let versioned =
        path.rsplit_once('@').filter(|(name, _)| !name.is_empty() && !name.ends_with('/'));
    let mut version = versioned.map(|(_, version)| unescape(version));
    let path = versioned.map_or(path, |(name, _)| name);
    let mut name = unescape(path);
    let mut subpath = Some(unescape(subpath.trim_matches('/'))).filter(|path| !path.is_empty());
    match kind.as_str() {
        "maven" => name = name.replace('/', ":"),
        "gem" => version = version.map(|version| without_gem_platform(&version).to_owned()),
        "golang" if name == "std" => name = "stdlib".to_owned(),
        "golang" => {
            // Syft puts even the `/v2` of a module's path in the subpath.
            let major = version.as_deref().and_then(|version| version.split('.').next());
            let is_plain = !version.as_deref().is_some_and(|text| text.ends_with("+incompatible"));
            let is_suffix = |path: &mut String| {
                is_plain && Some(path.as_str()) == major && !matches!(major, Some("v0" | "v1"))
            };
            name.extend(subpath.take_if(is_suffix).map(|suffix| format!("/{suffix}")));
        }
        _ => {}
    }
    let is_valid = scheme.eq_ignore_ascii_case("pkg") && !name.is_empty();
    is_valid.then_some(Purl { kind, name, version, subpath })
}

/// How the names of RubyGems' platforms start.
const GEM_PLATFORMS: [&str; 23] = [
    "aarch64",
    "amd64",
    "arm",
    "dalvik",
    "dotnet",
    "i386",
    "i586",
    "i686",
    "java",
    "jruby",
    "loongarch",
    "mingw",
    "mswin",
    "powerpc",
    "ppc",
    "riscv",
    "ruby",
    "s390",
    "sparc",
    "universal",
    "wasm",
    "x64",
    "x86",
];

/// A gem's version without the platform that some tools append, as in `1.19.3-x86_64-linux`.
pub(crate) fn without_gem_platform(version: &str) -> &str {
    let is_platform = |suffix: &str| GEM_PLATFORMS.iter().any(|start| suffix.starts_with(start));
    let mut dashes = version.match_indices('-').map(|(index, _)| index);
    dashes.find(|index| is_platform(&version[index + 1..])).map_or(version, |end| &version[..end])
}
