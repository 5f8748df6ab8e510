//! `kevgraph.toml`, waivers and the directives' deadlines.

use serde_json::{Value, json};

use crate::project::{
    JQUERY_CVE, LODASH_CVE, assert_has, assert_valid, check, install, install_from_git, items,
    project, statuses, waiver,
};
use crate::support::{Sandbox, shared, write};

#[test]
fn the_file_sets_the_policy_and_options_win() {
    let sandbox = project(&["lodash@4.17.20", "dev:jquery@3.2.1", "stuck@1.0.0"]);
    install(&sandbox, "examples/old", &["electron@1.6.11"]);
    let policy = "fail-on = ['kev', 'cvss>=7']\nonly-fixable = true\nomit = ['dev']\nexclude = ['examples/']\n";
    sandbox.write("kevgraph.toml", policy).write("lax.toml", "fail-on = 'none'");
    assert_eq!(statuses(&check(&sandbox, &[], 1)), ["stuck open", "lodash failing"]);
    check(&sandbox, &["--fail-on", "kev"], 0);
    check(&sandbox, &["--config", "lax.toml"], 0);
    assert_has(&sandbox.run(&["check", "--config", "absent.toml"]).exits(2).stderr, "absent.toml");
}

#[test]
fn a_fault_in_the_file_is_an_error_that_shows_the_line() {
    let sandbox = project(&["jquery@3.5.0"]);
    for line in [
        "fail_on = ['kev']",
        "fail-on = ['kevv']",
        "fail-on = []",
        "omit = ['prod']",
        "feeds = 'elsewhere'",
        "waiver = [{ id = 'A', reason = 'b', expire = 2027-01-01 }]",
        "waiver = [{ id = 'A', reason = 'b', expires = 'soon' }]",
        "waiver = [{ id = 'A', reason = ' ' }]",
        "waiver = [{ id = 'A' }]",
        "waiver = [{ id = 'A', reason = 'b', path = '[' }]",
        "strict = ",
    ] {
        sandbox.write("kevgraph.toml", format!("# Our policy\n{line}\n"));
        let error = sandbox.run(&["check"]).exits(2).stderr;
        for part in ["kevgraph.toml", "line 2", line.trim()] {
            assert_has(&error, part);
        }
    }
    sandbox.write("kevgraph.toml", "schema = 2\nnovel = true\n");
    assert_has(&sandbox.run(&["check"]).exits(2).stderr, "reads only schema 1");
}

