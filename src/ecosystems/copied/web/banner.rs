//! The comment with which a library opens. Its name must come first in the comment, with nothing
//! between it and the version, so that neither a plugin nor "requires jQuery v1.7" counts.

use memchr::memmem;

use super::address::leading_version;
use super::mention::Mention;

/// The words before the version, and the package.
const BANNERS: &[(&str, &str)] = &[
    ("jQuery v", "jquery"),
    ("jQuery JavaScript Library v", "jquery"),
    ("jQuery ", "jquery"),
    ("jQuery UI - v", "jquery-ui"),
    ("Bootstrap v", "bootstrap"),
    ("AngularJS v", "angular"),
    ("Vue.js v", "vue"),
    ("handlebars v", "handlebars"),
    ("DOMPurify ", "dompurify"),
];

/// How far into a comment its first word may be.
const MAX_LEAD_BYTES: usize = 100;

pub(super) fn libraries(text: &str) -> Vec<Mention<'_>> {
    // Visual Studio's annotated copy of jQuery has the banner too, and never runs.
    if text[..text.floor_char_boundary(1024)].contains("Visual Studio Intellisense") {
        return Vec::new();
    }
    let comments = memmem::find_iter(text.as_bytes(), b"/*");
    comments.filter_map(|start| library(&text[start + 2..])).collect()
}

fn library(comment: &str) -> Option<Mention<'_>> {
    let is_decoration = |byte: &u8| b"!* \t\r\n".contains(byte);
    let lead = comment.bytes().take(MAX_LEAD_BYTES).take_while(is_decoration).count();
    let words = &comment[lead..];
    let words = words.strip_prefix("@license").map_or(words, str::trim_ascii_start);
    BANNERS.iter().find_map(|&(opening, package)| {
        // jQuery 1.8.0 and 1.8.1 say `v@1.8.0`.
        let rest = words.strip_prefix(opening)?;
        let rest = rest.strip_prefix('@').unwrap_or(rest);
        let version = leading_version(rest)?;
        let after = &rest[version.len()..];
        let is_banner = match opening {
            "jQuery " => after.starts_with(" - New Wave"),
            _ => ends_banner(after),
        };
        is_banner.then_some(Mention { package, version })
    })
}

/// Whether what follows the version is a banner's, and not a sentence such as "or later".
fn ends_banner(after: &str) -> bool {
    let after = after.strip_prefix(' ').unwrap_or(after);
    // A slim build lists the modules that it leaves out, as in `-ajax,-effects`.
    let lists_modules = after.strip_prefix('-').is_some_and(|rest| !rest.starts_with(' '));
    let endings = ["\n", "\r", "|", "*/", "(c)", "(http", "jquery.com", "- 20", "+slim"];
    lists_modules || endings.iter().any(|ending| after.starts_with(ending))
}

/// Whether a script that has lost its banner is this version of jQuery.
pub(super) fn is_bare_jquery(code: &str, version: &str) -> bool {
    code.contains("jquery:") && code.contains(&format!("\"{version}"))
}
