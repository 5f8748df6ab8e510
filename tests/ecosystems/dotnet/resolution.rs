//! NuGet's choice of versions. `scripts/compare_trees_nuget.py` holds these rules against the real tool.

use super::solution::{CENTRAL, PINNING, Solution, items, properties};

const FEED: &[&str] = &[
    "Image 1.0.0",
    "Image 1.5.0",
    "Image 2.0.0",
    "Image 3.0.0-rc",
    "Old 1.0.0 image:1.0",
    "New 1.0.0 Image:2.0",
    "Wrapper 1.0.0 New:1.0 Image:1.5",
    "Loser 1.0.0 New:1.0",
    "Loser 2.0.0",
    "WantsFirst 1.0.0 Loser:1.0",
    "WantsSecond 1.0.0 Loser:2.0",
    "Groups 1.0.0 Old:1.0 @netstandard2.1 New:1.0 @.NETCoreApp2.0 @net462 Image:1.5",
    "Json 1.0.0 System.Text.Json:6.0.0",
    "System.Text.Json 6.0.0",
    "Circle 1.0.0 Circle:1.0",
];

#[test]
fn versions_are_chosen_as_nuget_chooses_them() {
    let solution = Solution::with_feed(FEED);
    for (rule, references, expected) in [
        ("the lowest that is published", "Image:1.1", "Image 1.5.0"),
        ("a floating version is the highest", "Image:*", "Image 2.0.0"),
        ("of cousins the highest wins", "Old:1.0 New:1.0", "Image 2.0.0, New 1.0.0, Old 1.0.0"),
        ("the project's own wins, even downwards", "New:1.0 Image:1.0", "Image 1.0.0, New 1.0.0"),
        (
            "so does a package's own, below it",
            "Wrapper:1.0",
            "Image 1.5.0, New 1.0.0, Wrapper 1.0.0",
        ),
        (
            "but not on another path",
            "Wrapper:1.0 Loser:1.0",
            "Image 2.0.0, Loser 1.0.0, New 1.0.0, Wrapper 1.0.0",
        ),
        (
            "a version that lost asks for nothing",
            "WantsFirst:1.0 WantsSecond:1.0 Old:1.0",
            "Image 1.0.0, Loser 2.0.0, Old 1.0.0, WantsFirst 1.0.0, WantsSecond 1.0.0",
        ),
        ("one group applies, even an empty one", "Groups:1.0", "Groups 1.0.0"),
        ("a circle ends", "Circle:1.0", "Circle 1.0.0"),
        (
            "a package that no source has is a gap",
            "Absent:1.0 Image:2.0",
            "Absent 1.0, Image 2.0.0, ?",
        ),
    ] {
        let installed = solution.project("App", &items(references)).installed();
        assert_eq!(installed, expected, "{rule}");
    }
}

#[test]
fn each_framework_has_its_own_tree() {
    let solution = Solution::with_feed(FEED);
    solution.project(
        "App",
        &(properties("TargetFrameworks=net48;netstandard2.1") + &items("Groups:1.0")),
    );
    assert_eq!(solution.installed(), "Groups 1.0.0, Image 1.5.0, Image 2.0.0, New 1.0.0");
    for (framework, expected) in
        [("net9.0", "Json 1.0.0, System.Text.Json 6.0.0"), ("net10.0", "Json 1.0.0")]
    {
        solution.project(
            "App",
            &(properties(&format!("TargetFramework={framework}")) + &items("Json:1.0")),
        );
        assert_eq!(solution.installed(), expected);
    }
}

#[test]
fn a_referenced_project_passes_on_all_but_its_private_packages() {
    let solution = Solution::with_feed(FEED);
    solution
        .project("App", &items(">Lib"))
        .project("Lib", &items("Old:1.0 New:1.0! >Base"))
        .project("Base", &items("Loser:2.0"));
    assert_eq!(solution.installed(), "Image 1.0.0, Loser 2.0.0, Old 1.0.0");
    // A project takes the place of the package of its name.
    solution.project("App", &items(">Image Old:1.0")).project("Image", "");
    assert_eq!(solution.installed(), "Old 1.0.0");
    assert_eq!(solution.project("App", &items(">Absent Image:2.0")).installed(), "Image 2.0.0, ?");
}

