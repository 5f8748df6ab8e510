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
pub(crate) struct Purl {
    /// The `type` part, such as `npm` or `deb`.
    pub(crate) kind: String,
    /// With its namespace, as the ecosystem writes it.
    pub(crate) name: String,
    pub(crate) version: Option<String>,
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
    let version = versioned.map(|(_, version)| unescape(version));
    let path = versioned.map_or(path, |(name, _)| name);
    let mut name = unescape(path);
    match kind.as_str() {
        "maven" => name = name.replace('/', ":"),
        // Syft puts the end of a long module path in the subpath.
        "golang" if !subpath.is_empty() => name = format!("{name}/{}", unescape(subpath)),
        _ => {}
    }
    (scheme.eq_ignore_ascii_case("pkg") && !name.is_empty()).then_some(Purl { kind, name, version })
}
