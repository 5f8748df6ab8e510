//! `evaluate FOLDER`: one plan for many repositories.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::fleet::{add, evaluate, flaw, fleet, lockfile, results, steps, written};
use crate::support::{Sandbox, copy_folder, shared};

const PLAN: [&str; 3] = [
    "widget 1.0.0,1.2.0 -> 1.4.0 in api,docs",
    "widget 2.0.0 -> 2.1.0 in shop",
    "@acme/log 1.0.0,1.0.7 -> 1.0.9 in api,shop",
];

#[test]
fn a_step_names_its_repositories_and_a_flaw_is_cleared_by_the_last_of_its_steps() {
    let sandbox = fleet();
    let run = evaluate(&sandbox, &["repos"]).exits(0);
    insta::assert_snapshot!(run.stdout);
    assert_eq!(steps(&sandbox), PLAN);
    let plan = written(&sandbox, "plans/kevgraph_ilp.json");
    assert_eq!(plan["steps"][0]["clears"], json!([]));
    assert_eq!(plan["steps"][1]["clears"], json!(["CVE-2020-1001"]));

    let results = results(&sandbox.read("out/results.csv"));
    let row = |plan: &str| {
        ["T1", "aucc_kev", "kev_first_rank", "kev_last_rank", "n_actions", "cert_size"]
            .map(|it| results[plan][it].clone())
    };
    assert_eq!(row("kevgraph_ilp"), ["0.0", "0.6667", "2", "2", "3", "6"]);
    assert_eq!(row("baseline_cvss"), ["0.6667", "0.3333", "3", "3", "3", "6"]);
}

#[test]
fn the_work_list_has_a_row_for_each_move_and_no_formula() {
    let sandbox = fleet();
    add(&sandbox, "=1+1", &[("widget", "2.0.1")]);
    evaluate(&sandbox, &["repos"]).exits(0);
    insta::assert_snapshot!(sandbox.read("out/campaign.csv"));
}

#[test]
fn copies_that_must_leave_their_line_join_a_step_that_others_need() {
    let records = [flaw(1001, "ws", &[("0", "5.2.4"), ("6.0.0", "6.2.3")])];
    let sandbox = Sandbox::with_advisories(&records, &[]);
    add(&sandbox, "old", &[("ws", "3.0.0")]);
    add(&sandbox, "new", &[("ws", "6.0.0")]);
    evaluate(&sandbox, &["repos"]).exits(0);
    assert_eq!(steps(&sandbox), ["ws 3.0.0,6.0.0 -> 6.2.3 in new,old"]);
    let results = results(&sandbox.read("out/results.csv"));
    assert_eq!(results["baseline_dependabot"]["n_actions"], "2");
    assert_eq!(results["kevgraph_ilp"]["aucc_kev"], "");
}

#[test]
fn a_family_moves_as_one_to_a_version_that_suits_each_member() {
    let records =
        [flaw(1001, "react", &[("0", "16.1.0")]), flaw(1002, "react-dom", &[("0", "16.4.2")])];
    let sandbox = Sandbox::with_advisories(&records, &[]);
    add(&sandbox, "shop", &[("react", "16.0.0"), ("react-dom", "16.0.0")]);
    evaluate(&sandbox, &["repos"]).exits(0);
    assert_eq!(steps(&sandbox), ["React 16.0.0 -> 16.4.2 in shop"]);
}

#[test]
fn a_flaw_that_stays_in_one_repository_is_fixed_in_the_others_and_never_called_cleared() {
    let records = [flaw(1001, "widget", &[("1.0.0", "1.4.0"), ("2.0.0", "")])];
    let sandbox = Sandbox::with_advisories(&records, &["CVE-2020-1001"]);
    add(&sandbox, "api", &[("widget", "1.0.0")]);
    add(&sandbox, "shop", &[("widget", "2.0.0")]);
    let run = evaluate(&sandbox, &["repos"]).exits(0);
    assert!(run.stdout.contains("clear 0 of 1; 1 cannot be cleared everywhere"), "{}", run.stdout);
    assert_eq!(steps(&sandbox), ["widget 1.0.0 -> 1.4.0 in api"]);
    assert_eq!(results(&sandbox.read("out/results.csv"))["kevgraph_ilp"]["kev_last_rank"], "");
    let unfixable = &written(&sandbox, "repositories.json")["unfixable"][0];
    assert_eq!((&unfixable["kev"], &unfixable["repositories"]), (&json!(true), &json!(["shop"])));
}

