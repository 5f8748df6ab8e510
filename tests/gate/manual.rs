//! The README and the manual say what the binary does.

use std::fs;
use std::path::{Path, PathBuf};

use crate::help::{Group, HelpOption, Page, pages};
use crate::project::assert_has;
use crate::support::{Sandbox, copy_folder, repo};

const REGENERATE: &str = "UPDATE_DOCS=1 cargo test --test gate command_reference";

fn read(path: &str) -> String {
    fs::read_to_string(repo(path)).unwrap().replace("\r\n", "\n")
}

/// The files below a folder that have this extension.
pub(crate) fn files(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let entries = ignore::WalkBuilder::new(folder).standard_filters(false).build();
    let paths = entries.map(|entry| entry.unwrap().into_path());
    paths.filter(|path| path.extension().is_some_and(|own| own == extension)).collect()
}

#[test]
fn the_command_reference_is_current() {
    let reference = reference(&pages(Path::new(env!("CARGO_BIN_EXE_kevgraph"))));
    if std::env::var_os("UPDATE_DOCS").is_some() {
        fs::write(repo("docs/commands.md"), &reference).unwrap();
    }
    let changes = diffy::create_patch(&read("docs/commands.md"), &reference).to_string();
    assert!(read("docs/commands.md") == reference, "{changes}\nRun `{REGENERATE}`.");
}

fn reference(pages: &[Page]) -> String {
    let mut text = format!(
        "<!-- Made from --help by `{REGENERATE}`. -->\n\n# Commands\n\n| Command | Job |\n|---|---|\n"
    );
    for Page { command, about, .. } in &pages[1..] {
        let job = about.lines().next().unwrap();
        text += &format!("| [`{command}`](#{}) | {job} |\n", anchor(command));
    }
    pages.iter().for_each(|page| text += &section(page, pages));
    text
}

fn section(page: &Page, pages: &[Page]) -> String {
    let Page { command, about, usage, groups, notes } = page;
    let mut text = format!("\n## {command}\n\n{about}\n\n```text\n{command} {usage}\n```\n");
    let is_global = |option: &HelpOption| {
        let global = pages[0].groups.iter().flat_map(|group| &group.options);
        page.command != pages[0].command
            && global.into_iter().any(|own| own.syntax == option.syntax)
    };
    for group @ Group { heading, options } in groups {
        let own = options.iter().filter(|option| !is_global(option));
        let rows: String = own.map(row).collect();
        let first = &pages.iter().find(|other| other.groups.contains(group)).unwrap().command;
        if first != command && rows.lines().count() > 2 {
            text += &format!("\n{heading}: as for [`{first}`](#{}).\n", anchor(first));
        } else if !rows.is_empty() {
            text += &format!("\n| {heading} | Meaning | Default |\n|---|---|---|\n{rows}");
        }
    }
    if command == &pages[0].command {
        text += "\nEvery command takes these options, but for `--version`.\n";
    }
    if !notes.is_empty() {
        text += &format!("\n```text\n{}\n```\n", notes.trim_end());
    }
    text
}

fn row(HelpOption { syntax, meaning, default, variable, values }: &HelpOption) -> String {
    let mut lines = vec![meaning.replace('<', "&lt;")];
    if values.iter().any(|(_, meaning)| !meaning.is_empty()) {
        lines.extend(values.iter().map(|(name, meaning)| format!("`{name}`: {meaning}")));
    } else {
        lines.push(Vec::from_iter(values.iter().map(|(name, _)| format!("`{name}`"))).join(", "));
    }
    lines.extend(variable.iter().map(|name| format!("Variable: `{name}`")));
    lines.retain(|line| !line.is_empty());
    let cells = [format!("`{syntax}`"), lines.join("<br>"), default.clone().unwrap_or_default()];
    format!("| {} |\n", cells.map(|cell| cell.replace('|', "\\|")).join(" | "))
}

/// What GitHub makes of a heading for a link to it.
fn anchor(heading: &str) -> String {
    let kept = heading.chars().filter(|&letter| letter.is_alphanumeric() || " -_".contains(letter));
    kept.collect::<String>().to_lowercase().replace(' ', "-")
}

