//! Package URLs. Names keep their case, which matters to npm and Go.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::ecosystem::Ecosystem;

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

pub(crate) fn encode(ecosystem: Ecosystem, name: &str, version: &str) -> String {
    let escape = |part| utf8_percent_encode(part, RESERVED).to_string();
    let separator = if ecosystem == Ecosystem::Maven { ':' } else { '/' };
    let path: Vec<_> = name.split(separator).map(escape).collect();
    let is_module = ecosystem == Ecosystem::Go && name != "stdlib" && !version.starts_with('v');
    let prefix = if is_module { "v" } else { "" };
    format!("pkg:{}/{}@{prefix}{}", ecosystem.purl_type(), path.join("/"), escape(version))
}