#[test]
fn an_unreadable_repository_is_reported_and_the_rest_are_planned() {
    let sandbox = fleet();
    sandbox.write("repos/broken/package-lock.json", "{ \"lockfileVersion\": 3, ");
    let run = evaluate(&sandbox, &["repos"]).exits(0);
    assert!(run.stderr.contains("warning: broken: package-lock.json"), "{}", run.stderr);
    assert!(run.stdout.contains("Not covered: 1 repository with an unreadable file."));
    assert_eq!(steps(&sandbox), PLAN);
    let broken = &written(&sandbox, "repositories.json")["repositories"][1];
    assert_eq!(
        (&broken["name"], broken["errors"].as_array().unwrap().len()),
        (&json!("broken"), 1)
    );
    evaluate(&sandbox, &["repos", "--strict"]).exits(2);
}

#[cfg(unix)]
#[test]
fn a_link_out_of_a_repository_and_one_that_leads_nowhere_are_reported() {
    let sandbox = fleet();
    sandbox.write("repos/linked/README.md", "");
    let link = |to, path| std::os::unix::fs::symlink(to, sandbox.path(path)).unwrap();
    link("../api/package-lock.json", "repos/linked/package-lock.json");
    link("nowhere", "repos/gone");
    let run = evaluate(&sandbox, &["repos"]).exits(0);
    assert!(
        run.stderr.contains("linked: package-lock.json") && run.stderr.contains("gone: "),
        "{}",
        run.stderr
    );
    assert_eq!(steps(&sandbox), PLAN);
}

#[test]
fn no_policy_file_or_outer_ignore_rule_changes_the_campaign() {
    let sandbox = fleet();
    sandbox.write("kevgraph.toml", "not toml [");
    sandbox.write(".git/HEAD", "").write(".gitignore", "package-lock.json\n");
    sandbox.write("repos/api/kevgraph.toml", "exclude = [\"*\"]\n");
    sandbox.write("repos/docs/kevgraph.toml", "not toml [");
    let waiver = "[[waiver]]\nid = \"CVE-2020-1001\"\nreason = \"Ours\"\nexpires = 2026-09-30\n";
    sandbox.write("repos/shop/kevgraph.toml", waiver);
    evaluate(&sandbox, &["repos"]).exits(0);
    assert_eq!(steps(&sandbox), PLAN);
}

#[test]
fn repositories_may_be_named_themselves_and_count_once() {
    let sandbox = fleet();
    evaluate(&sandbox, &["repos/shop", "repos/api", "repos/docs/", "repos"]).exits(0);
    assert_eq!(steps(&sandbox), PLAN);
}

#[test]
fn two_repositories_with_one_name_are_told_apart_and_a_loose_lockfile_is_kept() {
    let sandbox = fleet();
    sandbox.write("more/shop/.git/HEAD", "");
    sandbox.write("more/shop/web/package-lock.json", lockfile(&[("widget", "2.0.0")]));
    sandbox.write("more/package-lock.json", lockfile(&[("widget", "2.0.0")]));
    evaluate(&sandbox, &["repos", "more"]).exits(0);
    assert_eq!(steps(&sandbox)[0], "widget 2.0.0 -> 2.1.0 in more/,more/shop,repos/shop");
}

