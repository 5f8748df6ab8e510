//! Properties, conditions and imports.

use super::solution::{CENTRAL, Solution, items, properties};

fn solution() -> Solution {
    Solution::with_feed(&["Image 1.0.0", "Image 1.5.0", "Image 2.0.0", "Tool 1.0.0"])
}

#[test]
fn a_condition_counts_if_any_configuration_or_machine_meets_it() {
    let solution = solution();
    for (condition, expected) in [
        ("'$(TargetFramework)' == 'NET8.0'", "Image 1.0.0"),
        ("'$(TargetFramework)'=='net48'", ""),
        ("'$(Configuration)|$(Platform)' == 'Release|x64'", "Image 1.0.0"),
        ("$([MSBuild]::IsOSPlatform('OSX')) and '$(OS)' != 'Windows_NT'", "Image 1.0.0"),
        ("'$(OS)' == 'Unix' And '$(OS)' == 'Windows_NT'", ""),
        (
            "$(VisualStudioVersion) == '18.0' and '$(RuntimeIdentifier)' == 'linux-x64'",
            "Image 1.0.0",
        ),
        ("'$(Unset)' == 'true' or ('$(TargetFrameworkIdentifier)' == '.NETFramework')", ""),
        ("!$(TargetFramework.StartsWith('net4')) AND Exists('App.csproj')", "Image 1.0.0"),
        ("$([MSBuild]::IsTargetFrameworkCompatible('$(TargetFramework)', 'net9.0'))", ""),
        ("$([MSBuild]::GetTargetFrameworkVersion($(TargetFramework))) &gt;= 6.0", "Image 1.0.0"),
        ("$([System.DateTime]::Now.Year) == 2030", "Image 1.0.0, ?"),
        ("false and $([System.DateTime]::Now.Year) == 2030", ""),
    ] {
        let body = format!(
            r#"<ItemGroup Condition="{condition}"><PackageReference Include="Image" Version="1.0"/></ItemGroup>"#
        );
        assert_eq!(solution.project("App", &body).installed(), expected, "{condition}");
    }
}

#[test]
fn imports_and_properties_apply_in_msbuilds_order() {
    let solution = solution();
    let above = "$([MSBuild]::GetPathOfFileAbove('Directory.Build.props', '$(MSBuildThisFileDirectory)../'))";
    solution
        .import("Directory.Build.props", &format!(r#"<Import Project="Eng\*.props"/>{}"#, items("Tool:1.0")))
        .import("App/Directory.Build.props", &format!(r#"<Import Project="{above}"/><Import Project="eng\a.props" Condition="Exists('eng')"/>"#))
        .import("eng/versions.props", &properties("ImageVersion=1.0"))
        .project("App", &items("Image:$(imageversion)"));
    assert_eq!(solution.installed(), "Image 1.0.0, Tool 1.0.0");
    // An item sees a property that is set after it.
    solution.import("Directory.Build.targets", &properties("ImageVersion=1.5"));
    assert_eq!(solution.installed(), "Image 1.5.0, Tool 1.0.0");
    let changes = r#"<PackageReference Update="image"><Version>2.0</Version></PackageReference><PackageReference Remove="To*"/>"#;
    solution.import("Directory.Build.targets", &format!("<ItemGroup>{changes}</ItemGroup>"));
    assert_eq!(solution.installed(), "Image 2.0.0");
}

#[test]
fn a_configuration_of_the_projects_own_counts() {
    let staging = items("Image:1.0")
        .replace("<ItemGroup>", r#"<ItemGroup Condition="'$(Configuration)' == 'Staging'">"#);
    let body = properties("Configurations=$(Configurations);Staging") + &staging;
    assert_eq!(solution().project("App", &body).installed(), "Image 1.0.0");
}

#[test]
fn only_the_first_branch_of_a_choice_applies() {
    let body = format!(
        r#"<Choose><When Condition="false">{}</When><When Condition="true">{}</When><Otherwise>{}</Otherwise></Choose>"#,
        items("Image:1.0"),
        items("Image:1.5"),
        items("Tool:1.0")
    );
    assert_eq!(solution().project("App", &body).installed(), "Image 1.5.0");
}

#[test]
fn the_nearest_central_file_sets_versions_unless_a_project_overrides_one() {
    let solution = solution();
    let global = r#"<ItemGroup><GlobalPackageReference Include="Tool" Version="1.0"/></ItemGroup>"#;
    solution
        .import("Directory.Packages.props", &(properties(CENTRAL) + &items("=Image:1.0")))
        .import(
            "App/Directory.Packages.props",
            &(properties(CENTRAL) + &items("=Image:1.5") + global),
        );
    assert_eq!(solution.project("App", &items("image")).installed(), "Image 1.5.0, Tool 1.0.0");
    solution.project("App", &items("Image:2.0").replace("Version", "VersionOverride"));
    assert_eq!(solution.installed(), "Image 2.0.0, Tool 1.0.0");
}

#[test]
fn a_project_from_before_the_sdk_is_read_too() {
    let solution = solution();
    let body = properties("TargetFrameworkVersion=v4.7.2")
        + r#"<Import Project="$(MSBuildToolsPath)\Microsoft.CSharp.targets"/><Import Project="..\packages\A.1\build\A.props"/>"#
        + &items("Image:1.0");
    assert_eq!(solution.import("App/App.vbproj", &body).installed(), "Image 1.0.0");
}

#[test]
fn what_cannot_be_known_is_a_gap_with_its_line() {
    let doubling = String::from_iter((0..40).map(|_| properties("V=$(V)$(V)")));
    for (body, cause) in [
        (items("Tool:$(FromTheEnvironment)"), "its version cannot be worked out"),
        (properties("V=1") + &doubling + &items("Tool:$(V)"), "its version cannot be worked out"),
        (items("@(Others):1.0"), "the name in this reference"),
        (r#"<Import Project="$(Shared)/common.props"/>"#.to_owned(), "the imported file"),
        (r#"<Sdk Name="Company.Sdk" Version="1.0"/>"#.to_owned(), "the SDK Company.Sdk"),
        (format!("<Target>{}</Target>", items("Tool:1.0")), "a target adds"),
    ] {
        let solution = solution();
        let report = solution.project("App", &(items("Image:2.0") + &body)).report(&[]);
        let gap = &report["unchecked"][0];
        assert_eq!((&report["verdict"], &gap["line"]), (&"incomplete".into(), &3.into()), "{body}");
        assert!(gap["reason"].as_str().unwrap().contains(cause), "{gap}");
    }
}
