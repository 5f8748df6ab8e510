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

/// The words of each step that `--resolve` plans, then the reason of each finding that has none.
pub(super) fn resolved_plan(solution: &Solution) -> Vec<String> {
    let plan = &solution.report(&["--resolve"])["gate_plan"];
    let edits = list(&plan["steps"]).iter().map(|step| &step["edit"]);
    let reasons = list(&plan["unfixable_reasons"]);
    edits.chain(reasons).map(|words| text(words).to_owned()).collect()
}

#[test]
fn a_parent_moves_to_its_first_release_that_brings_a_clean_version_or_none() {
    for clean in ["Web 1.2.0 Image:2.0", "Web 1.2.0"] {
        let feed = ["Web 1.0.0 Image:1.0", "Web 1.1.0 Image:1.0", clean, "Web 1.3.0 Image:2.0"];
        let solution = Solution::with_feed(&[&feed[..], &["Image 1.0.0", "Image 2.0.0"]].concat());
        solution.project("App", &items(">Lib")).project("Lib", &items("Web:1.0"));
        assert_eq!(resolved_plan(&solution), ["in Lib/Lib.csproj:3, change Web from 1.0 to 1.2.0"]);
        let certificate = solution.sandbox.scratch("certificate.json");
        let certificate = certificate.to_str().unwrap();
        solution.run(&["check", "--resolve", "--certificate", certificate]).exits(1);
        let verdict = solution.run(&["verify", certificate]).stdout;
        assert!(verdict.starts_with("VALID"), "{verdict}");
        solution.run(&["fix"]).exits(0);
        assert!(solution.sandbox.read("Lib/Lib.csproj").contains(&items("Web:1.2.0")));
    }
}

#[test]
fn a_reference_that_the_target_needs_higher_moves_along() {
    let feed = ["Image 1.0.0 Codec:1.0", "Image 2.0.0 Codec:1.5", "Codec 1.0.0", "Codec 1.5.0"];
    let solution = Solution::with_feed(&feed);
    solution.project("App", &items("Image:1.0 Codec:1.0")).run(&["fix"]).exits(0);
    assert!(solution.sandbox.read("App/App.csproj").contains(&items("Image:2.0.0 Codec:1.5.0")));
}

#[test]
fn a_target_must_have_a_group_for_the_projects_framework() {
    let solution = Solution::with_feed(&["Image 1.0.0 @net6.0", "Image 2.0.0 @net10.0 @net9.0"]);
    solution.project("App", &items("Image:1.0"));
    let reason = "2.0.0 fixes it, but it needs .NET 9.0, and the project supports .NET 8.0; raise that first";
    assert_eq!(resolved_plan(&solution), [reason]);
    solution.run(&["fix"]).exits(1);
    assert!(solution.sandbox.read("App/App.csproj").contains(&items("Image:1.0")));

    let feed = ["Image 1.0.0 @net6.0", "Image 2.0.0 @net9.0", "Image 2.0.1 @netstandard2.0"];
    let solution = Solution::with_feed(&feed);
    solution.project("App", &items("Image:1.0"));
    assert_eq!(resolved_plan(&solution), ["in App/App.csproj:3, change Image from 1.0 to 2.0.1"]);
}

#[test]
fn the_runtime_package_of_net_core_2_is_a_finding_that_a_property_clears() {
    let runtime =
        ["2.1.0", "2.1.20", "2.1.30"].map(|number| format!("Microsoft.NETCore.App {number}"));
    let feed = [&*runtime[0], &runtime[1], &runtime[2], "Microsoft.AspNetCore.App 2.1.1"];
    let solution = Solution::with_feed(&feed);
    let project = |more: &str, body: &str| {
        solution
            .project("App", &(properties(&format!("TargetFramework=netcoreapp2.1{more}")) + body))
    };
    assert_eq!(project(" SelfContained=true", "").installed(), runtime[2]);
    assert_eq!(project(" DisableImplicitFrameworkReferences=true", "").installed(), "");
    assert_eq!(project("", &items("Microsoft.NETCore.App:2.1.20")).installed(), runtime[1]);
    let web = project("", &items("Microsoft.AspNetCore.App")).installed();
    assert_eq!(web, "Microsoft.AspNetCore.App 2.1.1, Microsoft.NETCore.App 2.1.0");
    assert!(solution.run(&["check"]).exits(1).stdout.contains("CVE-2020-1147"));
    solution.run(&["fix"]).exits(0);
    assert!(solution.sandbox.read("App/App.csproj").contains(">2.1.20</RuntimeFrameworkVersion>"));
}
