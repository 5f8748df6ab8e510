//! What each report says, and the rules of the services that read it.

use std::collections::HashSet;

use serde_json::Value;

use crate::project::{assert_has, assert_valid, install, items, project, text};
use crate::support::{Run, Sandbox, advisory, repo, shared};

const MIXED: &[&str] = &[
    "jquery@3.2.1",
    "dev:nightmare@2.10.0",
    "dev:nightmare>electron@1.6.11",
    "lodash@4.17.20",
    "stuck@1.0.0",
];
const FORMATS: &[&str] = &["text", "json", "sarif", "markdown", "gitlab", "codequality", "junit"];

fn report(sandbox: &Sandbox, format: &str) -> Run {
    sandbox.run(&["check", "--format", format]).exits(1)
}

#[test]
fn text_and_markdown_read_as_recorded() {
    let sandbox = project(MIXED);
    insta::assert_snapshot!("text", report(&sandbox, "text").stdout);
    insta::assert_snapshot!("text_all", sandbox.run(&["check", "--all"]).exits(1).stdout);
    insta::assert_snapshot!("markdown", report(&sandbox, "markdown").stdout);
    let passing = project(&["lodash@4.17.20"]);
    insta::assert_snapshot!("text_pass", passing.run(&["check"]).exits(0).stdout);
}

#[test]
fn colour_is_for_terminals() {
    let sandbox = project(MIXED);
    assert!(!report(&sandbox, "text").stdout.contains('\u{1b}'));
    let mut forced = sandbox.command(&["check"]);
    assert_has(
        &Run::of(forced.env_remove("NO_COLOR").env("CLICOLOR_FORCE", "1")).stdout,
        "\u{1b}[31m",
    );
}

#[test]
fn one_run_writes_the_same_bytes_as_separate_runs() {
    let sandbox = project(MIXED);
    let flags: Vec<_> = FORMATS.iter().map(|it| format!("--{it}=../out.{it}")).collect();
    Run::of(sandbox.command(&["check"]).args(flags)).exits(1);
    for format in FORMATS {
        assert_eq!(sandbox.read(&format!("../out.{format}")), report(&sandbox, format).stdout);
    }
}

/// A project with this many KEV findings, each in a package of its own.
pub(crate) fn crowded(count: usize) -> Sandbox {
    let names: Vec<_> = (0..count).map(|number| format!("package-{number:04}")).collect();
    let cves: Vec<_> = (0..count).map(|number| format!("CVE-2024-{}", 10_000 + number)).collect();
    let record = |(name, cve): (&String, &String)| {
        advisory(&format!("GHSA-{name}"), cve, "npm", name, &[("0", "1.0.1")])
    };
    let records: Vec<_> = names.iter().zip(&cves).map(record).collect();
    let sandbox =
        Sandbox::with_advisories(&records, &cves.iter().map(String::as_str).collect::<Vec<_>>());
    let packages: Vec<_> = names.iter().map(|name| format!("{name}@1.0.0")).collect();
    install(&sandbox, ".", &packages.iter().map(String::as_str).collect::<Vec<_>>());
    sandbox
}

#[test]
fn text_stays_on_one_screen_until_asked() {
    let sandbox = crowded(40);
    let screen = report(&sandbox, "text").stdout;
    assert!(screen.lines().count() <= 40, "{screen}");
    assert_has(&screen, "and 30 more");
    assert_has(&sandbox.run(&["check", "--all"]).stdout, "package-0039");
}

#[test]
fn a_summary_over_a_mebibyte_is_cut_and_says_so() {
    let summary = report(&crowded(3400), "markdown").stdout;
    assert!((900_000..1 << 20).contains(&summary.len()), "{}", summary.len());
    assert_has(&summary, "Cut to fit");
    assert_has(&summary, "package-0000");
}

