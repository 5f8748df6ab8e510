//! The lines of a requirements file, as pip joins and splits them.

use crate::ecosystems::python::pep508::{self, Requirement};
use crate::inventory::{DependencySource, Manifest};
use crate::model::EdgeKind;
use crate::syntax::{InputError, SourceFile};

/// One logical line, without its comment.
pub(super) struct Line<'a> {
    /// Its physical lines, as slices of the file.
    pub(super) parts: Vec<&'a str>,
    /// The parts, joined.
    pub(super) text: String,
    /// Its dependants, from the `# via` comments of pip-compile and uv.
    pub(super) via: Vec<&'a str>,
}

/// What a logical line tells pip to do.
pub(super) enum Statement<'a> {
    Requirement(Requirement<'a>),
    /// A URL, an archive or a folder, with its package's name if that can be told.
    Address(Option<&'a str>, DependencySource),
    Include(&'a str),
    Constraints(&'a str),
    Option,
    Invalid,
}

pub(super) fn logical_lines(text: &str) -> Vec<Line<'_>> {
    let mut lines = Vec::<Line>::new();
    let (mut continued, mut in_via) = (false, false);
    for physical in text.lines() {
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
            line.via.extend(names.split(',').map(str::trim).filter(|name| !name.is_empty()));
        }
    }
    lines
}

fn follows_space(text: &str, offset: usize) -> bool {
    text[..offset].ends_with(char::is_whitespace)
}

impl Line<'_> {
    pub(super) fn statement(&self) -> Statement<'_> {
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
    let mut manifest = Manifest::new(source, None);
    for line in logical_lines(&source.text) {
        if let Statement::Requirement(requirement) = line.statement() {
            let number = source.span_of(line.parts[0]).line;
            manifest.dependencies.push(requirement.declare(EdgeKind::Normal, number));
        }
    }
    Ok(manifest)
}
