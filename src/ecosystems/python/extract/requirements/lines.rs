//! The lines of a requirements file, as pip joins and splits them.

use crate::ecosystems::python::declaration::{Declaration, Declarations};
use crate::ecosystems::python::pep508::{self, Requirement};
use crate::inventory::{DependencySource, Manifest};
use crate::model::EdgeKind;
use crate::syntax::text::Span;
use crate::syntax::{InputError, SourceFile};

/// Where Python's `splitlines`, and so pip, ends a line.
pub(crate) const LINE_ENDS: [char; 9] =
    ['\n', '\x0b', '\x0c', '\x1c', '\x1d', '\x1e', '\u{85}', '\u{2028}', '\u{2029}'];
/// How many requirements, options and `# via` names a list may hold, with those that it includes.
/// The largest real ones have a few thousand.
pub(super) const MAX_ENTRIES: usize = 50_000;
/// An entry takes a line for each of its hashes.
const MAX_LINES: usize = 1_000_000;

/// One logical line, without its comment.
pub(crate) struct Line<'a> {
    /// Its physical lines, as slices of the file.
    pub(super) parts: Vec<&'a str>,
    /// The parts, joined.
    pub(crate) text: String,
    /// Its dependants, from the `# via` comments of pip-compile and uv.
    pub(super) via: Vec<&'a str>,
}

/// What a logical line tells pip to do.
pub(crate) enum Statement<'a> {
    Requirement(Requirement<'a>),
    /// A URL, an archive or a folder, with its package's name if that can be told.
    Address(Option<&'a str>, DependencySource),
    Include(&'a str),
    Constraints(&'a str),
    Option,
    Invalid,
}

impl Statement<'_> {
    /// Whether it adds no package of its own. An included file answers for itself.
    pub(super) fn installs_nothing(&self) -> bool {
        matches!(self, Self::Include(_) | Self::Constraints(_) | Self::Option)
    }
}

pub(super) fn physical_lines(text: &str) -> impl Iterator<Item = &str> {
    text.split(LINE_ENDS)
}

pub(crate) fn logical_lines(source: &SourceFile) -> Result<Vec<Line<'_>>, InputError> {
    let mut physical = physical_lines(&source.text);
    let lines = join(physical.by_ref().take(MAX_LINES)).ok_or_else(|| too_many_entries(source))?;
    match physical.next() {
        None => Ok(lines),
        Some(_) => Err(source.error(format!("it has more than the limit of {MAX_LINES} lines"))),
    }
}

/// Enough of a text's lines to tell what it is.
pub(super) fn first_lines(text: &str) -> Vec<Line<'_>> {
    join(physical_lines(text).take(1000)).unwrap_or_default()
}

pub(super) fn too_many_entries(source: &SourceFile) -> InputError {
    source.error(format!("it has more than the limit of {MAX_ENTRIES} entries"))
}

/// `None` past [`MAX_ENTRIES`].
fn join<'a>(physical_lines: impl Iterator<Item = &'a str>) -> Option<Vec<Line<'a>>> {
    let mut lines = Vec::<Line>::new();
    let (mut continued, mut in_via, mut via_count) = (false, false, 0);
    for physical in physical_lines {
        let mut hashes = physical.match_indices('#').map(|(offset, _)| offset);
        let start = hashes.find(|&offset| offset == 0 || follows_space(physical, offset));
        let (code, comment) = physical.split_at(start.unwrap_or(physical.len()));
        let open = code.trim_end().strip_suffix('\\').filter(|_| comment.is_empty());
        let code = open.unwrap_or(code);
        if !code.trim().is_empty() {
            if !continued || lines.is_empty() {
                lines.push(Line { parts: Vec::new(), text: String::new(), via: Vec::new() });
            }
            if let Some(line) = lines.last_mut() {
                line.parts.push(code);
                line.text.push_str(code);
            }
        }
        continued = open.is_some() && (continued || !code.trim().is_empty());

        let comment = comment.strip_prefix('#').unwrap_or_default();
        let via = comment.strip_prefix(" via").filter(|s| s.is_empty() || s.starts_with(' '));
        let listed = comment.strip_prefix("   ").filter(|_| in_via && code.trim().is_empty());
        in_via = via.is_some() || listed.is_some();
        if let (Some(names), Some(line)) = (via.or(listed), lines.last_mut()) {
            let names = names.split(',').map(str::trim).filter(|name| !name.is_empty());
            line.via.extend(names.take(MAX_ENTRIES).inspect(|_| via_count += 1));
        }
        if lines.len() + via_count > MAX_ENTRIES {
            return None;
        }
    }
    Some(lines)
}

