//! A `Gemfile.lock` as its sections of text, which can be changed one by one.

use std::fmt;

use itertools::Itertools;

pub(super) struct Sections(pub(super) Vec<Section>);

#[derive(Clone)]
pub(super) struct Section {
    pub(super) title: String,
    pub(super) lines: Vec<String>,
}

/// A line such as `name (version or range)`.
#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    pub(super) name: &'a str,
    /// What stands in the brackets, if anything.
    pub(super) detail: &'a str,
    /// It ends in `!`: the Gemfile names its source.
    pub(super) has_own_source: bool,
}

/// A locked gem, for one platform or for all.
pub(super) struct Spec<'a> {
    pub(super) name: &'a str,
    pub(super) version: &'a str,
    pub(super) platform: Option<&'a str>,
    pub(super) needs: Vec<Entry<'a>>,
}

impl Sections {
    pub(super) fn parse(text: &str) -> Self {
        let mut sections: Vec<Section> = Vec::new();
        for line in text.lines().filter(|line| !line.trim().is_empty()) {
            match sections.last_mut().filter(|_| line.starts_with(' ')) {
                Some(section) => section.lines.push(line.to_owned()),
                None => sections.push(Section { title: line.trim().to_owned(), lines: Vec::new() }),
            }
        }
        Self(sections)
    }

    pub(super) fn titled(&self, title: &str) -> impl Iterator<Item = &Section> {
        self.0.iter().filter(move |section| section.title == title)
    }

    /// The lines of a plain list, such as `DEPENDENCIES` or `PLATFORMS`.
    pub(super) fn entries(&self, title: &str) -> impl Iterator<Item = Entry<'_>> {
        self.titled(title).flat_map(|section| &section.lines).map(|line| Entry::parse(line))
    }
}

impl fmt::Display for Sections {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = |Section { title, lines }: &Section| [title].into_iter().chain(lines).join("\n");
        writeln!(f, "{}", self.0.iter().map(text).join("\n\n"))
    }
}

impl Section {
    /// Whether its gems come from a gemspec, which Bundler would run to learn their dependencies.
    pub(super) fn is_from_gemspecs(&self) -> bool {
        matches!(self.title.as_str(), "GIT" | "PATH" | "PLUGIN SOURCE")
    }

    pub(super) fn remotes(&self) -> impl Iterator<Item = &str> {
        self.lines.iter().filter_map(|line| Some(line.strip_prefix("  remote:")?.trim()))
    }

    pub(super) fn specs(&self) -> Vec<Spec<'_>> {
        let mut specs: Vec<Spec> = Vec::new();
        for line in &self.lines {
            let entry @ Entry { name, detail, .. } = Entry::parse(line);
            match (indent(line), specs.last_mut()) {
                (4, _) => {
                    let (version, platform) = split_platform(detail);
                    specs.push(Spec { name, version, platform, needs: Vec::new() });
                }
                (6, Some(spec)) => spec.needs.push(entry),
                _ => {}
            }
        }
        specs
    }
}

impl<'a> Entry<'a> {
    pub(super) fn parse(line: &'a str) -> Self {
        let entry = line.trim().trim_end_matches('!');
        let (name, rest) = entry.split_once(" (").unwrap_or((entry, ""));
        Self { name, detail: rest.trim_end_matches(')'), has_own_source: line.ends_with('!') }
    }

    /// The parts of its range, such as `~> 1.2` and `>= 1.2.3`.
    pub(super) fn clauses(self) -> impl Iterator<Item = &'a str> {
        self.detail.split(", ").filter(|clause| !clause.is_empty())
    }
}

/// Splits `1.13.3-x86_64-linux`.
pub(super) fn split_platform(text: &str) -> (&str, Option<&str>) {
    text.split_once('-').map_or((text, None), |(version, platform)| (version, Some(platform)))
}

pub(super) fn indent(line: &str) -> usize {
    line.len() - line.trim_start().len()
}