#[test]
fn sarif_points_at_the_version_from_the_top_of_the_repository() {
    let sandbox = project(&[]);
    install(&sandbox, "my app/é", &["jquery@3.2.1"]);
    sandbox.write(".git/HEAD", "");
    let mut command = sandbox.command(&["check", "--format", "sarif"]);
    command.arg(sandbox.path("my app/é")).current_dir(sandbox.path("my app"));
    let log = Run::of(&mut command).exits(1).json();
    let location = &log["runs"][0]["results"][0]["locations"][0]["physicalLocation"];
    assert_eq!(location["artifactLocation"]["uri"], "my%20app/%C3%A9/package-lock.json");
    let number = |key: &str| location["region"][key].as_u64().unwrap() as usize - 1;
    let lockfile = sandbox.read("my app/é/package-lock.json");
    let line = lockfile.lines().nth(number("startLine")).unwrap();
    assert_eq!(line[number("startColumn")..number("endColumn")].trim_matches('"'), "3.2.1");
}

#[test]
fn a_sarif_fingerprint_survives_a_move_to_another_affected_version() {
    let fingerprint = |packages| {
        report(&project(packages), "sarif").json()["runs"][0]["results"][0]["partialFingerprints"]
            .clone()
    };
    assert_eq!(fingerprint(&["jquery@3.2.1"]), fingerprint(&["a@1.0.0", "jquery@3.3.0"]));
    assert_ne!(fingerprint(&["jquery@3.2.1"]), fingerprint(&["electron@1.6.11"]));
}

#[track_caller]
fn assert_github_accepts(log: &Value) {
    let run = &log["runs"][0];
    let rules = items(&run["tool"]["driver"]["rules"]);
    assert_eq!(rules.iter().map(|rule| &rule["id"]).collect::<HashSet<_>>().len(), rules.len());
    for rule in rules {
        for key in ["shortDescription", "fullDescription", "help"] {
            assert!((1..=1024).contains(&text(&rule[key]["text"]).chars().count()), "{rule}");
        }
        let tags = items(&rule["properties"]["tags"]);
        assert!(tags.len() <= 10 && tags.iter().collect::<HashSet<_>>().len() == tags.len());
        if let Some(score) = rule["properties"].get("security-severity") {
            assert!((0.0..=10.0).contains(&text(score).parse::<f64>().unwrap()));
        }
    }
    let mut fingerprints = HashSet::new();
    for result in items(&run["results"]) {
        assert_eq!(rules[result["ruleIndex"].as_u64().unwrap() as usize]["id"], result["ruleId"]);
        assert!(
            fingerprints.insert(text(&result["partialFingerprints"]["primaryLocationLineHash"]))
        );
        assert!((1..=2048).contains(&text(&result["message"]["text"]).chars().count()));
        let uri = text(&result["locations"][0]["physicalLocation"]["artifactLocation"]["uri"]);
        assert!(!uri.is_empty() && !uri.starts_with('/') && !uri.contains([':', ' ']), "{uri}");
    }
}

#[test]
fn sarif_follows_githubs_rules_whatever_the_advisory_says() {
    let mut records = ["", &"long ".repeat(900)].map(|summary| {
        let mut record = advisory(&format!("GHSA-{}", summary.len()), "", "npm", "a", &[("0", "")]);
        record["summary"] = summary.into();
        record
    });
    records[0]["severity"] = serde_json::json!([{ "type": "CVSS_V3", "score": "high" }]);
    let sandbox = Sandbox::with_advisories(&records, &[]);
    install(&sandbox, ".", &["a@1.0.0", "b@1.0.0", "b>a@2.0.0"]);
    let log = sandbox.run(&["check", "--format", "sarif"]).exits(0).json();
    assert_eq!(items(&log["runs"][0]["results"]).len(), 4);
    assert_github_accepts(&log);
}

#[test]
fn gitlab_reports_read_as_recorded() {
    let sandbox = project(&["jquery@3.2.1", "lodash@4.17.20"]);
    let scanning = report(&sandbox, "gitlab").stdout.replace(env!("CARGO_PKG_VERSION"), "VERSION");
    insta::assert_snapshot!("gitlab", scanning);
    insta::assert_snapshot!("codequality", report(&sandbox, "codequality").stdout);
    insta::assert_snapshot!("junit", report(&sandbox, "junit").stdout);
}