#[test]
fn the_file_may_be_saved_by_powershell() {
    let sandbox = project(&["jquery@3.2.1"]);
    let text = format!("\u{feff}{}", waiver("expires = 2027-01-31").replace('\n', "\r\n"));
    sandbox
        .write("kevgraph.toml", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    check(&sandbox, &[], 0);
}

#[test]
fn a_waiver_holds_through_its_last_day_and_is_reported_near_it() {
    let sandbox = project(&["jquery@3.2.1"]);
    for (expiry, exit, notice) in [
        ("expires = 2027-01-31", 0, ""),
        ("expires = '2026-08-22'", 0, "expires soon, on 2026-08-22"),
        ("expires = 2026-08-21", 1, "expired on 2026-08-21"),
        ("", 1, "a KEV finding needs one that expires"),
    ] {
        sandbox.write("kevgraph.toml", waiver(expiry));
        let run = sandbox.run(&["check"]).exits(exit);
        run.shows(notice);
        let times = run.unwrapped().matches("kevgraph.toml:2: the waiver").count();
        assert_eq!(times, usize::from(!notice.is_empty()));
        assert_has(&sandbox.run(&["check", "--format", "json"]).stderr, notice);
    }
}

#[test]
fn a_waiver_reaches_only_what_it_names() {
    let sandbox = project(&["jquery@3.2.1"]);
    install(&sandbox, "docs/site", &["jquery@2.2.4"]);
    for (limit, waived) in [
        ("package = 'jquery'", [true, true]),
        ("package = 'other'", [false, false]),
        ("version = '2.2.4'", [true, false]),
        ("version = '>=3'", [false, true]),
        ("path = 'docs'", [true, false]),
        ("path = './docs/*/package-lock.json'", [true, false]),
        ("path = 'package-lock.json'", [false, true]),
        (r"path = '.\docs\site'", [true, false]),
        (r"path = 'docs\*\package-lock.json'", [true, false]),
        ("path = 'doc'", [false, false]),
    ] {
        sandbox.write("kevgraph.toml", waiver(&format!("expires = 2027-01-31\n{limit}")));
        let report = check(&sandbox, &[], i32::from(waived != [true, true]));
        let actual: Vec<_> =
            items(&report["findings"]).iter().map(|it| it["status"] == "waived").collect();
        assert_eq!(actual, waived, "{limit}");
        assert_eq!(report["warnings"].to_string().contains("unused"), waived == [false, false]);
    }
}

#[test]
fn a_waived_finding_is_shown_but_not_planned_or_uploaded() {
    let sandbox = project(&["jquery@3.2.1"]);
    sandbox.write(
        "kevgraph.toml",
        waiver("expires = 2027-01-31").replace(JQUERY_CVE, "ghsa-jpcq-cgw6-v4j6"),
    );
    assert_eq!(check(&sandbox, &["--sarif", "out.sarif"], 0)["plan"]["steps"], json!([]));
    assert_has(&sandbox.read("out.sarif"), "\"results\": []");
    assert_has(&sandbox.run(&["check"]).stdout, "waived until 2027-01-31: Only in the docs");
}

#[test]
fn a_waiver_settles_an_unchecked_dependency_that_may_be_kev() {
    let sandbox = project(&["lodash@4.17.21"]);
    install_from_git(&sandbox, "jquery");
    sandbox.write("kevgraph.toml", waiver("expires = 2027-01-31\nversion = '3.2.1'"));
    check(&sandbox, &[], 2);
    sandbox.write("kevgraph.toml", waiver("expires = 2027-01-31"));
    check(&sandbox, &[], 0);
}

#[test]
fn a_policy_in_a_named_folder_is_pointed_out() {
    let sandbox = project(&[]);
    install(&sandbox, "web", &["jquery@3.2.1"]);
    sandbox.write("web/kevgraph.toml", "fail-on = 'none'");
    assert_has(&sandbox.run(&["check", "web"]).exits(1).stderr, "name it with --config");
}

#[test]
fn osv_scanner_exceptions_are_imported_when_asked() {
    let sandbox = project(&["jquery@3.2.1", "lodash@4.17.20"]);
    let ignored = format!(
        "[[IgnoredVulns]]\nid = '{JQUERY_CVE}'\nignoreUntil = 2026-08-23\n[[IgnoredVulns]]\nid = '{LODASH_CVE}'\nreason = 'Unused'\n"
    );
    sandbox.write("osv-scanner.toml", ignored);
    check(&sandbox, &[], 1);
    check(&sandbox, &["--osv-scanner", "osv-scanner.toml"], 0);
    sandbox.write("kevgraph.toml", "osv-scanner = 'osv-scanner.toml'");
    assert_eq!(
        statuses(&check(&sandbox, &["--today", "2026-08-23"], 1)),
        ["jquery failing", "lodash waived"]
    );
}

fn statement(status: &str, product: &str, subcomponent: &str) -> Value {
    let mut product = json!({ "@id": product });
    if !subcomponent.is_empty() {
        product["subcomponents"] = json!([{ "identifiers": { "purl": subcomponent } }]);
    }
    json!({
        "vulnerability": { "name": JQUERY_CVE }, "products": [product], "status": status,
        "justification": "vulnerable_code_not_in_execute_path", "action_statement": "Upgrade",
    })
}

fn document(statements: &[Value]) -> Value {
    json!({
        "@context": "https://openvex.dev/ns/v0.2.0", "@id": "urn:example:vex", "author": "Security",
        "timestamp": "2026-08-01T00:00:00Z", "version": 1, "statements": statements,
    })
}

#[test]
fn a_vex_statement_waives_what_it_is_about() {
    let sandbox = project(&["jquery@3.2.1", "widget@1.0.0", "widget>jquery@3.2.1"]);
    for (status, product, subcomponent, exit) in [
        ("not_affected", "pkg:npm/jquery@3.2.1", "", 0),
        ("fixed", "pkg:npm/jquery", "", 0),
        ("not_affected", "pkg:npm/app@1.0.0", "", 0),
        ("not_affected", "pkg:oci/app", "pkg:npm/jquery@3.2.1", 0),
        ("not_affected", "pkg:oci/app", "pkg:npm/jquery@3.2.0", 1),
        ("not_affected", "pkg:pypi/jquery@3.2.1", "", 1),
        ("not_affected", "pkg:npm/unrelated", "", 1),
        ("not_affected", "pkg:npm/widget@1.0.0", "pkg:npm/jquery@3.2.1", 1),
        ("fixed", "pkg:npm/jquery@3", "", 1),
        ("fixed", "pkg:npm/app@2.0.0", "", 1),
        ("fixed", "pkg:npm/app@1.0.0", "pkg:npm/jquery", 0),
        ("fixed", "pkg:npm/app@2.0.0", "pkg:npm/jquery", 1),
        ("fixed", "pkg:npm/unrelated", "pkg:npm/jquery", 1),
        ("fixed", "pkg:pypi/app", "pkg:npm/jquery", 1),
        ("fixed", "pkg:oci/unrelated", "pkg:npm/jquery", 1),
        ("fixed", "pkg:docker/acme/app@1.0.0", "pkg:npm/jquery", 0),
        ("fixed", "pkg:docker/acme/app@2.0.0", "pkg:npm/jquery", 1),
        ("affected", "pkg:npm/jquery@3.2.1", "", 1),
        ("under_investigation", "pkg:npm/jquery@3.2.1", "", 1),
    ] {
        sandbox
            .write("vex.json", document(&[statement(status, product, subcomponent)]).to_string());
        assert_eq!(
            sandbox.run(&["check", "--vex", "vex.json"]).code,
            exit,
            "{status} {product} {subcomponent}"
        );
    }
}

#[track_caller]
fn check_with_vex(sandbox: &Sandbox, statements: &[Value], exit: i32) -> Value {
    check(sandbox.write("vex.json", document(statements).to_string()), &["--vex", "vex.json"], exit)
}

#[test]
fn a_dependencys_statement_covers_only_that_release_of_it() {
    let sandbox = project(&["widget@1.0.0", "widget>jquery@3.2.1"]);
    for (product, exit) in
        [("pkg:npm/widget@1.0.0", 0), ("pkg:npm/widget", 0), ("pkg:npm/widget@2.0.0", 1)]
    {
        check_with_vex(&sandbox, &[statement("fixed", product, "pkg:npm/jquery")], exit);
    }
}

#[test]
fn the_policy_can_name_its_own_product() {
    let sandbox = project(&["jquery@3.2.1"]);
    sandbox.write("kevgraph.toml", "vex-products = ['pkg:oci/shop@7', 'urn:example:shop']");
    for (product, exit) in
        [("pkg:oci/shop@7", 0), ("pkg:oci/shop", 0), ("urn:example:shop", 0), ("pkg:oci/shop@8", 1)]
    {
        check_with_vex(&sandbox, &[statement("fixed", product, "pkg:npm/jquery")], exit);
    }
}

#[test]
fn a_blank_impact_statement_and_a_time_without_a_zone_are_read() {
    let sandbox = project(&["jquery@3.2.1"]);
    let mut statements =
        ["not_affected", "affected"].map(|status| statement(status, "pkg:npm/jquery", ""));
    statements[0]["impact_statement"] = " ".into();
    for (time, exit) in
        [("2026-08-01T00:00:01.5", 0), ("2026-08-02", 0), ("2026-07-31 23:59:59", 1)]
    {
        statements[0]["timestamp"] = time.into();
        check_with_vex(&sandbox, &statements, exit);
    }
}

#[test]
fn many_unused_statements_get_one_warning() {
    let sandbox = project(&["jquery@3.2.1"]);
    let products =
        (0..2000).map(|number| format!("pkg:npm/other-{number}")).chain(["pkg:npm/app".into()]);
    let statements: Vec<_> = products.map(|product| statement("fixed", &product, "")).collect();
    let warnings = &check_with_vex(&sandbox, &statements, 0)["warnings"];
    assert_eq!(*warnings, json!(["vex.json: 2000 statements are unused: they match no finding"]));
}

#[test]
fn exclude_takes_backslashes_as_separators_unless_they_escape() {
    let sandbox = project(&["jquery@3.5.0"]);
    install(&sandbox, "docs/site", &["jquery@3.2.1"]);
    install(&sandbox, "pages/[id]", &["jquery@3.2.1"]);
    check(sandbox.write("kevgraph.toml", r"exclude = ['.\docs\site\', 'pages/\[id\]']"), &[], 0);
}

#[test]
fn an_error_does_not_quote_a_file_outside_that_the_policy_names() {
    let sandbox = project(&["jquery@3.5.0"]);
    write(&sandbox.scratch("settings"), "token=hunter2\n");
    sandbox.write("kevgraph.toml", "osv-scanner = '../settings'");
    sandbox.run(&["check"]).exits(2).never_shows("hunter2");
}

#[test]
fn the_latest_vex_statement_stands_and_needs_its_grounds() {
    let sandbox = project(&["jquery@3.2.1"]);
    sandbox.write("kevgraph.toml", "vex = ['vex.json']");
    let mut statements = ["affected", "not_affected"].map(|it| statement(it, "pkg:npm/jquery", ""));
    let run = |statements: &[Value]| {
        sandbox.write("vex.json", document(statements).to_string()).run(&["check"])
    };
    run(&statements).exits(0);
    statements[0]["timestamp"] = "2026-08-02T00:00:00+02:00".into();
    run(&statements).exits(1);
    statements[1]["justification"] = Value::Null;
    assert_has(
        &run(&statements).exits(2).stderr,
        "vex.json: the statement on CVE-2020-11023 has no justification",
    );
}

#[test]
#[ignore = "needs ../shared"]
fn the_vex_documents_of_these_tests_are_real_openvex() {
    let statements =
        ["affected", "not_affected"].map(|it| statement(it, "pkg:oci/app", "pkg:npm/jquery"));
    assert_valid(&shared("schemas/openvex_json_schema.json"), &document(&statements));
}

#[test]
fn a_kev_finding_has_its_deadlines_with_assumptions_marked() {
    let sandbox = project(&["jquery@3.2.1"]);
    let kev = |args| check(&sandbox, args, 1)["findings"][0]["kev"].clone();
    assert_eq!(kev(&["--today", "2025-02-10"])["days_left"], 3);
    let assumed = |value| json!({ "value": value, "assumed": true });
    let timeline = json!({
        "days": 3, "triage": true, "due_date": "2025-01-26",
        "exposed": assumed(true), "automatable": assumed(false), "total_impact": assumed(true),
    });
    assert_eq!(kev(&[])["bod_26_04"], timeline);
    let internal = &kev(&["--exposure", "internal"])["bod_26_04"];
    assert_eq!((&internal["days"], &internal["exposed"]["assumed"]), (&json!(14), &json!(false)));

    let options = json!([{ "Automatable": "Yes" }, { "Technical Impact": "partial" }]);
    let metrics = json!([{ "other": { "type": "ssvc", "content": { "options": options } } }]);
    let record = json!({ "containers": { "adp": [{ "providerMetadata": { "shortName": "CISA-ADP" }, "metrics": metrics }] } });
    write(&sandbox.feeds.join(format!("extra/vulnrichment/{JQUERY_CVE}.json")), record.to_string());
    let line = "BOD 26-04: 3 days, by 2025-01-26; automatable, partial impact";
    let all = sandbox.run(&["check", "--all"]);
    all.shows(line);
    all.shows("not stated are assumed: exposed.");
    sandbox
        .run(&["check", "--exposure", "public"])
        .shows("by 2025-01-26; exposed, automatable, partial impact");
    sandbox
        .run(&["check", "--format", "sarif"])
        .shows("exposed (assumed), automatable, partial impact");
}
