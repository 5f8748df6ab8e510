//! Steps for projects, and `fix`.

use super::solution::{CENTRAL, PINNING, Solution, items, properties};
use crate::support::project::{list, text};

fn solution() -> Solution {
    Solution::with_feed(&["Web 1.0.0 Image:1.0", "Image 1.0.0", "Image 2.0.0"])
}

/// Asserts the gate plan's edits, that its certificate verifies, and that `fix` makes the gate pass.
#[track_caller]
fn assert_fixed_by(solution: &Solution, expected: &[&str]) {
    let certificate = solution.sandbox.scratch("certificate.json");
    let certificate = certificate.to_str().unwrap();
    let report = solution.report(&["--certificate", certificate]);
    let edits = list(&report["gate_plan"]["steps"]).iter().map(|step| text(&step["edit"]));
    assert_eq!(Vec::from_iter(edits), expected);
    assert!(solution.run(&["verify", certificate]).stdout.contains("VALID"));
    solution.run(&["verify", certificate]).never_shows("INVALID");
    solution.run(&["fix"]).exits(0);
    solution.run(&["check", "--strict"]).exits(0);
}

#[test]
fn one_step_changes_a_property_for_all_the_projects_that_use_it() {
    let solution = solution();
    let central = |version| {
        format!(
            "{}\r\n{}",
            properties(&format!("{CENTRAL} ImageVersion={version}")),
            items("=Image:[$(ImageVersion)]")
        )
    };
    solution.import("Directory.Packages.props", &central("1.0.0"));
    solution
        .project("App", &items("Image"))
        .project("Cli", &items("Image"))
        .project("Top", &items(">App"));
    assert_fixed_by(
        &solution,
        &["in Directory.Packages.props:2, change ImageVersion from 1.0.0 to 2.0.0"],
    );
    assert_eq!(
        solution.sandbox.read("Directory.Packages.props"),
        format!("<Project>\n  {}\n</Project>\n", central("2.0.0"))
    );
}

#[test]
fn only_the_version_of_the_reference_changes() {
    let solution = solution();
    solution.project("App", &items("Web:1.0 Image:1.0"));
    assert_fixed_by(&solution, &["in App/App.csproj:3, change Image from 1.0 to 2.0.0"]);
    assert!(solution.sandbox.read("App/App.csproj").contains(&items("Web:1.0 Image:2.0.0")));
}

#[test]
fn a_transitive_package_gets_a_reference_in_the_project_that_brings_it_in() {
    let solution = solution();
    solution.project("App", &items(">Lib")).project("Lib", &items("Web:1.0"));
    let edit = r#"in Lib/Lib.csproj, add <PackageReference Include="Image" Version="2.0.0" /> to an <ItemGroup>"#;
    assert_fixed_by(&solution, &[edit]);
}

#[test]
fn under_central_management_a_transitive_package_gets_a_central_version() {
    let version = r#"in Directory.Packages.props, add <PackageVersion Include="Image" Version="2.0.0" /> to an <ItemGroup>"#;
    let both = format!(
        r#"in App/App.csproj, add <PackageReference Include="Image" /> to an <ItemGroup>; {version}"#
    );
    for (switches, edit) in [(PINNING, version), (CENTRAL, &both)] {
        let solution = solution();
        solution.import("Directory.Packages.props", &(properties(switches) + &items("=Web:1.0")));
        assert_fixed_by(solution.project("App", &items("Web")), &[edit]);
    }
}
