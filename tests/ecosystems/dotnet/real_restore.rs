//! Trees and lockfiles against those of the real `dotnet restore`.

use std::collections::BTreeSet;
use std::process::Command;

use serde_json::Value;

use super::solution::{PINNING, Solution, config, items, properties};
use crate::support::Run;

const FEED: &[&str] = &[
    "Image 1.0.0",
    "Image 1.5.0",
    "Image 2.0.0 Codec:[1.0,2) @netstandard2.0 Codec:1.0 Alpha:[1.0]",
    "Alpha 1.0.0",
    "Codec 1.0.0",
    "Codec 1.1.0",
    "Web 1.0.0 Image:1.0",
    "New 1.0.0 Image:2.0",
    "Early 1.0.0 Image:1.0 New:1.0",
    "Late 1.0.0 Middle:1.0",
    "Middle 1.0.0 Image:1.5",
];

/// Without these, the SDK asks the feed for its own packs.
const SETTINGS: &str = "NuGetAudit=false UseAppHost=false EnableTargetingPackDownload=false \
    EnableRuntimePackDownload=false EnableAppHostPackDownload=false \
    RestorePackagesWithLockFile=true NoWarn=NU1605";

fn solution(projects: &[&str]) -> Solution {
    let solution = Solution::with_archives(FEED);
    let sources = format!("<packageSources><clear/>{}</packageSources>", solution.source("feed"));
    let listed = projects.iter().map(|path| {
        format!(r#"<Project Path="{path}/{}.csproj"/>"#, path.rsplit('/').next().unwrap())
    });
    let all = format!("<Solution>{}</Solution>", String::from_iter(listed));
    solution.sandbox.write("nuget.config", config(&sources)).write("All.slnx", all);
    solution.sandbox.write(".gitignore", "obj\n");
    solution.import("Directory.Build.props", &properties(SETTINGS));
    solution
}

/// Keeps `dotnet`'s caches in the sandbox, also when kevgraph runs it.
fn run(solution: &Solution, mut command: Command) -> Run {
    for name in ["HOME", "NUGET_PACKAGES", "NUGET_HTTP_CACHE_PATH"] {
        std::fs::create_dir_all(solution.sandbox.scratch(name)).unwrap();
        command.env(name, solution.sandbox.scratch(name));
    }
    for name in
        ["DOTNET_NOLOGO", "DOTNET_CLI_TELEMETRY_OPTOUT", "DOTNET_SYSTEM_GLOBALIZATION_INVARIANT"]
    {
        command.env(name, "true");
    }
    command.env("DOTNET_CLI_WORKLOAD_UPDATE_NOTIFY_DISABLE", "true");
    // The feed's signature is only a file of that name.
    command.env("DOTNET_NUGET_SIGNATURE_VERIFICATION", "false");
    command.env("DOTNET_GENERATE_ASPNET_CERTIFICATE", "false");
    Run::of(command.current_dir(solution.sandbox.path("")))
}

fn restore(solution: &Solution, mode: &str) {
    let mut dotnet = Command::new("dotnet");
    dotnet.args(["restore", "--disable-build-servers", "-m:1", mode]);
    run(solution, dotnet).exits(0);
}

fn lock(solution: &Solution, project: &str) -> String {
    solution.sandbox.read(&format!("{project}/packages.lock.json"))
}

#[test]
#[ignore = "needs dotnet"]
fn trees_and_rewritten_lockfiles_are_those_of_nuget() {
    let projects = ["App", "Lib", "Direct", "Private", "First", "Second", "pinned/Pinned"];
    let solution = solution(&projects);
    solution.serve_archive(FEED[2], &[".signature.p7s", "runtimes/linux-x64/native/a.so"]);
    solution.serve_archive(FEED[0], &["runtimes/linux-x64/native/a.so"]);
    let frameworks = properties("TargetFrameworks=net8.0;netstandard2.1");
    solution
        .project("App", &(properties("RuntimeIdentifiers=linux-x64") + &items(">Lib Codec:1.*")))
        .project("Lib", &(frameworks + &items("Web:1.0")))
        .project("Direct", &items("Image:[1.0]"))
        .project("Private", &items(">Hiding"))
        .project("Hiding", &items("Web:1.0 Image:2.0!"))
        .project("First", &items("Late:1.0 Early:1.0"))
        .project("Second", &items("Early:1.0 Late:1.0"))
        .project("pinned/Pinned", &items("Web"))
        .import("pinned/Directory.Packages.props", &(properties(PINNING) + &items("=Web:1.0")));
    let resolved = solution.run(&["graph"]).exits(0).json();
    restore(&solution, "--force");
    for project in projects {
        assert_eq!(in_graph(&resolved, project), in_lock(&lock(&solution, project)), "{project}");
    }

    solution.run(&["fix"]).exits(0);
    let rewritten = projects.map(|project| lock(&solution, project));
    restore(&solution, "--locked-mode");
    for project in projects {
        std::fs::remove_file(solution.sandbox.path(project).join("packages.lock.json")).unwrap();
    }
    restore(&solution, "--force");
    for (project, rewritten) in projects.iter().zip(rewritten) {
        assert_eq!(rewritten, lock(&solution, project), "{project}");
    }
    solution.run(&["check", "--strict"]).exits(0);
}

#[test]
#[ignore = "needs dotnet"]
fn dotnet_writes_a_lockfile_that_cannot_be_made_exactly_but_only_with_consent() {
    let solution = solution(&["App"]);
    solution.project("App", &items("Web:1.0"));
    let image = r#""Image": { "type": "Transitive", "resolved": "1.5.0" }"#;
    let web = r#""Web": { "type": "Direct", "requested": "[1.0.0, )", "resolved": "1.0.0" }"#;
    let odd =
        format!(r#"{{ "version": 1, "dependencies": {{ "net8.0": {{ {web}, {image} }} }} }}"#);
    solution.sandbox.write("App/packages.lock.json", &odd);
    run(&solution, solution.command(&["fix"])).exits(1);
    assert_eq!(lock(&solution, "App"), odd);
    run(&solution, solution.command(&["fix", "--allow-builds"])).exits(0);
    assert!(in_lock(&lock(&solution, "App")).contains("Image 2.0.0"));
    restore(&solution, "--locked-mode");
}

fn in_graph(graph: &Value, project: &str) -> BTreeSet<String> {
    let field = |package: &Value, key: &str| package[key].as_str().unwrap().to_owned();
    let packages = graph["packages"].as_array().unwrap().iter();
    let own = packages.filter(|package| field(package, "file").starts_with(&format!("{project}/")));
    own.map(|package| format!("{} {}", field(package, "name"), field(package, "version"))).collect()
}

fn in_lock(lock: &str) -> BTreeSet<String> {
    let lock: Value = serde_json::from_str(lock).unwrap();
    let targets = lock["dependencies"].as_object().unwrap().values();
    let entries = targets.flat_map(|entries| entries.as_object().unwrap());
    entries
        .filter_map(|(name, entry)| Some(format!("{name} {}", entry["resolved"].as_str()?)))
        .collect()
}
