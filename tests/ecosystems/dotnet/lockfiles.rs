//! The files in which NuGet or Paket has written a tree down.

use serde_json::json;

use super::solution::{Solution, items};
use crate::support::listing::{fixture, listing};

#[test]
fn nuget_ignores_case_in_names() {
    assert_eq!(
        listing(&fixture("nuget"), &[]),
        ["SkiaSharp 2.88.0 unknown direct > System.Memory@4.5.5", "System.Memory 4.5.5 unknown"]
    );
}

#[test]
fn paket_resolves_each_group_apart() {
    assert_eq!(
        listing(&fixture("paket"), &[]),
        [
            "SkiaSharp 2.88.3 unknown direct > System.Memory@4.5.5",
            "System.Memory 4.5.4 unknown direct",
            "System.Memory 4.5.5 unknown",
            "? - -"
        ]
    );
}

#[test]
fn packages_config_assets_and_deps_json_are_whole_trees() {
    assert_eq!(
        listing(&fixture("nuget-config"), &[]),
        ["Linter 1.0.0 dev direct", "jQuery 3.4.1 prod direct"]
    );
    let tree =
        ["SkiaSharp 2.88.0 unknown direct > System.Memory@4.5.5", "System.Memory 4.5.5 unknown"];
    assert_eq!(listing(&fixture("nuget-assets"), &[]), tree);
    assert_eq!(
        listing(&fixture("nuget-deps"), &[]),
        [&["Runtime.linux-x64 8.0.0 unknown direct"][..], &tree].concat()
    );
}

/// With no feed, so that only what is written down can give a tree.
fn without_a_feed() -> Solution {
    let solution = Solution::with_feed(&[]);
    solution.sandbox.write(".gitignore", "obj\n");
    solution
}

#[test]
fn a_restore_answers_for_a_project_until_the_project_changes() {
    let solution = without_a_feed();
    let mut assets = json!({
        "version": 3,
        "targets": { "net8.0": {
            "Web/1.0.0": { "type": "package", "dependencies": { "Image": "1.0.0" } },
            "Image/2.0.0": { "type": "package" },
        } },
        "project": { "frameworks": { "net8.0": { "dependencies": {
            "Web": { "version": "[1.0.0, )" },
            "Image": { "version": "[2.0.0, )" },
        } } } },
    });
    solution.sandbox.write("App/obj/project.assets.json", assets.to_string());
    for (references, code) in [
        ("Web:1.0 Image:2.0", 0),
        ("Web:1.1 Image:2.0", 2),
        ("Web:1.0", 2),
        ("Web:1.0 Image:1.0", 1),
    ] {
        assert_eq!(
            solution.project("App", &items(references)).run(&["check"]).code,
            code,
            "{references}"
        );
    }
    assets["logs"] = json!([{ "level": "Error" }]);
    solution.sandbox.write("App/obj/project.assets.json", assets.to_string());
    solution.project("App", &items("Web:1.0 Image:2.0")).run(&["check"]).exits(2);
}

#[test]
fn a_lockfile_is_out_of_date_once_any_project_of_the_build_asks_for_something_else() {
    let solution = without_a_feed();
    let lock = json!({ "version": 1, "dependencies": { "net8.0": {
        "Image": { "type": "Direct", "requested": "[2.0.0, )", "resolved": "2.0.0" },
        "Web": { "type": "Transitive", "resolved": "1.0.0", "dependencies": { "Image": "1.0.0" } },
        "lib": { "type": "Project", "dependencies": { "Web": "[1.0.0, )" } },
    } } });
    solution.sandbox.write("App/packages.lock.json", lock.to_string());
    for (app, library, code) in [
        ("Image:2.0 >Lib", "Web:1.0", 0),
        ("Image:2.0 >Lib", "Web:1.*", 0),
        ("Image:2.0 >Lib", "Web:1.0.0-*", 0),
        ("Image:2.0 >Lib", "Web:1.1", 2),
        (">Lib", "Web:1.0", 2),
        ("Image:1.0 >Lib", "Web:1.0", 1),
    ] {
        solution.project("App", &items(app)).project("Lib", &items(library));
        for path in ["App", "App/App.csproj"] {
            assert_eq!(solution.run(&["check", path]).code, code, "{app}, {library}");
        }
    }
}
