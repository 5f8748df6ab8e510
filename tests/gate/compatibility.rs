//! What a script may rely on stays from one release to the next.
//!
//! Each file in `fixtures/interfaces` lists one release's interface, a fact to a line, and today's
//! must have every line. `docs/releasing.md` says how to record one.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use crate::help::{HelpOption, Page, pages};
use crate::manual::files;
use crate::project::{commit, install, install_from_git, project, waiver};
use crate::support::{Run, Sandbox, repo};

type Facts = BTreeSet<String>;

/// A binary, and the source that it was built from.
struct Release {
    binary: PathBuf,
    source: PathBuf,
}

#[test]
fn every_released_interface_still_holds() {
    let variable = |name| std::env::var_os(name).map(PathBuf::from);
    if let (Some(binary), Some(source)) = (variable("RECORD_BINARY"), variable("RECORD_SOURCE")) {
        let name = format!("fixtures/interfaces/{}.txt", source.file_name().unwrap().display());
        let facts = Release { binary, source }.interface();
        fs::write(repo(&name), Vec::from_iter(facts).join("\n") + "\n").unwrap();
    }
    let today = Release { binary: env!("CARGO_BIN_EXE_kevgraph").into(), source: repo("") };
    let (today, releases) = (today.interface(), files(&repo("fixtures/interfaces"), "txt"));
    assert!(!releases.is_empty());
    for release in releases {
        let facts = fs::read_to_string(&release).unwrap();
        let lost = Vec::from_iter(facts.lines().filter(|fact| !today.contains(*fact)));
        assert!(lost.is_empty(), "{} had these: {lost:#?}", release.display());
    }
}

impl Release {
    fn interface(&self) -> Facts {
        let mut facts = Facts::new();
        pages(&self.binary).iter().for_each(|page| add_command(&mut facts, page));
        self.add_variables(&mut facts);
        self.add_integrations(&mut facts);
        self.add_runs(&mut facts);
        for name in ["report", "certificate", "kevgraph-toml"] {
            let schema = self.read(&format!("schemas/{name}.schema.json"));
            let schema = serde_json::from_str(&schema).unwrap();
            add_schema(&mut facts, &format!("schema {name} "), &schema, &schema);
        }
        facts
    }

    fn read(&self, path: &str) -> String {
        fs::read_to_string(self.source.join(path)).unwrap()
    }

    /// Not every variable is an option's, so they are looked for in the source.
    fn add_variables(&self, facts: &mut Facts) {
        let prefixes = ["KEVGRAPH_", "GITHUB_", "GH_", "GITLAB_", "CI_"];
        let is_variable = |text: &&str| {
            prefixes.iter().any(|prefix| text.starts_with(prefix))
                && text.chars().all(|letter| letter.is_ascii_uppercase() || "_4".contains(letter))
        };
        for file in files(&self.source.join("src"), "rs") {
            let source = fs::read_to_string(file).unwrap();
            let names = source.split('"').filter(is_variable);
            facts.extend(names.map(|name| format!("variable {name}")));
        }
    }

    fn add_integrations(&self, facts: &mut Facts) {
        let (action, template) = (self.read("action.yml"), self.read("templates/kevgraph.yml"));
        for (kind, yaml, heading) in [
            ("action input", &action, "inputs:"),
            ("action output", &action, "outputs:"),
            ("template input", &template, "  inputs:"),
        ] {
            add_inputs(facts, kind, yaml, heading);
        }
        let jobs = template.lines().filter(|line| line.starts_with("kevgraph"));
        facts.extend(jobs.map(|job| format!("template job {}", job.trim_end_matches(':'))));
        let files = template.split([' ', '\n', '[', ']', ',']).filter(|word| is_report_file(word));
        facts.extend(files.map(|file| format!("template artifact {file}")));
        let hooks = self.read(".pre-commit-hooks.yaml");
        let ids = hooks.lines().filter_map(|line| line.strip_prefix("- id: "));
        facts.extend(ids.map(|id| format!("hook {id}")));
    }

    /// Runs what a script would, and notes each exit code and the shape of what is written.
    fn add_runs(&self, facts: &mut Facts) {
        let sandbox = changed_project();
        for line in [
            "check --format json --base HEAD --certificate ../out/certificate.json",
            "check --format json --fail-on malware --omit dev --only-fixable --exposure internal",
            "check --format json --fail-on none --strict",
            "check --format sarif",
            "check --format gitlab",
            "check --format codequality",
            "check --github",
            "check missing.lock",
            "verify ../out/certificate.json",
            "explain jquery",
            "graph --format json",
            "graph --format cyclonedx",
            "db update --ecosystem npm",
            "db status --format json --ecosystem npm",
            "evaluate . --out ../out/study",
            "completions bash",
        ] {
            let run = self.run(&sandbox, line);
            facts.insert(format!("exit {line}: {}", run.code));
            if let Ok(json) = serde_json::from_str(&run.stdout) {
                let command = line.split(' ').take_while(|word| *word != "--format");
                let format = line.split(' ').skip_while(|word| *word != "--format").nth(1);
                let name = Vec::from_iter(command.chain(format)).join(" ");
                add_fields(facts, &format!("field {name} "), &json);
            }
        }
        add_written_files(facts, &sandbox.scratch("out"));
    }

