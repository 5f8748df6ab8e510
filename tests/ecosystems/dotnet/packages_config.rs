//! `fix` for `packages.config` projects.

use super::solution::Solution;

const FEED: &[&str] = &[
    "Web 1.0.0 Image:1.0",
    "Image 1.0.0 Codec:1.0",
    "Image 2.0.0 Codec:1.5",
    "Codec 1.0.0",
    "Codec 1.5.0",
];
const ASSEMBLY: &str = "lib/net45/Image.dll";

fn config(image: &str, codec: &str) -> String {
    let entry = |(name, version)| {
        format!("  <package id=\"{name}\" version=\"{version}\" targetFramework=\"net472\" />\r\n")
    };
    let entries = [("Codec", codec), ("Image", image), ("Web", "1.0.0")].map(entry);
    format!("<packages>\r\n{}</packages>", entries.concat())
}

fn project(identity: &str, version: &str) -> String {
    format!(
        r#"<Project><ItemGroup><Reference Include="System, Version=4.0.0.0" />
<Reference Include="{identity}">
<HintPath>..\packages\Image.{version}\lib\net45\Image.dll</HintPath></Reference>
<Reference Include="Other, Version=1.0.0.0"><HintPath>..\packages\Big.Image.1.0.0\a.dll</HintPath></Reference>
</ItemGroup></Project>"#
    )
}

fn solution(feed: &[&str], new_files: &[&str]) -> Solution {
    let solution = Solution::with_archives(feed);
    solution.serve_archive(feed[1], &[ASSEMBLY]);
    solution.serve_archive(feed[2], new_files);
    solution.sandbox.write("App/packages.config", config("1.0.0", "1.0.0"));
    solution
        .sandbox
        .write("App/App.csproj", project("Image, Version=1.0.0.0, Culture=neutral", "1.0.0"));
    solution
}

#[test]
fn the_entry_what_it_needs_and_the_projects_paths_move_together() {
    let solution = solution(FEED, &[ASSEMBLY]);
    solution.run(&["fix"]).exits(0);
    assert_eq!(solution.sandbox.read("App/packages.config"), config("2.0.0", "1.5.0"));
    assert_eq!(solution.sandbox.read("App/App.csproj"), project("Image", "2.0.0"));
}

#[test]
fn what_takes_more_than_text_is_left_to_visual_studio_with_the_reason() {
    let with = |place: usize, release| {
        let mut feed = FEED.to_vec();
        feed[place] = release;
        solution(&feed, &[ASSEMBLY])
    };
    let redirected = solution(FEED, &[ASSEMBLY]);
    redirected.sandbox.write("App/Web.config", r#"<assemblyIdentity name="Image" />"#);
    for (solution, reason) in [
        (solution(FEED, &[ASSEMBLY, "Content/Scripts/image.js"]), "copies files into the project"),
        (solution(FEED, &["lib/net462/Image.dll"]), "has other assemblies"),
        (with(2, "Image 2.0.0 Extra:1.0"), "needs Extra, which the project does not have yet"),
        (with(0, "Web 1.0.0 Image:[1.0]"), "Web allows only Image [1.0]"),
        (redirected, "App/Web.config redirects the version of Image"),
    ] {
        let page = solution.run(&["fix"]).exits(1).stdout;
        let page = Vec::from_iter(page.split_whitespace()).join(" ");
        assert!(
            page.contains(reason) && page.contains("Update-Package Image -Version 2.0.0"),
            "{page}"
        );
        assert_eq!(solution.sandbox.read("App/packages.config"), config("1.0.0", "1.0.0"));
    }
}
