//! One screen, with a row for each vulnerability and each thing said once.

use std::fs::File;

use serde_json::{Value, json};

use crate::project::{assert_has, install, items, project, text};
use crate::support::{Run, Sandbox, advisory, shared, write};

const LOG4J: &str = "org.apache.logging.log4j:log4j-core";
const LOG4J_STARTER: &str = "com.example.starters:logging-starter";
const BEANS: &str = "org.springframework:spring-beans";
const WEBMVC: &str = "org.springframework:spring-webmvc";
const CHROMIUM_CVES: [&str; 3] = ["CVE-2024-4947", "CVE-2024-5274", "CVE-2024-7971"];

/// What is wrong with a screen's size, if anything. A command to paste may be of any length.
fn misfit(run: &Run, commands: &[&str]) -> Option<String> {
    let screen = format!("{}{}", run.stderr, run.stdout);
    let is_command = |line: &str| {
        commands.contains(&line) || line.starts_with("(for dir in ") || line.starts_with('`')
    };
    let is_wide = |line: &str| line.chars().count() > 100 && !is_command(line.trim_start());
    (screen.lines().count() > 40 || screen.lines().any(is_wide)).then_some(screen)
}

fn commands(report: &Value) -> Vec<&str> {
    items(&report["gate_plan"]["steps"])
        .iter()
        .filter_map(|step| step["command"].as_str())
        .collect()
}

/// The default screen, which must fit and leave nothing to standard error.
#[track_caller]
fn screen(sandbox: &Sandbox, exit: i32) -> String {
    let run = sandbox.run(&["check", "--json", "../report.json"]).exits(exit);
    let report = serde_json::from_str(&sandbox.read("../report.json")).unwrap();
    assert_eq!(misfit(&run, &commands(&report)), None);
    assert_eq!(run.stderr, "");
    run.stdout
}

fn page(sandbox: &Sandbox, format: &str) -> String {
    sandbox.run(&["check", "--format", format]).exits(1).stdout
}

/// Gives the entries of the sandbox's KEV catalogue a vendor, a product and a name.
fn name_entries(sandbox: &Sandbox, names: &[[&str; 3]]) {
    let path = sandbox.feeds.join("known_exploited_vulnerabilities.json");
    let mut catalogue: Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
    for (entry, [vendor, product, name]) in
        catalogue["vulnerabilities"].as_array_mut().unwrap().iter_mut().zip(names)
    {
        entry["vendorProject"] = json!(vendor);
        entry["product"] = json!(product);
        entry["vulnerabilityName"] = json!(name);
    }
    write(&path, catalogue.to_string());
}

fn coordinates(name: &str, version: &str) -> String {
    let (group, artifact) = name.split_once(':').unwrap();
    format!(
        "<groupId>{group}</groupId><artifactId>{artifact}</artifactId>\n<version>{version}</version>"
    )
}

fn dependencies(all: &[(&str, &str)]) -> String {
    let one = |&(name, version): &(&str, &str)| {
        format!("<dependency>{}</dependency>\n", coordinates(name, version))
    };
    format!("<dependencies>\n{}</dependencies>", all.iter().map(one).collect::<String>())
}

/// A sandbox with a Maven repository of Log4j and Spring, and their advisories.
fn java() -> Sandbox {
    let cves = ["CVE-2021-44228", "CVE-2021-45046", "CVE-2022-22965"];
    let records = [
        advisory("GHSA-log4j-1", cves[0], "Maven", LOG4J, &[("2.0", "2.15.0")]),
        advisory("GHSA-log4j-2", cves[1], "Maven", LOG4J, &[("2.0", "2.16.0")]),
        advisory("GHSA-beans", cves[2], "Maven", BEANS, &[("5.0", "5.3.18")]),
        advisory("GHSA-webmvc", cves[2], "Maven", WEBMVC, &[("5.0", "5.3.18")]),
    ];
    let sandbox = Sandbox::with_advisories(&records, &cves);
    name_entries(
        &sandbox,
        &[
            ["Apache", "Log4j2", "Apache Log4j2 Remote Code Execution Vulnerability"],
            ["Apache", "Log4j2", "Apache Log4j2 Deserialization of Untrusted Data Vulnerability"],
            ["VMware", "Spring Framework", "Spring Framework Remote Code Execution Vulnerability"],
        ],
    );
    let publish = |name: &str, version: &str, needs: &[(&str, &str)]| {
        let (group, artifact) = name.split_once(':').unwrap();
        let path = format!(
            "maven/{}/{artifact}/{version}/{artifact}-{version}.pom",
            group.replace('.', "/")
        );
        let pom =
            format!("<project>{}{}</project>", coordinates(name, version), dependencies(needs));
        write(&sandbox.scratch(&path), pom);
    };
    publish(LOG4J, "2.14.1", &[]);
    publish(LOG4J, "2.16.0", &[]);
    publish(LOG4J_STARTER, "1.0", &[(LOG4J, "2.14.1")]);
    for version in ["5.3.13", "5.3.18"] {
        publish(BEANS, version, &[]);
        publish(WEBMVC, version, &[(BEANS, version)]);
    }
    sandbox
}

