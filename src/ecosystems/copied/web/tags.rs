//! The addresses in a page's script tags. Templates are not HTML until they are rendered, so this
//! scans for tags and comments, and builds no tree.

use std::path::Path;

use crate::ecosystems::copied::sighting::has_extension;
use crate::system::paths::file_name;

/// Templates that write a tag as a line, with no angle brackets.
const INDENTED_EXTENSIONS: &[&str] = &["pug", "jade", "haml", "slim"];

/// How the comments of HTML and of template languages open and close. What an old Internet
/// Explorer alone would load is inside one too.
const COMMENTS: [(&str, &str); 12] = [
    ("<!--", "-->"),
    ("<%--", "--%>"),
    ("<%#", "%>"),
    ("<#--", "-->"),
    ("{{!--", "--}}"),
    ("{{--", "--}}"),
    ("{{!", "}}"),
    ("{{/*", "*/"),
    ("{# ", "#}"),
    ("{#<", "#}"),
    ("{% comment", "endcomment"),
    ("@*", "*@"),
];

/// Elements whose content is text, not tags.
const RAW_ELEMENTS: [&str; 3] = ["script", "textarea", "xmp"];
/// A tag is not searched for its address beyond this.
const MAX_TAG_BYTES: usize = 2000;

/// A script tag that has an address. Both are slices of the page.
pub(super) struct Tag<'a> {
    text: &'a str,
    pub(super) address: &'a str,
}

impl<'a> Tag<'a> {
    fn new(text: &'a str) -> Option<Self> {
        let value = after_attribute(text, "src")?;
        let address =
            value.split(|next: char| next.is_whitespace() || "\\\"')}".contains(next)).next()?;
        Some(Self { text, address })
    }

    /// The rest of the tag, from the start of an attribute's value.
    pub(super) fn after_attribute(&self, name: &str) -> Option<&'a str> {
        after_attribute(self.text, name)
    }
}

pub(super) fn is_indented(path: &Path) -> bool {
    has_extension(file_name(path), INDENTED_EXTENSIONS)
}

pub(super) fn of_page<'a>(path: &Path, page: &'a str) -> Vec<Tag<'a>> {
    if is_indented(path) { in_lines(page) } else { in_markup(page) }
}

fn in_markup(page: &str) -> Vec<Tag<'_>> {
    let mut tags = Vec::new();
    // An ending that is not in the rest of the page is never searched for again.
    let mut missing_endings = Vec::new();
    let mut position = 0;
    while let Some(offset) = memchr::memchr3(b'<', b'{', b'@', &page.as_bytes()[position..]) {
        let start = position + offset;
        let rest = &page[start..];
        position = start + 1;
        let ending = if let Some(ending) = comment_ending(rest) {
            ending
        } else if let Some(element) = RAW_ELEMENTS.into_iter().find(|name| opens(rest, name)) {
            let tag = tag(rest);
            position = start + tag.len();
            if element == "script" && !is_in_line_comment(&page[..start]) {
                tags.extend(Tag::new(tag));
            }
            if tag.ends_with('/') {
                continue;
            }
            element
        } else {
            continue;
        };
        if !missing_endings.contains(&ending) {
            match find_ending(&page[position..], ending) {
                Some(end) => position += end,
                None => missing_endings.push(ending),
            }
        }
    }
    tags
}

/// For Pug, Haml and Slim, in which a tag starts its line.
fn in_lines(page: &str) -> Vec<Tag<'_>> {
    let mut tags = Vec::new();
    // A comment takes in the lines that are indented below it.
    let mut comment_indent = None;
    for line in page.lines().filter(|line| !line.trim().is_empty()) {
        let words = line.trim_start();
        let indent = line.len() - words.len();
        if comment_indent.is_some_and(|above| indent > above) {
            continue;
        }
        comment_indent = (words.starts_with('/') || words.starts_with("-#")).then_some(indent);
        if words.trim_start_matches(['%', '<']).starts_with("script") {
            let rest = &page[words.as_ptr().addr() - page.as_ptr().addr()..];
            tags.extend(Tag::new(with_continuation(rest, words)));
        }
    }
    tags
}

