//! The lines of a requirements file, as pip joins and splits them.

use crate::ecosystems::python::pep508::{self, Requirement};
use crate::inventory::{DependencySource, Manifest};
use crate::model::EdgeKind;
use crate::syntax::{InputError, SourceFile};

/// One logical line, without its comment.
pub(crate) struct Line<'a> {
    /// Its physical lines, as slices of the file.
    pub(crate) parts: Vec<&'a str>,
    pub(crate) text: String,
    /// What the `# via` comments of pip-compile and uv say needs it.
    pub(crate) via: Vec<&'a str>,
}

pub(crate) enum Statement<'a> {
    Requirement(Requirement<'a>),
    /// A URL, an archive or a folder, with its package's name if that can be told.
    Address(Option<&'a str>, DependencySource),
    Include(&'a str),
    Constraints(&'a str),
    Option,
    Invalid,
}

pub(crate) fn lines(text: &str) -> Vec<Line<'_>> {
    let mut lines = Vec::<Line>::new();
    let (mut continued, mut in_via) = (false, false);
    for physical in text.lines() {
        let starts_comment =
            |&(at, _): &(usize, _)| at == 0 || physical[..at].ends_with(char::is_whitespace);
        let (code, comment) = physical.split_at(
            physical.match_indices('#').find(starts_comment).map_or(physical.len(), |it| it.0),
        );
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
        let via = comment.strip_prefix(" via").filter(|it| it.is_empty() || it.starts_with(' '));
        let listed = comment.strip_prefix("   ").filter(|_| in_via && code.trim().is_empty());
        in_via = via.is_some() || listed.is_some();
        if let (Some(names), Some(line)) = (via.or(listed), lines.last_mut()) {
            line.via.extend(names.split(',').map(str::trim).filter(|it| !it.is_empty()));
        }
    }
    lines
}

impl Line<'_> {
    pub(crate) fn statement(&self) -> Statement<'_> {
        let text = self.text.trim();
        if text.starts_with('-') {
            return option(text);
        }
        // Options such as `--hash` follow the requirement.
        let options =
            text.match_indices('-').find(|(at, _)| text[..*at].ends_with(char::is_whitespace));
        let text = options.map_or(text, |(at, _)| text[..at].trim_end());
        let head = text.split([';', '@']).next().unwrap_or_default().trim_end();
        let is_address =
            head.contains(['/', '\\', ':']) || head.starts_with('.') || pep508::is_archive(head);
        if is_address {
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
        Some(value.trim().trim_matches(['"', '\''])).filter(|it| !it.is_empty())
    };
    if let Some(path) = value("-r", "--requirement") {
        Statement::Include(path)
    } else if let Some(path) = value("-c", "--constraint") {
        Statement::Constraints(path)
    } else if let Some(target) = value("-e", "--editable") {
        Requirement::parse(target)
            .filter(|it| it.address.is_some())
            .map_or_else(|| address(target), Statement::Requirement)
    } else if ["--requirement", "--editable"]
        .iter()
        .any(|it| it.starts_with(text.split([' ', '=']).next().unwrap_or_default()))
    {
        // pip takes abbreviations, and these two would bring in packages.
        Statement::Invalid
    } else if ["--", "-i", "-f", "-Z"].iter().any(|it| text.starts_with(it)) {
        Statement::Option
    } else {
        Statement::Invalid
    }
}

fn address(text: &str) -> Statement<'_> {
    let text = text.split("; ").next().unwrap_or_default().trim_end();
    let egg = text.split_once("egg=").and_then(|it| pep508::split_name(it.1)).map(|it| it.0);
    let path = text.split(['#', '?']).next().unwrap_or_default().trim_end_matches('/');
    let file = path.rsplit(['/', '\\']).next().and_then(pep508::split_name).map(|it| it.0);
    // `name-1.0.tar.gz` or `name.git`. A guess is better than no name: it may be in KEV.
    let guess = file.map(|file| {
        let version = file
            .match_indices('-')
            .find(|(at, _)| file[at + 1..].starts_with(|it: char| it.is_ascii_digit()));
        version.map_or(file.trim_end_matches(".git"), |(at, _)| &file[..at])
    });
    // A forge's snapshot, `owner/name/archive/v1.zip`, is named after its tag.
    let repository =
        path.split_once("/archive/").and_then(|it| it.0.trim_end_matches("/-").rsplit('/').next());
    Statement::Address(egg.or(repository).or(guess), pep508::at_address(text))
}

/// A `requirements.in`, which pip-compile turns into a lockfile.
pub(crate) fn manifest(source: &SourceFile) -> Result<Manifest, InputError> {
    let mut manifest = Manifest::new(source, None);
    for line in lines(&source.text) {
        if let Statement::Requirement(requirement) = line.statement() {
            manifest
                .dependencies
                .push(requirement.declare(EdgeKind::Normal, source.span_of(line.parts[0]).line));
        }
    }
    Ok(manifest)
}