fn reactor() -> Sandbox {
    let (sandbox, parent) = (java(), coordinates("com.example:shop", "1.0"));
    let modules = ["api", "billing", "search"];
    let listed = modules.map(|module| format!("<module>{module}</module>")).concat();
    let properties = "  <properties>\n    <spring.version>5.3.13</spring.version>\n  </properties>";
    let pom = format!(
        "<project>\n  {parent}<packaging>pom</packaging>\n  <modules>{listed}</modules>\n{properties}\n</project>\n"
    );
    sandbox.write("pom.xml", pom);
    for module in modules {
        let needs = dependencies(&[(LOG4J_STARTER, "1.0"), (WEBMVC, "${spring.version}")]);
        let pom = format!(
            "<project><parent>{parent}</parent><artifactId>{module}</artifactId>\n{needs}</project>"
        );
        sandbox.write(&format!("{module}/pom.xml"), pom);
    }
    sandbox
}

#[test]
fn a_maven_reactor_has_a_row_for_each_vulnerability_and_a_diff_for_each_step() {
    let sandbox = reactor();
    insta::assert_snapshot!("reactor", screen(&sandbox, 1));
    insta::assert_snapshot!("reactor_markdown", page(&sandbox, "markdown"));
    let html = page(&sandbox, "html");
    // One row among the deadlines, and one among all vulnerabilities.
    assert_eq!(html.matches(">CVE-2021-44228</a>").count(), 2);
    assert_has(&html, "<ins>+ &lt;spring.version&gt;5.3.18&lt;/spring.version&gt;</ins>");
    let all = sandbox.run(&["check", "--all"]).exits(1).stdout;
    assert_has(&all, "api/pom.xml:5, billing/pom.xml:5, search/pom.xml:5");
    for report in [html, all] {
        assert_eq!(report.matches("assumed").count(), 1, "{report}");
    }
    let explained = sandbox.run(&["explain", "CVE-2022-22965"]).exits(0).stdout;
    assert_eq!(explained.matches("Known to be exploited").count(), 1, "{explained}");
}

#[test]
fn a_gradle_build_has_a_diff_for_each_step() {
    let sandbox = java();
    let needs =
        format!("    implementation '{LOG4J_STARTER}:1.0'\n    implementation '{WEBMVC}:5.3.13'");
    let script = format!(
        "plugins {{ id 'java' }}\nrepositories {{ mavenCentral() }}\ndependencies {{\n{needs}\n}}\n"
    );
    sandbox.write("build.gradle", script);
    insta::assert_snapshot!("gradle", screen(&sandbox, 1));
}

#[test]
fn a_step_with_very_many_edits_names_the_first() {
    let sandbox = java();
    let members = (0..60).map(|number| format!("org.apache.logging.log4j:log4j-part-{number}"));
    let members = members.chain([LOG4J.to_owned()]);
    let needs: String = members.map(|name| format!("implementation '{name}:2.14.1'\n")).collect();
    sandbox.write("build.gradle", format!("plugins {{ id 'java' }}\ndependencies {{\n{needs}}}\n"));
    assert_has(&screen(&sandbox, 1), "and 59 more edits");
    let all = sandbox.run(&["check", "--all"]).exits(1).stdout;
    assert_has(&all, "+ implementation 'org.apache.logging.log4j:log4j-part-59:");
}

fn monorepo() -> Sandbox {
    let sandbox = project(&["jquery@3.2.1", "lodash@4.17.20"]);
    install(&sandbox, "apps/admin's site", &["jquery@3.3.1"]);
    install(&sandbox, "apps/shop", &["jquery@3.2.1"]);
    install(&sandbox, "tools", &["dev:slider@1.0.0", "dev:slider>jquery@2.2.4"]);
    sandbox
}

#[test]
fn a_monorepo_has_the_same_step_once() {
    insta::assert_snapshot!("monorepo", screen(&monorepo(), 1));
}

