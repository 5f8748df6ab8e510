//! The command line as clap describes it, read from each command's `--help`.

use std::path::Path;
use std::process::Command;

use crate::support::Run;

#[derive(Default)]
pub(crate) struct Page {
    /// Such as `kevgraph db update`.
    pub(crate) command: String,
    pub(crate) about: String,
    /// What follows the command's name in its usage line.
    pub(crate) usage: String,
    pub(crate) groups: Vec<Group>,
    /// The exit codes and examples at the end.
    pub(crate) notes: String,
}

#[derive(PartialEq)]
pub(crate) struct Group {
    pub(crate) heading: String,
    pub(crate) options: Vec<HelpOption>,
}

/// An option, or a positional argument.
#[derive(Default, PartialEq)]
pub(crate) struct HelpOption {
    /// Such as `--db <DIR>`.
    pub(crate) syntax: String,
    pub(crate) meaning: String,
    pub(crate) default: Option<String>,
    pub(crate) variable: Option<String>,
    /// The possible values, each with its meaning if it has one.
    pub(crate) values: Vec<(String, String)>,
}

/// The page of every command, each followed by those of its subcommands.
pub(crate) fn pages(binary: &Path) -> Vec<Page> {
    pages_below(binary, &[])
}

fn pages_below(binary: &Path, words: &[&str]) -> Vec<Page> {
    let help = Run::of(Command::new(binary).args(words).arg("--help").env_clear()).exits(0).stdout;
    let (about, rest) = help.split_once("\n\nUsage: ").unwrap();
    let (usage, rest) = rest.split_once("\n\n").unwrap();
    let mut page = Page {
        command: [&["kevgraph"], words].concat().join(" "),
        about: about.to_owned(),
        usage: usage.splitn(words.len() + 2, ' ').last().unwrap().to_owned(),
        ..Page::default()
    };
    let mut below = Vec::new();
    for (heading, body) in sections(rest) {
        if heading == "Commands:" {
            let names = body.iter().filter_map(|line| line.split_whitespace().next());
            for name in names.filter(|name| *name != "help") {
                below.extend(pages_below(binary, &[words, &[name]].concat()));
            }
        } else if heading.ends_with(':') && body.first().is_some_and(|line| starts_option(line)) {
            let heading = heading.trim_end_matches(':').to_owned();
            page.groups.push(Group { heading, options: options(&body) });
        } else {
            [heading].iter().chain(&body).for_each(|line| page.notes += &format!("{line}\n"));
        }
    }
    [page].into_iter().chain(below).collect()
}

/// Each line that is not indented, with the lines below it.
fn sections(text: &str) -> Vec<(&str, Vec<&str>)> {
    let mut sections: Vec<(&str, Vec<&str>)> = Vec::new();
    for line in text.lines() {
        match sections.last_mut() {
            Some((_, body)) if line.is_empty() || line.starts_with(' ') => body.push(line),
            _ => sections.push((line, Vec::new())),
        }
    }
    sections
}

fn starts_option(line: &str) -> bool {
    ["  -", "      --", "  <", "  ["].iter().any(|start| line.starts_with(start))
}

fn options(lines: &[&str]) -> Vec<HelpOption> {
    let mut options = Vec::new();
    for line in lines {
        let mut text = line.trim();
        if starts_option(line) {
            let (syntax, rest) = text.split_once("  ").unwrap_or((text, ""));
            options.push(HelpOption { syntax: syntax.to_owned(), ..HelpOption::default() });
            text = rest;
        }
        options.last_mut().unwrap().read(text);
    }
    options
}

impl HelpOption {
    fn read(&mut self, line: &str) {
        if let Some(value) = line.strip_prefix("- ") {
            let (name, meaning) = value.split_once(':').unwrap_or((value, ""));
            return self.values.push((name.to_owned(), meaning.trim().to_owned()));
        }
        let mut text = line.replace("Possible values:", "");
        if let Some(default) = take_note(&mut text, "default") {
            self.default = Some(default);
        }
        if let Some(variable) = take_note(&mut text, "env") {
            self.variable = Some(variable.trim_end_matches('=').to_owned());
        }
        if let Some(values) = take_note(&mut text, "possible values") {
            self.values.extend(values.split(", ").map(|name| (name.to_owned(), String::new())));
        }
        self.meaning = format!("{} {}", self.meaning, text.trim()).trim().to_owned();
    }
}

/// Takes `[label: value]` out of a text, and returns the value.
fn take_note(text: &mut String, label: &str) -> Option<String> {
    let (before, rest) = text.split_once(&format!("[{label}: "))?;
    let (value, after) = rest.split_once(']')?;
    let (value, remainder) = (value.to_owned(), format!("{before}{after}"));
    *text = remainder;
    Some(value)
}