#[test]
fn omitting_dev_leaves_out_its_findings() {
    let sandbox = fleet();
    let entries = json!({ "": { "devDependencies": { "widget": "2.0.0" } }, "node_modules/widget": { "version": "2.0.0", "dev": true } });
    sandbox.write(
        "repos/shop/package-lock.json",
        json!({ "lockfileVersion": 3, "packages": entries }).to_string(),
    );
    evaluate(&sandbox, &["repos", "--omit", "dev"]).exits(0);
    assert_eq!(steps(&sandbox), [PLAN[0], "@acme/log 1.0.0 -> 1.0.9 in api"]);
}

#[test]
fn with_nothing_to_read_or_no_data_it_cannot_judge() {
    let sandbox = Sandbox::new();
    sandbox.write("repos/empty/README.md", "");
    assert!(
        evaluate(&sandbox, &["repos"])
            .exits(2)
            .stderr
            .contains("no lockfile could be read in repos")
    );
    assert!(evaluate(&sandbox, &["absent"]).exits(2).stderr.contains("cannot read absent"));
    evaluate(&sandbox, &[]).exits(2);
    add(&sandbox, "api", &[("widget", "1.0.0")]);
    let run = evaluate(&sandbox, &["repos"]).exits(2);
    assert!(run.stdout.contains("Advisory data is missing"), "{}", run.stdout);
}

#[test]
fn a_clean_fleet_gets_an_empty_plan_and_all_six_figures() {
    let sandbox = Sandbox::with_advisories(&[flaw(1001, "widget", &[("0", "1.0.0")])], &[]);
    add(&sandbox, "api", &[("widget", "1.0.0")]);
    let run = evaluate(&sandbox, &["repos"]).exits(0);
    assert!(run.stdout.starts_with("no known exploited vulnerabilities found in 1 repository"));
    assert_eq!(steps(&sandbox), [""; 0]);
    assert_eq!(sandbox.path("out/figures").read_dir().unwrap().count(), 6);
}

#[test]
fn a_second_run_gives_the_same_bytes_wherever_no_time_is_measured() {
    let sandbox = fleet();
    let run = || {
        let stdout = sandbox.run(&["evaluate", "repos", "--out", "repos/out"]).exits(0).stdout;
        let names = [
            "random_ci.json",
            "campaign.csv",
            "repositories.json",
            "plans/baseline_random.json",
            "figures/aucc.svg",
        ];
        (stdout, names.map(|it| sandbox.read(&format!("repos/out/{it}"))))
    };
    assert_eq!(run(), run());
}

#[test]
#[ignore = "needs ../shared"]
fn on_real_repositories_the_campaign_accounts_for_every_finding_of_check() {
    let sandbox = Sandbox::with_shared_feeds();
    let names =
        ["ExactTarget__fuelux", "anvaka__city-roads", "jcc__v-distpicker", "vuejs__petite-vue"];
    for name in names {
        copy_folder(&shared(&format!("corpus/real/{name}")), &sandbox.path(name));
    }
    evaluate(&sandbox, &["."]).exits(0);
    let report = sandbox.run(&["check", "--format", "json"]).json();
    let list = |value: &Value| value.as_array().unwrap().clone();
    let (findings, unfixable) =
        (list(&report["findings"]).len(), list(&report["plan"]["unfixable"]).len());
    assert!(findings > 200);

    let repositories = list(&written(&sandbox, "repositories.json")["repositories"]);
    assert_eq!(
        repositories.iter().map(|it| it["findings"].as_u64().unwrap()).sum::<u64>(),
        findings as u64
    );
    let results = results(&sandbox.read("out/results.csv"));
    let sizes: BTreeSet<_> = results.values().map(|it| it["cert_size"].clone()).collect();
    assert_eq!(sizes, BTreeSet::from([(findings - unfixable).to_string()]));
    let number = |plan: &str, column: &str| results[plan][column].parse::<f64>().unwrap();
    for plan in results.keys() {
        assert!(number("kevgraph_ilp", "n_actions") <= number(plan, "n_actions"), "{plan}");
        assert!(number("kevgraph_ilp", "kev_last_rank") <= number(plan, "kev_last_rank"), "{plan}");
    }
}