#[test]
fn a_central_version_reaches_a_transitive_package_only_as_a_pin() {
    let solution = Solution::with_feed(FEED);
    solution.project("App", &items("Old"));
    for (switches, expected) in
        [(CENTRAL, "Image 1.0.0, Old 1.0.0"), (PINNING, "Image 2.0.0, Old 1.0.0")]
    {
        solution.import(
            "Directory.Packages.props",
            &(properties(switches) + &items("=Old:1.0 =Image:2.0 =New:1.0")),
        );
        assert_eq!(solution.installed(), expected);
    }
}

#[test]
fn a_transitive_finding_points_at_the_reference_that_brings_it_in() {
    let solution = Solution::with_feed(FEED);
    solution.project("App", &format!("{}\n{}", items("Loser:2.0"), items("Old:1.0")));
    let finding = &solution.report(&[])["findings"][0];
    assert_eq!(
        (&finding["file"], &finding["line"]),
        (&"App/App.csproj".into(), &4.into()),
        "{finding}"
    );
    assert!(solution.run(&["check"]).exits(1).stdout.contains("via Old"));
}

#[test]
fn a_project_among_tests_counts_once_a_solution_above_lists_it() {
    let solution = Solution::with_feed(FEED);
    solution.project("App", &items("New:1.0")).project("tests/Checks", &items("Old:1.0"));
    solution.run(&["check"]).exits(0);
    solution
        .sandbox
        .write("All.sln", r#"Project("{0}") = "Checks", "tests\Checks\Checks.csproj", "{1}""#);
    solution.run(&["check"]).exits(1);
    solution.project("tests/Checks", &(properties("IsTestProject=true") + &items("Old:1.0")));
    solution.run(&["check", "--omit", "dev"]).exits(0);
}

/// Each result is that of SDK 10.0.401 with NU1605 suppressed.
#[test]
fn among_downgrades_the_order_of_the_walk_decides() {
    let feed = [
        FEED,
        &["Early 1.0.0 Image:1.0 New:1.0", "Late 1.0.0 Middle:1.0", "Middle 1.0.0 Image:1.5"],
    ];
    let solution = Solution::with_feed(&feed.concat());
    // Image 1.5 evicts 1.0 first, and nothing then overrides the 2.0 below Early.
    let installed = solution.project("App", &items("Late:1.0 Early:1.0")).installed();
    assert!(installed.contains("Image 2.0.0"), "{installed}");
    // Here 2.0 comes while 1.0 still overrides it, and is never asked for again.
    let installed = solution.project("App", &items("Early:1.0 Late:1.0")).installed();
    assert!(installed.contains("Image 1.5.0"), "{installed}");
}

#[test]
fn a_private_reference_hides_the_package_from_all_below_its_project() {
    let solution = Solution::with_feed(FEED);
    solution.project("App", &items(">Lib")).project("Lib", &items("Old:1.0 Image:2.0!"));
    assert_eq!(solution.installed(), "Old 1.0.0");
}

#[test]
fn a_dense_tree_is_walked_to_its_end() {
    let needs =
        |layer: usize| String::from_iter((0..6).map(|place| format!(" P{layer}x{place}:1.0")));
    let releases = (0..12 * 6).map(|index| {
        let (layer, place) = (index / 6, index % 6);
        format!(
            "P{layer}x{place} 1.0.0{}",
            if layer < 11 { needs(layer + 1) } else { String::new() }
        )
    });
    let releases = Vec::from_iter(releases);
    let solution = Solution::with_feed(&Vec::from_iter(releases.iter().map(String::as_str)));
    let installed = solution.project("App", &items(needs(0).trim())).installed();
    assert_eq!(installed.split(", ").count(), 72, "{installed}");
}