#[test]
fn junit_is_well_formed_and_errs_when_the_gate_cannot_judge() {
    let sandbox = project(&["jquery@3.5.0"]);
    sandbox.write("a<&\">/package-lock.json", "{").write("b/package-lock.json", "{");
    let xml = sandbox.run(&["check", "--format", "junit"]).exits(2).stdout;
    let mut reader = quick_xml::Reader::from_str(&xml);
    while reader.read_event().unwrap() != quick_xml::events::Event::Eof {}
    assert_has(&xml, r#"errors="2""#);
    assert_has(&xml, r#"name="could not judge (2)""#);
}

#[test]
fn annotations_outputs_and_the_summary_reach_the_runner() {
    let sandbox = project(&[]);
    install(&sandbox, "50%,a", &["jquery@3.2.1"]);
    let mut command = sandbox.command(&["check", "--github"]);
    command
        .env("GITHUB_OUTPUT", sandbox.path("outputs"))
        .env("GITHUB_STEP_SUMMARY", sandbox.path("summary"));
    let run = Run::of(&mut command).exits(1);
    assert_has(
        &run.stdout,
        "\n::error file=50%25%2Ca/package-lock.json,line=13,title=CVE-2020-11023 in jquery 3.2.1::",
    );
    assert_eq!(sandbox.read("outputs"), "verdict=fail\nfindings=1\nfailing=1\nkev=1\nsteps=1\n");
    assert_has(&sandbox.read("summary"), "kevgraph FAIL");
}

#[test]
fn outside_text_stays_text() {
    let hostile = "<img src=x>|[a](http://b.invalid) @team\n::error::x\n/merge\n##[group]\u{1b}[2J";
    let mut record = advisory("GHSA-1", "CVE-2024-0001", "npm", "a", &[("0", "2.0.0")]);
    record["summary"] = hostile.into();
    let sandbox = Sandbox::with_advisories(&[record], &["CVE-2024-0001"]);
    install(&sandbox, "x\n::warning::##[y]", &["a@1.0.0"]);
    sandbox.write("z\n::warning::/package-lock.json", "::error::\u{1b}[2J");
    for format in FORMATS {
        let run = sandbox.run(&["check", "--all", "--format", format]).exits(1);
        for line in run.stdout.lines().chain(run.stderr.lines()).map(str::trim_start) {
            let acts = line.starts_with("::") || line.starts_with('/') || line.contains("##[");
            assert!(!acts && !line.contains(char::is_control), "{format}: {line}");
        }
    }
    let markdown = report(&sandbox, "markdown").stdout;
    for markup in ["<img", "@team", "[a]", "http://"] {
        assert!(!markdown.contains(markup), "{markup} in {markdown}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_reports_of_the_real_corpus_follow_their_schemas() {
    let sandbox = Sandbox::with_shared_feeds();
    let mut command = sandbox.command(&["check", "--offline", "--format", "sarif"]);
    for name in ["gitlab", "json", "certificate"] {
        command.arg(format!("--{name}")).arg(sandbox.path(name));
    }
    let log = Run::of(command.current_dir(shared("corpus/real"))).exits(1).json();
    assert!(items(&log["runs"][0]["results"]).len() > 500);
    assert_valid(&shared("schemas/sarif-schema-2.1.0.json"), &log);
    assert_github_accepts(&log);
    for (name, schema) in [
        ("gitlab", shared("schemas/gitlab-dependency-scanning-report-format.json")),
        ("json", repo("schemas/report.schema.json")),
        ("certificate", repo("schemas/certificate.schema.json")),
    ] {
        assert_valid(&schema, &serde_json::from_str(&sandbox.read(name)).unwrap());
    }
    let mut verify = sandbox.command(&["verify", "--offline"]);
    Run::of(verify.arg(sandbox.path("certificate")).current_dir(shared("corpus/real"))).exits(0);
}

#[test]
fn only_what_fails_the_gate_is_severe_enough_to_fail_githubs_check() {
    let sandbox = project(&["lodash@4.17.20"]);
    for (rule, exit, severity) in [("kev", 0, "6.9"), ("cvss>=7", 1, "7.2")] {
        let log =
            sandbox.run(&["check", "--format", "sarif", "--fail-on", rule]).exits(exit).json();
        let properties = &log["runs"][0]["tool"]["driver"]["rules"][0]["properties"];
        assert_eq!(properties["security-severity"], severity);
        assert_eq!(properties["cvss"], 7.2);
    }
}

#[test]
fn sarif_and_junit_show_the_gaps_of_a_pass() {
    let sandbox = project(&["jquery@3.5.0"]);
    sandbox.write("broken/package-lock.json", "{");
    let gap = "[[gap]]\npath = 'broken'\nreason = 'Being rewritten'\nexpires = 2027-01-31";
    sandbox.write("kevgraph.toml", gap);
    let log = sandbox.run(&["check", "--format", "sarif", "--junit", "out.xml"]).exits(0).json();
    let notification = &log["runs"][0]["invocations"][0]["toolExecutionNotifications"][0];
    assert_eq!(notification["level"], "warning");
    let (message, xml) = (text(&notification["message"]["text"]), sandbox.read("out.xml"));
    assert_has(message, "Gap: broken/package-lock.json: ");
    assert_has(&xml, r#"name="not wholly checked" time="0"><skipped"#);
    for report in [message, &xml] {
        assert_has(report, "(accepted until 2027-01-31: Being rewritten)");
    }
}

#[test]
fn a_report_that_cannot_be_written_is_no_pass_to_the_runner() {
    let sandbox = project(&["jquery@3.5.0"]);
    let mut command = sandbox.command(&["check", "--github", "--sarif", "no/such/file"]);
    command
        .env("GITHUB_OUTPUT", sandbox.path("outputs"))
        .env("GITHUB_STEP_SUMMARY", sandbox.path("summary"));
    let run = Run::of(&mut command).exits(2);
    assert_has(&run.stdout, "::error title=kevgraph::cannot write no/such/file");
    assert_has(&sandbox.read("outputs"), "verdict=incomplete\n");
    assert_has(&sandbox.read("summary"), "kevgraph INCOMPLETE");
}

#[test]
#[cfg(unix)]
fn two_reports_cannot_share_a_file_under_two_names() {
    let sandbox = project(&["jquery@3.5.0"]);
    sandbox.write("folder/keep", "");
    std::os::unix::fs::symlink("out", sandbox.path("link")).unwrap();
    std::os::unix::fs::symlink(".", sandbox.path("here")).unwrap();
    let absolute = sandbox.path("out");
    for other in ["./out", "folder/../out", "link", "here/out", absolute.to_str().unwrap()] {
        let run = sandbox.run(&["check", "--json", "out", "--sarif", other]).exits(2);
        assert_has(&run.stderr, "two reports cannot both be written");
    }
    assert!(!absolute.exists());
    sandbox.run(&["check", "--json", "out", "--sarif", "folder/out"]).exits(0);
}

#[test]
#[cfg(unix)]
fn a_printed_command_enters_a_folder_whose_name_the_report_must_escape() {
    for folder in ["a##[b]", "###vso[c", "d\u{202e}e", "::f", "it's\u{2066}"] {
        let sandbox = project(&[]);
        install(&sandbox, folder, &["jquery@3.2.1"]);
        for format in ["text", "markdown"] {
            let page = report(&sandbox, format).stdout;
            let command = page.lines().find(|line| line.trim_start().starts_with("(cd ")).unwrap();
            let mut shell = std::process::Command::new("sh");
            shell.args(["-c", &format!("npm() {{ pwd; }}; {command}")]);
            let entered = Run::of(shell.current_dir(sandbox.path(""))).exits(0).stdout;
            assert!(entered.ends_with(&format!("/{folder}\n")), "{command}: {entered}");
        }
    }
}