#[test]
fn the_first_command_of_the_readme_gives_a_verdict_and_a_plan_on_a_new_machine() {
    let readme = read("README.md");
    let first = readme.lines().find(|line| line.starts_with("cargo ")).unwrap();
    let arguments = first.strip_prefix("cargo run --example kevgraph -- ").unwrap();
    let sandbox = Sandbox::new();
    for folder in ["fixtures/demo", "fixtures/demo-feeds"] {
        copy_folder(&repo(folder), &sandbox.path(folder));
    }
    let mut arguments = Vec::from_iter(arguments.split(' '));
    let run = sandbox.run(&arguments).exits(1);
    assert_eq!(run.stderr, "");
    assert_has(&run.stdout, "FAIL  2 known exploited vulnerabilities");
    assert_has(&run.stdout, "3.2.1 -> 3.5.0");

    arguments.extend(["--format", "json", "--offline"]);
    let report = sandbox.run(&arguments).exits(1).json();
    assert_eq!(report["errors"], serde_json::json!([]));
    assert_eq!(report["gate_plan"]["steps"].as_array().unwrap().len(), 2);
}

#[test]
fn every_link_leads_somewhere_and_every_page_is_in_the_index() {
    let mut documents = files(&repo("docs"), "md");
    let index = read("docs/README.md");
    for page in documents.iter().filter(|page| !page.ends_with("README.md")) {
        assert_has(&index, &format!("({})", page.file_name().unwrap().display()));
    }
    documents.extend(["README.md", "CONTRIBUTING.md", "SECURITY.md", "CHANGELOG.md"].map(repo));
    let mut broken = Vec::new();
    for document in documents {
        let text = fs::read_to_string(&document).unwrap();
        let links = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains("://") && !leads_somewhere(&document, link))
        {
            broken.push(format!("{}: {link}", document.display()));
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

fn leads_somewhere(document: &Path, link: &str) -> bool {
    let (file, fragment) = link.split_once('#').unwrap_or((link, ""));
    let target = if file.is_empty() { document.to_owned() } else { document.with_file_name(file) };
    let text = fs::read_to_string(&target).unwrap_or_default();
    let mut headings = text.lines().filter(|line| line.starts_with('#'));
    target.exists()
        && (fragment.is_empty()
            || headings.any(|line| anchor(line.trim_start_matches(['#', ' '])) == fragment))
}

/// The messages in the first column of the troubleshooting tables, in which `…` is what varies.
fn documented_messages() -> Vec<String> {
    let page = read("docs/troubleshooting.md");
    let cells = page.lines().filter_map(|line| line.strip_prefix("| ")?.split(" | ").next());
    cells.flat_map(|cell| cell.split('`').skip(1).step_by(2)).map(str::to_owned).collect()
}

#[test]
fn troubleshooting_quotes_only_messages_that_exist() {
    let sources = [("src", "rs"), ("action", "sh"), ("packaging", "js"), ("packaging", "py")];
    let paths = sources.into_iter().flat_map(|(folder, extension)| files(&repo(folder), extension));
    let source: String =
        paths.chain([repo("action.yml")]).map(|path| fs::read_to_string(path).unwrap()).collect();
    let messages = documented_messages();
    assert!(messages.len() > 50);
    let is_gone = |message: &&String| message.split('…').any(|part| !source.contains(part.trim()));
    let gone = Vec::from_iter(messages.iter().filter(is_gone));
    assert!(gone.is_empty(), "docs/troubleshooting.md quotes what is no longer said: {gone:#?}");
}

#[test]
fn troubleshooting_has_each_reason_why_the_gate_cannot_judge() {
    let (source, documented) = (read("src/gate/verdict.rs"), documented_messages());
    let wordings = source.split("#[error(").skip(1).filter_map(|rest| rest.split('"').nth(1));
    // The short ones only pass on another's message.
    let wordings = Vec::from_iter(wordings.filter(|wording| wording.split(' ').count() > 2));
    assert!(wordings.len() > 5);
    for wording in wordings {
        let fits = |message: &String| message.split('…').all(|part| wording.contains(part.trim()));
        assert!(documented.iter().any(fits), "add to docs/troubleshooting.md: {wording}");
    }
}