#[test]
#[cfg(unix)]
fn one_command_runs_in_every_folder_that_needs_it() {
    let sandbox = monorepo();
    let screen = screen(&sandbox, 1);
    let command = screen.lines().find(|line| line.contains("for dir in ")).unwrap();
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", &format!("npm() {{ echo \"${{PWD##*/}} $2\"; }}; {command}")]);
    let calls = Run::of(shell.current_dir(sandbox.path(""))).exits(0).stdout;
    assert_eq!(calls, "admin's site jquery@3.5.0\nshop jquery@3.5.0\nproject jquery@3.5.0\n");

    let fails_in_shop = r#"npm() { echo "${PWD##*/}"; [ "${PWD##*/}" != shop ]; }"#;
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", &format!("{fails_in_shop}; {command}; echo \"status $?\"")]);
    let calls = Run::of(shell.current_dir(sandbox.path(""))).exits(0).stdout;
    assert_eq!(calls, "admin's site\nshop\nstatus 1\n");
}

#[test]
fn the_chromium_of_an_electron_app_is_one_row_in_every_report() {
    let unrelated = advisory("GHSA-1", "", "npm", "other", &[("0", "")]);
    let sandbox = Sandbox::with_advisories(&[unrelated], &CHROMIUM_CVES);
    install(&sandbox, ".", &["dev:electron@29.0.1"]);
    let screen = screen(&sandbox, 1);
    insta::assert_snapshot!("electron", screen);
    let all = sandbox.run(&["check", "--all"]).stdout;
    for report in [all, page(&sandbox, "markdown"), page(&sandbox, "html")] {
        let mut rows = report.lines().filter(|line| line.contains(CHROMIUM_CVES[0])).peekable();
        assert!(
            rows.peek().is_some() && rows.all(|row| row.contains(CHROMIUM_CVES[2])),
            "{report}"
        );
        assert_has(&report, "in Chromium");
    }
}

fn unresolved() -> Sandbox {
    let sandbox = java();
    for service in ["billing", "search", "shipping"] {
        let (own, needs) = (format!("com.example:{service}"), [("com.example:private", "1.0")]);
        let pom = format!("<project>{}{}</project>", coordinates(&own, "1"), dependencies(&needs));
        sandbox.write(&format!("services/{service}/pom.xml"), pom);
    }
    sandbox.write("web/package-lock.json", "{\n  \"lockfileVersion\": three\n}");
    sandbox
}

#[test]
#[cfg(unix)]
fn the_causes_of_exit_2_are_on_the_screen_when_both_streams_are_one() {
    let sandbox = unresolved();
    let log = File::create(sandbox.scratch("log")).unwrap();
    Run::of(sandbox.command(&["check"]).stdout(log.try_clone().unwrap()).stderr(log)).exits(2);
    insta::assert_snapshot!("incomplete", sandbox.read("../log"));
}

#[test]
#[cfg(unix)]
fn otherwise_they_are_on_standard_error_and_in_a_report_that_stands_alone() {
    let (sandbox, cause) = (unresolved(), "its dependency tree is not wholly known");
    assert_has(&sandbox.run(&["check", "--format", "json"]).exits(2).stderr, cause);
    let piped = sandbox.run(&["check"]).exits(2);
    assert_has(&piped.stderr, cause);
    assert!(!piped.stdout.contains(cause) && piped.stdout.contains("errors above say why"));
    let log = File::create(sandbox.scratch("log")).unwrap();
    assert_has(&Run::of(sandbox.command(&["check"]).stdout(log)).exits(2).stderr, cause);
    assert_has(&sandbox.read("../log"), cause);
}

#[test]
fn fix_is_offered_only_for_the_steps_that_it_can_make() {
    let sandbox = project(&["lodash@4.17.21"]);
    sandbox.write(
        "static/jquery.js",
        "/*! jQuery v3.2.1 | (c) JS Foundation and other contributors */",
    );
    assert!(!screen(&sandbox, 1).contains("kevgraph fix"));
    install(&sandbox, ".", &["jquery@3.2.1"]);
    assert_has(&screen(&sandbox, 1), "run `kevgraph fix` for step ");
    let named = sandbox.run(&["check", "package-lock.json"]).exits(1).stdout;
    assert_has(&named, "run `kevgraph fix` with this run's paths and policy");
}