/// The first line of a text, and the next ones if its brackets close only there.
fn with_continuation<'a>(text: &'a str, line: &'a str) -> &'a str {
    let text = &text[..text.floor_char_boundary(MAX_TAG_BYTES)];
    let is_open = line.matches(['(', '{', '[']).count() > line.matches([')', '}', ']']).count();
    let rest = text.get(line.len()..).filter(|_| is_open);
    rest.and_then(|rest| rest.find([')', '}', ']'])).map_or(line, |end| &text[..line.len() + end])
}

fn comment_ending(text: &str) -> Option<&'static str> {
    if text.as_bytes().get(1).is_none_or(u8::is_ascii_alphabetic) {
        return None;
    }
    let is_on_its_own_line = text.starts_with("{#\n") || text.starts_with("{#\r");
    let known = COMMENTS.iter().find(|(opening, _)| text.starts_with(opening));
    known.map(|&(_, ending)| ending).or(is_on_its_own_line.then_some("#}"))
}

/// Where a comment's ending, or the end tag of the element with this name, starts.
fn find_ending(text: &str, ending: &str) -> Option<usize> {
    if !RAW_ELEMENTS.contains(&ending) {
        return text.find(ending);
    }
    let mut end_tags = memchr::memmem::find_iter(text.as_bytes(), b"</");
    end_tags.find(|&at| starts_with_name(&text[at + 2..], ending))
}

fn opens(text: &str, element: &str) -> bool {
    text.strip_prefix('<').is_some_and(|rest| starts_with_name(rest, element))
}

fn starts_with_name(text: &str, name: &str) -> bool {
    text.as_bytes().split_at_checked(name.len()).is_some_and(|(start, rest)| {
        start.eq_ignore_ascii_case(name.as_bytes())
            && rest.first().is_some_and(|&next| next == b'>' || next.is_ascii_whitespace())
    })
}

/// The tag with which a text starts, up to its `>`. That of `?>` or `%>` ends only embedded code.
fn tag(text: &str) -> &str {
    let text = &text[..text.floor_char_boundary(MAX_TAG_BYTES)];
    let mut ends = text.match_indices('>').map(|(at, _)| &text[..at]);
    ends.find(|tag| !tag.ends_with(['?', '%'])).unwrap_or(text)
}

/// Whether the text before a tag ends in a line of a comment in PHP or the like.
fn is_in_line_comment(before: &str) -> bool {
    const LONGEST_LEAD: usize = 200;
    let near = &before[before.ceil_char_boundary(before.len().saturating_sub(LONGEST_LEAD))..];
    let line = near.rsplit(['\n', '\r']).next().unwrap_or_default().trim_start();
    ["//", "/*", "* ", "# ", "##"].iter().any(|opening| line.starts_with(opening))
}

/// The rest of a tag from the value of an attribute such as `src`, also as `th:src`, in a string
/// with escaped quotes, or in Haml's `:src =>`.
fn after_attribute<'a>(tag: &'a str, name: &str) -> Option<&'a str> {
    let bytes = tag.as_bytes();
    let mut names = (1..bytes.len().saturating_sub(name.len())).filter(|&at| {
        bytes[at..at + name.len()].eq_ignore_ascii_case(name.as_bytes())
            && b" \t\r\n:({[,\"'".contains(&bytes[at - 1])
    });
    names.find_map(|at| {
        let value = tag[at + name.len()..].trim_start().strip_prefix(['=', ':'])?;
        Some(value.trim_start_matches(|next: char| {
            next.is_whitespace() || ['>', '\\', '"', '\'', '@', '{'].contains(&next)
        }))
    })
}
