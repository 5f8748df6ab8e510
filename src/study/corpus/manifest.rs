//! The list of repositories that `corpus collect` writes and `corpus fetch` reads.

use std::fmt;
use std::path::Path;

use anyhow::{Context, bail, ensure};

use crate::study::spreadsheet;
use crate::syntax::text;

/// The format's version. It is in every row, to survive a spreadsheet's sorting and filtering.
const SCHEMA: u32 = 1;

/// `OWNER/NAME`, in characters that are safe in a URL and a file name.
#[derive(Clone, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Name(String);

impl TryFrom<String> for Name {
    type Error = anyhow::Error;

    /// Takes a repository's web or clone address too.
    fn try_from(text: String) -> anyhow::Result<Self> {
        let path = match text.split_once("://") {
            Some((_, address)) => address.split_once('/').map_or("", |(_, path)| path),
            None if text.starts_with("git@") => {
                text.split_once(':').map_or(&*text, |(_, path)| path)
            }
            None => &text,
        };
        let path = path.trim_end_matches('/');
        let path = path.strip_suffix(".git").unwrap_or(path);
        let is_part = |part: &str| {
            !matches!(part, "" | "." | "..")
                && part.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte))
        };
        let is_name =
            path.split_once('/').is_some_and(|(owner, name)| is_part(owner) && is_part(name));
        ensure!(is_name, "{text:?} is not a repository's OWNER/NAME");
        Ok(Self(path.to_owned()))
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl Name {
    /// The name of the folder that its files go to.
    pub(super) fn folder(&self) -> String {
        self.0.replace('/', "__")
    }

    /// What to compare names by, since GitHub ignores case.
    pub(super) fn key(&self) -> String {
        self.0.to_ascii_lowercase()
    }
}

/// A row, with the names that GitHub's API has for its fields.
#[derive(Debug, serde::Deserialize)]
pub(crate) struct Entry {
    #[serde(rename = "full_name")]
    pub(crate) repository: Name,
    /// `None` is whichever branch is the default when it is fetched.
    #[serde(rename = "default_branch")]
    pub(super) branch: Option<String>,
    #[serde(rename = "stargazers_count", default)]
    pub(super) stars: u64,
    #[serde(default)]
    archived: bool,
    #[serde(default)]
    fork: bool,
}

pub(crate) fn write(entries: &[Entry]) -> anyhow::Result<String> {
    let row = |entry: &Entry| {
        [
            SCHEMA.to_string(),
            entry.repository.to_string(),
            entry.branch.clone().unwrap_or_default(),
            entry.stars.to_string(),
            entry.archived.to_string(),
            entry.fork.to_string(),
        ]
    };
    spreadsheet::write("schema,repository,branch,stars,archived,fork", entries.iter().map(row))
}

/// Reads the columns that fetching needs, as a spreadsheet may have saved them.
pub(crate) fn read(path: &Path) -> anyhow::Result<Vec<Entry>> {
    parse(&text::read(path)?).with_context(|| path.display().to_string())
}

pub(crate) fn parse(text: &str) -> anyhow::Result<Vec<Entry>> {
    let column = |header: &csv::StringRecord, name: &str| {
        header.iter().position(|cell| cell.trim_matches('"').eq_ignore_ascii_case(name))
    };
    for delimiter in *b",;\t|" {
        let mut builder = csv::ReaderBuilder::new();
        builder.delimiter(delimiter).has_headers(false).flexible(true).trim(csv::Trim::All);
        let mut rows = builder.from_reader(text.as_bytes()).into_records().flatten();
        let found = rows.find_map(|row| Some((column(&row, "repository")?, row)));
        let Some((repository, header)) = found else { continue };
        let (schema, branch) = (column(&header, "schema"), column(&header, "branch"));

        let entry = |row: &csv::StringRecord| {
            let cell = |column: Option<usize>| {
                row.get(column?).map(spreadsheet::unmarked).filter(|cell| !cell.is_empty())
            };
            if let Some(schema) = cell(schema) {
                let version =
                    schema.replace(',', ".").parse::<f64>().ok().filter(|number| *number >= 1.0);
                let version =
                    version.with_context(|| format!("{schema:?} is not a schema version"))?;
                ensure!(
                    version == f64::from(SCHEMA),
                    "it has schema {schema}, and this kevgraph reads only {SCHEMA}; upgrade kevgraph"
                );
            }
            let repository = cell(Some(repository)).unwrap_or_default().to_owned().try_into()?;
            let branch = cell(branch).map(str::to_owned);
            Ok(Entry { repository, branch, stars: 0, archived: false, fork: false })
        };
        let is_data =
            |row: &csv::StringRecord| *row != header && row.iter().any(|cell| !cell.is_empty());
        let located = |row: csv::StringRecord| {
            entry(&row)
                .with_context(|| format!("line {}", row.position().map_or(0, csv::Position::line)))
        };
        return rows.filter(is_data).map(located).collect();
    }
    bail!("it has no `repository` column; `kevgraph corpus collect` writes a manifest")
}

/// Reads a plain list: a repository on each line, and comments after `#`.
pub(crate) fn read_list(path: &Path) -> anyhow::Result<Vec<Name>> {
    let text = text::read(path)?;
    let lines = (1..).zip(text.lines().map(|line| line.split('#').next().unwrap_or(line).trim()));
    let name = |(number, line): (usize, &str)| {
        Name::try_from(line.to_owned())
            .with_context(|| format!("{}: line {number}", path.display()))
    };
    lines.filter(|(_, line)| !line.is_empty()).map(name).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rows(text: &str) -> Vec<String> {
        let row =
            |entry: Entry| format!("{} {}", entry.repository, entry.branch.unwrap_or_default());
        parse(text).unwrap().into_iter().map(row).collect()
    }

    #[test]
    fn what_is_written_reads_back_and_holds_no_formula() {
        let entry = r#"{"full_name": "a/b", "default_branch": "=cmd,x"}"#;
        let text = write(&[serde_json::from_str(entry).unwrap()]).unwrap();
        assert!(text.ends_with("1,a/b,\"'=cmd,x\",0,false,false\n"));
        assert_eq!(rows(&text), ["a/b =cmd,x"]);
    }

    #[test]
    fn a_spreadsheet_may_change_the_separator_the_case_and_the_order() {
        let text = "sep=;\nOur repositories;;\nBranch; Repository ;Schema\nmain;a/b;1,0\n;;\n;https://example.com/c/d.git;\n";
        assert_eq!(rows(text), ["a/b main", "c/d "]);
    }

    #[test]
    fn a_newer_schema_and_a_bad_name_are_refused_by_line() {
        let error = |text| format!("{:#}", parse(text).unwrap_err());
        for (text, expected) in [
            ("schema,repository\n#N/A,a/b\n", "line 2: \"#N/A\" is not a schema version"),
            (
                "schema,repository\n2,a/b\n",
                "line 2: it has schema 2, and this kevgraph reads only 1; upgrade kevgraph",
            ),
            ("repository\na/b\n../x\n", "line 3: \"../x\" is not a repository's OWNER/NAME"),
        ] {
            assert_eq!(error(text), expected);
        }
    }
}