fn follows_space(text: &str, offset: usize) -> bool {
    text[..offset].ends_with(char::is_whitespace)
}

impl Line<'_> {
    pub(crate) fn number(&self, source: &SourceFile) -> u32 {
        source.span_of(self.parts[0]).line
    }

    /// The place of a version within it.
    pub(crate) fn version_span(&self, source: &SourceFile, version: &str) -> Span {
        let found = self.parts.iter().find_map(|part| {
            let from = part.find("==").unwrap_or(0);
            part[from..].find(version).map(|offset| &part[from + offset..][..version.len()])
        });
        source.span_of(found.unwrap_or(self.parts[0]))
    }

    /// pip then refuses to install anything that the file does not pin.
    pub(super) fn has_hash(&self) -> bool {
        self.text.contains("--hash") || self.text.trim() == "--require-hashes"
    }

    pub(crate) fn statement(&self) -> Statement<'_> {
        let text = self.text.trim();
        if text.starts_with('-') {
            return option(text);
        }
        // Options such as `--hash` follow the requirement.
        let options = text.match_indices('-').find(|&(offset, _)| follows_space(text, offset));
        let text = options.map_or(text, |(offset, _)| text[..offset].trim_end());
        let head = text.split([';', '@']).next().unwrap_or_default().trim_end();
        if head.contains(['/', '\\', ':']) || head.starts_with('.') || pep508::is_archive(head) {
            return address(text);
        }
        Requirement::parse(text).map_or(Statement::Invalid, Statement::Requirement)
    }
}

fn option(text: &str) -> Statement<'_> {
    let value = |short: &str, long: &str| {
        let value = match text.strip_prefix(long) {
            Some(rest) => rest.strip_prefix(['=', ' ', '\t'])?,
            None => text.strip_prefix(short)?,
        };
        Some(value.trim().trim_matches(['"', '\''])).filter(|value| !value.is_empty())
    };
    let flag = text.split([' ', '=']).next().unwrap_or_default();
    if let Some(path) = value("-r", "--requirement") {
        Statement::Include(path)
    } else if let Some(path) = value("-c", "--constraint") {
        Statement::Constraints(path)
    } else if let Some(target) = value("-e", "--editable") {
        let named = Requirement::parse(target).filter(|requirement| requirement.address.is_some());
        named.map_or_else(|| address(target), Statement::Requirement)
    } else if "--requirement".starts_with(flag) || "--editable".starts_with(flag) {
        // pip takes abbreviations, and these two would bring in packages.
        Statement::Invalid
    } else if ["--", "-i", "-f", "-Z"].iter().any(|prefix| text.starts_with(prefix)) {
        Statement::Option
    } else {
        Statement::Invalid
    }
}

fn address(text: &str) -> Statement<'_> {
    let text = text.split("; ").next().unwrap_or_default().trim_end();
    let egg = text.split_once("egg=").and_then(|(_, rest)| pep508::leading_name(rest));
    let path = text.split(['#', '?']).next().unwrap_or_default().trim_end_matches('/');
    let file = path.rsplit(['/', '\\']).next().and_then(pep508::leading_name);
    // `name-1.0.tar.gz` or `name.git`. A guess is better than no name: it may be in KEV.
    let guess = file.map(|file| {
        let mut dashes = file.match_indices('-').map(|(dash, _)| dash);
        let end = dashes.find(|dash| file[dash + 1..].starts_with(|c: char| c.is_ascii_digit()));
        end.map_or(file.trim_end_matches(".git"), |end| &file[..end])
    });
    // A forge's snapshot, `owner/name/archive/v1.zip`, is named after its tag.
    let project = path.split_once("/archive/").map(|(project, _)| project.trim_end_matches("/-"));
    let repository = project.and_then(|project| project.rsplit('/').next());
    Statement::Address(egg.or(repository).or(guess), pep508::source_at(text))
}

/// A `requirements.in`, which pip-compile turns into a lockfile.
pub(crate) fn manifest(source: &SourceFile) -> Result<Manifest, InputError> {
    let mut declared = Declarations::new(source, None);
    for line in logical_lines(source)? {
        let number = line.number(source);
        match line.statement() {
            Statement::Requirement(requirement) => {
                declared.listed.push(Declaration::new(&requirement, EdgeKind::Normal, number))
            }
            Statement::Address(name @ Some(_), wanted) => {
                let mut listed = Declaration::of_address(name, wanted, number);
                // Its name is a guess, so the compiled file may rightly lack it.
                listed.dependency.conditional = true;
                declared.listed.push(listed);
            }
            _ => {}
        }
    }
    Ok(declared.into_manifest())
}
