//! `fix` for projects with a lockfile. `real_restore.rs` compares the files with NuGet's own.

use base64::Engine;
use serde_json::{Value, json};
use sha2::{Digest, Sha512};

use super::plans::resolved_plan;
use super::solution::{Solution, archive, items};

const FEED: &[&str] =
    &["Web 1.0.0 Image:1.0", "Image 1.0.0", "Image 2.0.0 Codec:[1.0,2)", "Codec 1.0.0"];

fn hash(release: &str) -> String {
    base64::engine::general_purpose::STANDARD.encode(Sha512::digest(archive(release, &[])))
}

fn write_lock(solution: &Solution, project: &str, entries: Value) {
    let lock = json!({ "version": 1, "dependencies": { "net8.0": entries } });
    solution.sandbox.write(&format!("{project}/packages.lock.json"), format!("{lock:#}"));
}

fn entries(solution: &Solution, project: &str) -> Value {
    let lock = solution.sandbox.read(&format!("{project}/packages.lock.json"));
    serde_json::from_str::<Value>(&lock).unwrap()["dependencies"]["net8.0"].take()
}

fn with_a_direct_flaw(feed: &[&str]) -> Solution {
    let solution = Solution::with_archives(feed);
    solution.project("App", &items("Image:1.0"));
    let image = json!({ "type": "Direct", "requested": "[1.0.0, )", "resolved": "1.0.0" });
    write_lock(&solution, "App", json!({ "Image": image }));
    solution
}

#[test]
fn the_lock_gets_the_new_release_and_its_dependencies_with_their_hashes_before_signing() {
    let solution = with_a_direct_flaw(FEED);
    solution.serve_archive(FEED[2], &[".signature.p7s"]);
    solution.run(&["fix"]).exits(0);
    let expected = json!({
        "Image": {
            "type": "Direct", "requested": "[2.0.0, )", "resolved": "2.0.0",
            "contentHash": hash(FEED[2]), "dependencies": { "Codec": "[1.0.0, 2.0.0)" },
        },
        "Codec": { "type": "Transitive", "resolved": "1.0.0", "contentHash": hash(FEED[3]) },
    });
    assert_eq!(entries(&solution, "App").to_string(), expected.to_string());
}

#[test]
fn one_step_clears_a_transitive_flaw_in_every_lock_that_its_edit_reaches() {
    let solution = Solution::with_archives(FEED);
    solution.project("App", &items(">Lib")).project("Lib", &items("Web:1.0"));
    let image = json!({ "type": "Transitive", "resolved": "1.0.0" });
    let mut web =
        json!({ "type": "Transitive", "resolved": "1.0.0", "dependencies": { "Image": "1.0.0" } });
    let lib = json!({ "type": "Project", "dependencies": { "Web": "[1.0.0, )" } });
    write_lock(&solution, "App", json!({ "Image": image, "Web": web, "lib": lib }));
    (web["type"], web["requested"]) = ("Direct".into(), "[1.0.0, )".into());
    write_lock(&solution, "Lib", json!({ "Web": web, "Image": image }));
    assert_eq!(resolved_plan(&solution).len(), 1);
    // App is not checked, and its lock must still follow.
    solution.run(&["fix", "Lib"]).exits(0);
    let needs = json!({ "Image": "[2.0.0, )", "Web": "[1.0.0, )" });
    assert_eq!(entries(&solution, "App")["lib"]["dependencies"], needs);
    assert_eq!(entries(&solution, "Lib")["Image"]["type"], "Direct");
    solution.run(&["check", "--strict"]).exits(0);
}

#[test]
fn a_lock_that_cannot_be_made_exactly_is_left_alone_with_the_reason() {
    let other_tree = with_a_direct_flaw(&["Image 1.0.0 Codec:1.0", "Image 2.0.0", "Codec 1.0.0"]);
    let no_archive = with_a_direct_flaw(FEED);
    no_archive.serve("flat/codec/1.0.0/codec.1.0.0.nupkg", 500);
    for (solution, reason) in [
        (other_tree, "its version of Codec is none, but the unedited project resolves to 1.0.0"),
        (no_archive, "Codec 1.0.0 cannot be downloaded"),
    ] {
        let page = solution.run(&["fix"]).exits(1).stdout;
        let page = Vec::from_iter(page.split_whitespace()).join(" ");
        assert!(page.contains(reason) && page.contains("--allow-builds"), "{page}");
        assert!(solution.sandbox.read("App/App.csproj").contains(&items("Image:1.0")));
        assert_eq!(entries(&solution, "App")["Image"]["resolved"], "1.0.0");
    }
}
