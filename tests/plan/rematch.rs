//! Random projects and advisories: once a plan's versions are put in, what it claimed is gone.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use serde_json::{Value, json};

use crate::support::Sandbox;
use crate::support::project::{flaw, list, report, text, write_npm};

const PACKAGES: usize = 60;

/// The flawed package's name, a dependant's range for it (none if it is declared) and its version.
type Installed = (String, Option<String>, String);

fn version(rng: &mut Rng) -> String {
    format!("{}.{}.0", rng.u8(1..4), rng.u8(0..5))
}

fn advisories(rng: &mut Rng) -> (Vec<Value>, Vec<String>) {
    let (mut records, mut kev) = (Vec::new(), Vec::new());
    for package in 0..PACKAGES {
        for _ in 0..rng.usize(1..5) {
            let number = 1000 + records.len() as u32;
            let bounds: BTreeSet<String> = (0..rng.usize(1..6)).map(|_| version(rng)).collect();
            let mut bounds: Vec<&str> = bounds.iter().map(String::as_str).collect();
            if rng.bool() {
                bounds.insert(0, "0");
            }
            let ranges: Vec<_> =
                bounds.chunks(2).map(|it| (it[0], *it.get(1).unwrap_or(&""))).collect();
            records.push(flaw(number, &format!("a{package}"), &ranges));
            kev.extend((rng.u8(..4) == 0).then(|| format!("CVE-2020-{number}")));
        }
    }
    (records, kev)
}

fn copies(rng: &mut Rng) -> Vec<Installed> {
    let mut copies = Vec::new();
    for package in 0..PACKAGES {
        for index in 0..rng.usize(1..5) {
            let version = version(rng);
            let range = format!("{}{version}", ["^", "~", ">="][rng.usize(..3)]);
            copies.push((
                format!("a{package}"),
                (index > 0 || rng.bool()).then_some(range),
                version,
            ));
        }
    }
    copies
}

fn install(sandbox: &Sandbox, copies: &[Installed]) {
    let (mut manifest, mut installed) = (json!({}), json!({}));
    for (index, (name, range, version)) in copies.iter().enumerate() {
        if let Some(range) = range {
            let parent = format!("p{index}");
            manifest["dependencies"][&parent] = json!("1.0.0");
            installed[&parent] = json!({ "version": "1.0.0", "dependencies": { name: range } });
            installed[format!("{parent}/{name}")] = json!({ "version": version });
        } else {
            manifest["dependencies"][name] = json!(format!("^{version}"));
            installed[name] = json!({ "version": version });
        }
    }
    write_npm(sandbox, &manifest, &installed);
}

#[test]
fn matching_again_leaves_nothing_that_the_plan_claimed() {
    for seed in 0..8 {
        let mut rng = Rng::with_seed(seed);
        let (records, kev) = advisories(&mut rng);
        let sandbox =
            Sandbox::with_advisories(&records, &kev.iter().map(String::as_str).collect::<Vec<_>>());
        let mut copies = copies(&mut rng);
        install(&sandbox, &copies);
        let objective = ["safest", "fewest"][seed as usize % 2];
        let before = report(&sandbox, &["--objective", objective, "--budget-ms", "60000"]);
        let plan = &before[if seed < 4 { "plan" } else { "gate_plan" }];
        assert_eq!(plan["optimal"], true);

        let mut moves = BTreeMap::new();
        for step in list(&plan["steps"]) {
            for from in list(&step["from"]) {
                assert!(text(from) < text(&step["to"]), "a downgrade: {step}");
                let earlier = moves.insert((text(&step["package"]), text(from)), text(&step["to"]));
                assert_eq!(earlier, None, "seed {seed}: a copy moves twice: {step}");
            }
        }
        for (name, _, version) in &mut copies {
            if let Some(to) = moves.get(&(name.as_str(), version.as_str())).map(|it| it.to_string())
            {
                *version = to;
            }
        }
        install(&sandbox, &copies);
        let after = report(&sandbox, &[]);

        let mut claimed = 0;
        for step in list(&plan["steps"]) {
            let at_target =
                |it: &&Value| it["package"] == step["package"] && it["version"] == step["to"];
            let left: Vec<&Value> = list(&after["findings"]).iter().filter(at_target).collect();
            assert!(left.iter().all(|it| it["kev"].is_null()), "seed {seed}: {step} ends on KEV");
            for index in list(&step["clears"]) {
                let finding = &before["findings"][index.as_u64().unwrap() as usize];
                assert!(list(&step["from"]).contains(&finding["version"]));
                assert!(
                    left.iter().all(|it| it["ids"] != finding["ids"]),
                    "seed {seed}: {finding} stays"
                );
                claimed += 1;
            }
        }
        let wanted =
            list(&before["findings"]).iter().filter(|it| seed < 4 || it["status"] == "failing");
        assert_eq!(claimed + list(&plan["unfixable"]).len(), wanted.count());
        assert!(claimed > 10, "seed {seed} tests too little");
    }
}
