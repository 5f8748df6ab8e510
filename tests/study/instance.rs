//! `evaluate --instance`: the paper's model, and its published results.

use std::fs;

use serde_json::{Value, json};

use crate::fleet::{evaluate, results, written};
use crate::support::{Sandbox, shared};

fn small() -> Sandbox {
    let record = |package, cvss, epss, kev| {
        let (added, due) = if kev { ("2025-01-01", "2025-01-22") } else { ("", "") };
        json!({
            "package": package, "ecosystem": "npm", "severity_score": cvss, "epss_score": epss,
            "in_kev": kev, "kev_date_added": added, "kev_due_date": due,
        })
    };
    let vulns = json!({
        "A": record("a<b>&\u{1}", 5.0, 0.2, true), "B1": record("b", 9.8, 0.1, false), "B2": record("b", 4.0, 0.1, false),
        "C": record("c", 7.5, 0.9, false), "D": record("d", 10.0, 1.0, true),
    });
    let fix = |package, from, covers| json!({ "fix_id": format!("{package}@{from}"), "package": package, "from_version": from, "to_version": "3", "covers": covers });
    let fixes = json!([
        fix("a", "1", json!(["A"])),
        fix("b", "2", json!(["B1"])),
        fix("b", "1", json!(["B1", "B2"])),
        fix("c", "1", json!(["C"]))
    ]);
    let sandbox = Sandbox::new();
    sandbox.write("in/vulns.json", vulns.to_string()).write("in/fixes.json", fixes.to_string());
    sandbox
}

#[test]
fn a_small_instance_gives_the_results_worked_out_by_hand() {
    let sandbox = small();
    evaluate(&sandbox, &["--instance", "in"]).exits(0);
    let results = results(&sandbox.read("out/results.csv"));
    let row = |plan: &str| {
        let columns =
            ["T0", "T1", "aucc_kev", "kev_first_rank", "RTdisc_days", "n_actions", "cert_size"];
        columns.map(|it| results[plan][it].as_str()).join(" ")
    };
    assert_eq!(row("kevgraph_ilp"), "0.25 0.25 1.0 1 21.0 3 4");
    assert_eq!(row("kevgraph_greedy"), "0.25 0.5 0.6667 2 21.0 3 4");
    assert_eq!(row("baseline_cvss"), "0.25 0.25 0.25 4 21.0 4 4");
    assert_eq!(row("baseline_epss"), "0.25 0.25 0.75 2 21.0 4 4");
    assert_eq!(row("baseline_dependabot"), "0.25 0.25 0.25 4 21.0 4 4");
    let steps = &written(&sandbox, "random_ci.json")["n_actions"];
    assert_eq!(
        [&steps["ci_lo_95"], &steps["ci_hi_95"], &steps["n_seeds"]],
        [&json!(3.0), &json!(4.0), &json!(30)]
    );
    insta::assert_snapshot!(sandbox.read("out/plans/kevgraph_ilp.json"));
}

#[test]
fn each_figure_is_a_plot_in_which_names_are_text() {
    let sandbox = small();
    evaluate(&sandbox, &["--instance", "in"]).exits(0);
    for name in ["cvss_epss", "kev_ranks", "kev_coverage", "aucc", "ecosystems", "planning_time"] {
        let svg = sandbox.read(&format!("out/figures/{name}.svg"));
        assert!(svg.matches("<text").count() > 8, "{name} is blank");
        assert!(!svg.contains("<b>") && !svg.contains('\u{1}') && !svg.contains("NaN"), "{name}");
    }
    assert!(sandbox.read("out/figures/kev_ranks.svg").contains("a&lt;b&gt;&amp;"));
}

#[test]
fn a_bad_instance_names_the_file_and_the_cause() {
    let error = |file: &str, content: &str| {
        let sandbox = small();
        sandbox.write(file, content);
        evaluate(&sandbox, &["--instance", "in"]).exits(2).stderr
    };
    insta::assert_snapshot!(
        [
            error("in/vulns.json", "{}"),
            error("in/vulns.json", r#"{"A": {"in_kev": false, "severity_score": 11}}"#),
            error("in/fixes.json", "[{"),
        ]
        .concat()
    );
}

#[test]
fn the_results_beside_an_instance_are_never_overwritten() {
    let sandbox = small();
    sandbox.write("in/results.csv", "theirs");
    sandbox.run(&["evaluate", "--instance", "in", "--out", "./in"]).exits(2);
    assert_eq!(sandbox.read("in/results.csv"), "theirs");
}

#[test]
#[ignore = "needs ../shared"]
fn the_papers_results_are_reproduced() {
    let sandbox = Sandbox::new();
    let names = ["npm", "maven", "pypi"];
    let folders = names.map(|it| shared(&format!("paper/{it}")));
    let args: Vec<_> = folders.iter().flat_map(|it| ["--instance", it.to_str().unwrap()]).collect();
    evaluate(&sandbox, &args).exits(0);

    for (name, folder) in names.iter().zip(&folders) {
        let theirs = |file: &str| fs::read_to_string(folder.join(file)).unwrap();
        let ours = results(&sandbox.read(&format!("out/{name}/results.csv")));
        let published = results(&theirs("results.csv"));
        assert!(published.keys().eq(ours.keys()));
        for (plan, row) in &published {
            for (column, value) in row.iter().filter(|it| it.0 != "verify_time_s") {
                assert_eq!(&ours[plan][column], value, "{name} {plan} {column}");
            }
        }

        let ours = written(&sandbox, &format!("{name}/random_ci.json"));
        let published: Value = serde_json::from_str(&theirs("random_ci.json")).unwrap();
        for (metric, figures) in published.as_object().unwrap() {
            for (key, figure) in figures.as_object().unwrap() {
                // A percentile may differ in its last digit.
                let difference = ours[metric][key].as_f64().unwrap() - figure.as_f64().unwrap();
                assert!(difference.abs() < 0.00015, "{name} {metric} {key}: {difference}");
            }
        }
    }
    let across = sandbox.read("out/npm/figures/ecosystems.svg");
    assert!(["npm (5 KEV)", "Maven (7 KEV)", "PyPI (1 KEV)"].iter().all(|it| across.contains(it)));
}
