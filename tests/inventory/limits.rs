//! Input past the stated limits is refused, in little memory.

use std::process::Command;

use crate::support::{Run, Sandbox};

/// Runs with 256 MiB for data, where the shell can set that.
#[track_caller]
fn refused_in_little_memory(sandbox: &Sandbox, message: &str) {
    refused_by(sandbox, "graph", message);
}

#[track_caller]
fn refused_by(sandbox: &Sandbox, command: &str, message: &str) {
    let mut command = sandbox.command(&[command, "--offline"]);
    if cfg!(target_os = "linux") {
        let mut capped = Command::new("sh");
        capped
            .args(["-c", "ulimit -d 262144 && exec \"$@\"", "sh"])
            .arg(command.get_program())
            .args(command.get_args());
        capped
            .envs(command.get_envs().filter_map(|it| Some((it.0, it.1?))))
            .current_dir(sandbox.path(""));
        capped.env("RAYON_NUM_THREADS", "2");
        command = capped;
    }
    let run = Run::of(&mut command).exits(2);
    assert!(run.stderr.contains(message), "no `{message}` in: {}", run.stderr);
}

#[test]
fn a_file_that_is_too_large() {
    let sandbox = Sandbox::new();
    std::fs::File::create(sandbox.path("yarn.lock")).unwrap().set_len(1 << 30).unwrap();
    refused_in_little_memory(&sandbox, "yarn.lock: it is larger than the limit of 128 MiB");
    sandbox.write("composer.lock", format!("{{\"packages\": [{}0]}}", "0,".repeat(4_000_001)));
    refused_in_little_memory(&sandbox, "composer.lock: it has more than the limit");
}

#[test]
fn too_many_entries() {
    let pins: String =
        (0..250_001).map(|number| format!("g:a{number}:1=runtimeClasspath\n")).collect();
    for (file, text, message) in [
        ("gradle.lockfile", pins + "empty=\n", "250000 entries"),
        ("bun.lock", "{\"a\":".repeat(1_000_001), "1000000 lists or tables"),
        ("uv.lock", "[[package]]\n".repeat(125_001), "250000 TOML lists and tables"),
        ("yarn.lock", "a:\n".repeat(1_000_001), "1000000 lines"),
        ("a.cdx.xml", "<a/>".repeat(2_000_001), "2000000 tags"),
    ] {
        let message = format!("{file}: it has more than the limit of {message}");
        refused_in_little_memory(Sandbox::new().write(file, text), &message);
    }
}

#[test]
fn a_manifest_with_too_many_dependencies() {
    let names: Vec<_> = (0..250_001).map(|number| format!(r#""a{number}":"^1""#)).collect();
    let sandbox = Sandbox::new();
    sandbox.write("package.json", format!(r#"{{"dependencies":{{{}}}}}"#, names.join(",")));
    refused_by(&sandbox, "check", "limit of 250000 entries in one table");
}

#[test]
fn a_policy_that_is_too_large() {
    let statement = r#"{"vulnerability":{"name":"A"},"status":"fixed"}"#;
    let vex = format!(
        r#"{{"@context":"https://openvex.dev/ns","timestamp":"2026-08-01","statements":[{}]}}"#,
        [statement].repeat(100_001).join(",")
    );
    for (file, text, message) in [
        ("kevgraph.toml", "[[waiver]]\n".repeat(125_001), "limit of 250000 TOML lists"),
        (
            "kevgraph.toml",
            format!("exclude = [{}]", "'a',".repeat(10_001)),
            "limit of 10000 entries",
        ),
        ("vex.json", vex, "limit of 100000 waivers and statements"),
        ("vex.json", "[],".repeat(1_000_001), "limit of 1000000 lists"),
    ] {
        let sandbox = Sandbox::new();
        refused_by(
            sandbox.write("kevgraph.toml", "vex = ['vex.json']").write(file, text),
            "check",
            message,
        );
    }
}

#[test]
#[cfg(target_os = "linux")]
fn running_out_of_memory_within_the_limits_is_exit_2() {
    let text = format!("{{\"packages\": [{}0]}}", "{\"a\":0},".repeat(900_000));
    refused_in_little_memory(Sandbox::new().write("composer.lock", text), "memory allocation");
}

#[test]
fn nesting_that_is_too_deep() {
    let nest = |open: &str, inner: &str, close: &str, depth| {
        [&open.repeat(depth), inner, &close.repeat(depth)].concat()
    };
    let dotted = format!("{{{}a=", "a.".repeat(78));
    for (file, text, message) in [
        (
            "package-lock.json",
            nest(r#"{"dependencies":{"a":"#, "{}", "}}", 50_000),
            "limit of 128 levels",
        ),
        ("composer.lock", nest(r#"{"a":"#, "1", "}", 200), "limit of 128 levels"),
        ("bun.lock", nest("[", "1", "]", 50_000), "nesting depth"),
        ("pnpm-lock.yaml", nest("- ", "a", "", 50_000), "limit of 128 levels"),
        ("pnpm-lock.yaml", nest("[", "a", "]", 50_000), "limit"),
        ("uv.lock", format!("a={}", nest("[", "1", "]", 50_000)), "uv.lock:1: invalid TOML"),
        ("uv.lock", nest("a.", "a=1", "", 50_000), "uv.lock:1: invalid TOML"),
        ("uv.lock", format!("a={}", nest(&dotted, "1", "}", 79)), "limit of 128 levels"),
        ("a.cdx.xml", nest("<a>", "", "</a>", 50_000), "limit of 128 levels"),
    ] {
        // With a second file, reading happens on a worker thread, whose stack is smaller.
        refused_in_little_memory(
            Sandbox::new().write(file, text).write("requirements.txt", ""),
            message,
        );
    }
}

#[test]
fn yaml_aliases_that_multiply() {
    let levels =
        (1..30).map(|it| format!("a{it}: &a{it} [{}]\n", format!("*a{},", it - 1).repeat(9)));
    let text = format!("lockfileVersion: '9.0'\na0: &a0 x\n{}", levels.collect::<String>());
    refused_in_little_memory(
        Sandbox::new().write("pnpm-lock.yaml", text),
        "aliases expand past the limit",
    );
}

#[test]
fn xml_entities() {
    let text = r#"<!DOCTYPE bom [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><bom>&b;</bom>"#;
    refused_in_little_memory(Sandbox::new().write("a.cdx.xml", text), "declares XML entities");
}