    fn run(&self, sandbox: &Sandbox, line: &str) -> Run {
        let mut command = Command::new(&self.binary);
        for (name, value) in sandbox.command(&[]).get_envs() {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
        command.env("GITHUB_OUTPUT", sandbox.scratch("out/outputs"));
        Run::of(command.args(line.split(' ')).current_dir(sandbox.path("")))
    }
}

/// It has a finding of each status, one that was cleared, one with no fix, and an unchecked package.
fn changed_project() -> Sandbox {
    let sandbox = project(&["lodash@4.17.20", "evil@1.0.0"]);
    commit(&sandbox);
    let packages =
        ["jquery@3.2.1", "a@1.0.0", "a>electron@1.6.11", "lodash@4.17.20", "stuck@1.0.0"];
    install(&sandbox, ".", &packages);
    install_from_git(&sandbox, "left-pad");
    sandbox.write("kevgraph.toml", waiver("expires = 2027-01-31")).write("../out/outputs", "");
    sandbox
}

fn add_command(facts: &mut Facts, Page { command, groups, .. }: &Page) {
    facts.insert(format!("command {command}"));
    for HelpOption { syntax, default, variable, values, .. } in
        groups.iter().flat_map(|group| &group.options)
    {
        let option = format!("option {command} {}", without_value_names(syntax));
        let default = default.iter().filter(|default| !default.contains(' '));
        facts.extend(default.map(|default| format!("{option} defaults to {default}")));
        facts.extend(variable.iter().map(|name| format!("{option} reads {name}")));
        facts.extend(values.iter().map(|(name, _)| format!("{option} takes {name}")));
        facts.insert(option);
    }
}

/// `--feeds <DIR|URL>` becomes `--feeds <>`, since no script depends on what a value is called.
fn without_value_names(syntax: &str) -> String {
    match syntax.find(['<', '[']) {
        Some(start) => {
            let value = syntax[start..].chars().filter(|&letter| "<>[]=.".contains(letter));
            syntax[..start].chars().chain(value).collect()
        }
        None => syntax.to_owned(),
    }
}

/// The keys below a YAML heading, with their defaults.
fn add_inputs(facts: &mut Facts, kind: &str, yaml: &str, heading: &str) {
    let indent = " ".repeat(heading.len() - heading.trim_start().len() + 2);
    let below = yaml.lines().skip_while(|line| *line != heading).skip(1);
    let mut name = "";
    for line in below.filter(|line| !line.is_empty()).map_while(|line| line.strip_prefix(&indent)) {
        if !line.starts_with([' ', '#']) {
            name = line.trim_end_matches(':');
            facts.insert(format!("{kind} {name}"));
        }
        // The default image is each release's own.
        if let Some(default) = line.strip_prefix("  default: ").filter(|_| name != "image") {
            facts.insert(format!("{kind} {name} defaults to {default}"));
        }
    }
}

fn is_report_file(word: &str) -> bool {
    word.starts_with(char::is_alphabetic) && [".json", ".xml"].iter().any(|end| word.ends_with(end))
}

/// The path and type of each field.
fn add_fields(facts: &mut Facts, path: &str, value: &Value) {
    match value {
        Value::Object(fields) => {
            fields
                .iter()
                .for_each(|(key, field)| add_fields(facts, &format!("{path}.{key}"), field));
        }
        Value::Array(items) => {
            items.iter().for_each(|item| add_fields(facts, &format!("{path}[]"), item));
        }
        Value::Bool(_) => facts.extend([format!("{path}: boolean")]),
        Value::Number(_) => facts.extend([format!("{path}: number")]),
        Value::String(_) => facts.extend([format!("{path}: string")]),
        Value::Null => {}
    }
    facts.insert(path.trim_end().to_owned());
}

/// The path of each property, and the values that it is known to take.
fn add_schema(facts: &mut Facts, path: &str, schema: &Value, root: &Value) {
    let list = |key: &str| schema[key].as_array().into_iter().flatten();
    let target = schema["$ref"].as_str().and_then(|pointer| root.pointer(pointer.get(1..)?));
    for part in target.into_iter().chain(["oneOf", "anyOf", "allOf"].into_iter().flat_map(list)) {
        add_schema(facts, path, part, root);
    }
    let values = list("enum").chain(schema.get("const"));
    facts.extend(values.map(|value| format!("{path} = {value}")));
    if let Some(items) = schema.get("items") {
        add_schema(facts, &format!("{path}[]"), items, root);
    }
    for (key, property) in schema["properties"].as_object().into_iter().flatten() {
        facts.insert(format!("{path}.{key}"));
        add_schema(facts, &format!("{path}.{key}"), property, root);
    }
}

/// The step outputs, the fields of the certificate, and the columns of `evaluate`'s tables.
fn add_written_files(facts: &mut Facts, out: &Path) {
    let read = |path: &Path| fs::read_to_string(path).unwrap();
    facts.extend(read(&out.join("outputs")).lines().map(|line| format!("step output {line}")));
    let certificate = serde_json::from_str(&read(&out.join("certificate.json"))).unwrap();
    add_fields(facts, "field certificate ", &certificate);
    for table in files(&out.join("study"), "csv") {
        let (name, text) = (table.file_name().unwrap().display(), read(&table));
        let columns = text.lines().next().unwrap().split(',');
        facts.extend(columns.map(|column| format!("column {name} {column}")));
    }
}