#[test]
fn ten_vulnerabilities_with_long_names_and_gaps_fit() {
    let name = |number| format!("@a-rather-long-scope/and-a-longer-package-name-{number}");
    let cves: Vec<_> = (0..10).map(|number| format!("CVE-2030-1000{number}")).collect();
    let record = |(number, cve): (usize, &String)| {
        advisory(&format!("GHSA-{number}"), cve, "npm", &name(number), &[("0", "2.0.0")])
    };
    let records: Vec<_> = cves.iter().enumerate().map(record).collect();
    let sandbox =
        Sandbox::with_advisories(&records, &Vec::from_iter(cves.iter().map(String::as_str)));
    for number in 0..10 {
        let folder = format!("{}{number}", "a-deeply-nested-folder/".repeat(5));
        install(&sandbox, &folder, &["parent@1.0.0", &format!("parent>{}@1.0.0", name(number))]);
    }
    sandbox.write("broken/package-lock.json", "{");
    let screen = screen(&sandbox, 1);
    cves.iter().for_each(|cve| assert_has(&screen, cve));
    assert_has(&screen, "broken/package-lock.json");
}

#[test]
fn warnings_about_many_files_are_wrapped_and_counted_and_qualify_a_pass() {
    let sandbox = java();
    for module in 0..50 {
        let id = format!("{}{module}", "a-profile-with-a-long-name-".repeat(2));
        let profile = format!("<id>{id}</id>{}", dependencies(&[(LOG4J, "2.16.0")]));
        let own = coordinates(&format!("com.example:m{module}"), "1")
            + &dependencies(&[(BEANS, "5.3.18")]);
        let pom =
            format!("<project>{own}<profiles><profile>{profile}</profile></profiles></project>");
        sandbox.write(&format!("m{module}/pom.xml"), pom);
    }
    let run = sandbox.run(&["check"]).exits(0);
    assert_eq!(misfit(&run, &[]), None);
    assert_has(&run.stderr, "and 48 more");
    assert_has(run.stdout.lines().next().unwrap(), "not all checked");
    assert_eq!(sandbox.run(&["check", "--all"]).stderr.lines().count(), 50);
}

#[test]
fn a_missing_lockfile_is_said_once() {
    let sandbox = project(&[]);
    std::fs::remove_file(sandbox.path("package-lock.json")).unwrap();
    sandbox.write("package.json", r#"{"dependencies": {"ms": "^2.0.0"}}"#);
    let screen = sandbox.run(&["check", "--offline"]).exits(0).unwrapped();
    assert_eq!(screen.matches("it has no lockfile").count(), 1, "{screen}");
    assert_has(&screen, "ms: declared, but not locked");
}

#[test]
fn a_link_goes_to_the_advisory_of_the_package_at_hand() {
    let mut record = advisory("GHSA-own", "", "npm", "a", &[("0", "2.0.0")]);
    record["aliases"] = json!(["BIT-gateway-2030-1000", "CVE-2030-1000", "GHSA-another"]);
    let sandbox = Sandbox::with_advisories(&[record], &["CVE-2030-1000"]);
    install(&sandbox, ".", &["a@1.0.0"]);
    let explained = sandbox.run(&["explain", "BIT-gateway-2030-1000"]).exits(0).stdout;
    assert_has(&explained, "Also known as GHSA-own\n");
    for format in ["markdown", "html", "sarif"] {
        assert_has(&page(&sandbox, format), "https://osv.dev/vulnerability/GHSA-own");
    }
    assert!(!page(&sandbox, "html").contains("BIT-"));
    assert_has(&page(&sandbox, "json"), "BIT-gateway-2030-1000");
}

#[test]
#[cfg(unix)]
#[ignore = "needs ../shared"]
fn every_project_of_the_corpus_fits_one_screen() {
    let sandbox = Sandbox::with_shared_feeds();
    let (mut failing, mut misfits) = (0, Vec::new());
    for group in ["real", "pypi", "maven"] {
        let folders = std::fs::read_dir(shared(&format!("corpus/{group}"))).unwrap();
        for folder in folders.map(|entry| entry.unwrap().path()).filter(|path| path.is_dir()) {
            let mut command = sandbox.command(&["check", "--offline", "--json"]);
            // As in a terminal, both streams go to one place.
            let log = File::create(sandbox.scratch("log")).unwrap();
            command.arg(sandbox.path("report.json")).current_dir(&folder);
            let run = Run::of(command.stdout(log.try_clone().unwrap()).stderr(log));
            let run = Run { stdout: sandbox.read("../log"), ..run };
            assert!(!run.stdout.is_empty());
            let report: Value = serde_json::from_str(&sandbox.read("report.json")).unwrap();
            failing += usize::from(text(&report["verdict"]) == "fail");
            misfits.extend(
                misfit(&run, &commands(&report)).map(|screen| format!("{folder:?}\n{screen}")),
            );
        }
    }
    assert!(failing > 20, "only {failing} projects fail");
    assert!(misfits.is_empty(), "{}", misfits.join("\n"));
}
