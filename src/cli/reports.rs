//! The options that say which reports to write, and writing them.

use std::path::{Path, PathBuf};

use anyhow::ensure;

use super::judging::GateRun;
use super::output::{self, Streams};
use crate::gate::Verdict;
use crate::report::{self, Report, markdown};
use crate::system::paths::{folder_of, normalize};

#[derive(Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    #[default]
    Text,
    Json,
    Sarif,
    Markdown,
    Gitlab,
    Codequality,
    Junit,
    Html,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reports")]
pub(super) struct ReportArgs {
    /// What goes to standard output
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// List every finding and the whole plan, not only what fits one screen
    #[arg(long)]
    all: bool,
    /// Also write the text report to a file
    #[arg(long, value_name = "FILE")]
    text: Option<PathBuf>,
    /// Also write JSON to a file
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Also write SARIF 2.1.0 to a file
    #[arg(long, value_name = "FILE")]
    sarif: Option<PathBuf>,
    /// Also write Markdown to a file
    #[arg(long, value_name = "FILE")]
    markdown: Option<PathBuf>,
    /// Also write GitLab's dependency-scanning report to a file
    #[arg(long, value_name = "FILE")]
    gitlab: Option<PathBuf>,
    /// Also write GitLab's Code Quality report to a file
    #[arg(long, value_name = "FILE")]
    codequality: Option<PathBuf>,
    /// Also write JUnit XML to a file
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Also write a self-contained HTML page to a file
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Write an in-toto Statement that `kevgraph verify` can check
    #[arg(long, value_name = "FILE")]
    pub(super) certificate: Option<PathBuf>,
}

impl ReportArgs {
    fn files(&self) -> impl Iterator<Item = (Format, &Path)> {
        let files = [
            (Format::Text, &self.text),
            (Format::Json, &self.json),
            (Format::Sarif, &self.sarif),
            (Format::Markdown, &self.markdown),
            (Format::Gitlab, &self.gitlab),
            (Format::Codequality, &self.codequality),
            (Format::Junit, &self.junit),
            (Format::Html, &self.html),
        ];
        files.into_iter().filter_map(|(format, path)| Some((format, path.as_deref()?)))
    }

    /// Refuses a path that would lose something: `check --json package-lock.json` is an easy slip.
    pub(super) fn check_paths(&self, inputs: &[PathBuf]) -> anyhow::Result<()> {
        let mut taken = Vec::new();
        for path in self.files().map(|(_, path)| path).chain(self.certificate.as_deref()) {
            let (is_dash, shown) = (path == Path::new("-"), path.display());
            ensure!(!is_dash, "`-` is not a file; --format sends a report to standard output");
            let target = destination(path);
            ensure!(!taken.contains(&target), "two reports cannot both be written to {shown}");
            let is_input = inputs.iter().any(|input| is_same_file(path, input));
            ensure!(!is_input, "will not write a report over {shown}, which is an input");
            taken.push(target);
        }
        Ok(())
    }

    /// How to treat the two streams. Beside a failure, gaps are no errors but part of the screen.
    fn streams(&self, report: &Report) -> Streams {
        match output::streams() {
            _ if self.format != Format::Text => Streams::Apart,
            Streams::Piped if report.gate.verdict() == Verdict::Fail => Streams::Merged,
            streams => streams,
        }
    }

    /// Writes to standard error whatever standard output does not give the same reader.
    pub(super) fn print_diagnostics(&self, gate: &GateRun, report: &Report) {
        let streams = self.streams(report);
        if streams == Streams::Apart {
            gate.print_warnings();
        } else {
            let warnings = report::text::warnings(report, self.all);
            warnings.iter().for_each(|text| output::warning(text));
        }
        if streams != Streams::Merged {
            gate.print_incomplete_reasons();
        }
    }

    /// Writes every report that can be written, and returns what went wrong with the others.
    pub(super) fn write(&self, report: &Report) -> Vec<anyhow::Error> {
        let saved = self.files().map(|(format, path)| {
            if format == Format::Sarif {
                return output::save_with(path, |file| report::sarif::write(report, file));
            }
            let mut content = self.render(format, report)?;
            if format == Format::Text {
                content = anstream::adapter::strip_str(&content).to_string();
            }
            output::save(path, &content)
        });
        let mut errors: Vec<_> = saved.filter_map(Result::err).collect();
        let printed = match self.streams(report) {
            Streams::Piped => Ok(report::text::beside_errors(report, self.all)),
            Streams::Merged | Streams::Apart => self.render(self.format, report),
        };
        errors.extend(printed.and_then(|text| output::print(&text)).err());
        errors
    }

    fn render(&self, format: Format, report: &Report) -> anyhow::Result<String> {
        match format {
            Format::Text => Ok(report::text::render(report, self.all)),
            Format::Json => report::json::render(report),
            Format::Sarif => report::sarif::render(report),
            Format::Markdown => Ok(markdown::render(report, markdown::MAX_SUMMARY_BYTES)),
            Format::Gitlab => report::gitlab::dependency_scanning(report),
            Format::Codequality => report::gitlab::code_quality(report),
            Format::Junit => Ok(report::junit::render(report)),
            Format::Html => report::html::render(report),
        }
    }
}

/// The file that writing to a path would fill, whether or not it is there yet.
fn destination(path: &Path) -> PathBuf {
    const MAX_LINKS: usize = 40;
    let follow = |link: &PathBuf| Some(folder_of(link).join(link.read_link().ok()?));
    let path = std::iter::successors(Some(path.to_owned()), follow).take(MAX_LINKS).last();
    let path = Path::new(".").join(path.unwrap_or_default());
    match (folder_of(&path).canonicalize(), path.file_name()) {
        (Ok(folder), Some(name)) => folder.join(name),
        _ => normalize(&path),
    }
}

/// Sizes tell most files apart, at a fraction of the cost of resolving every link.
fn is_same_file(a: &Path, b: &Path) -> bool {
    let size = |path: &Path| path.metadata().ok().map(|file| file.len());
    size(a).is_some_and(|len| Some(len) == size(b))
        && a.canonicalize().ok() == b.canonicalize().ok()
}
