//! The wheel and the npm packages, installed from their files alone.

use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::json;
use sha2::{Digest, Sha256};

use crate::manual::files;
use crate::project::{assert_has, commit, commit_folder, project};
use crate::server::Server;
use crate::services::{script, tool};
use crate::support::{Run, Sandbox, repo, write};

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Runs the real script and maturin. Cargo's part is to hand over this binary and compile nothing.
fn build_packages(sandbox: &Sandbox, binary: &Path) -> PathBuf {
    let (copy, out) = (sandbox.scratch("target/debug/kevgraph"), sandbox.scratch("dist"));
    fs::create_dir_all(copy.parent().unwrap()).unwrap();
    // Without its symbols it is half the size, and so packs and installs in half the time.
    Run::of(Command::new("strip").arg(binary).arg("-o").arg(&copy)).exits(0);
    let id =
        Run::of(Command::new(env!("CARGO")).arg("pkgid").current_dir(repo(""))).exits(0).stdout;
    let artifact = json!({
        "reason": "compiler-artifact", "package_id": id.trim(), "manifest_path": repo("Cargo.toml"),
        "target": { "kind": ["bin"], "crate_types": ["bin"], "name": "kevgraph", "src_path": repo("src/main.rs") },
        "profile": { "opt_level": "0", "debug_assertions": true, "overflow_checks": true, "test": false },
        "features": [], "filenames": [copy], "executable": copy, "fresh": true,
    });
    let cargo = sandbox.scratch("stand-in/cargo");
    script(
        &cargo,
        &format!("[ \"$1\" = rustc ] || exec '{}' \"$@\"\necho '{artifact}'", env!("CARGO")),
    );
    let mut build = Command::new(repo("scripts/build_packages.py"));
    build.args(["--profile", "dev", "--out"]).arg(&out).env("CARGO", &cargo);
    build.env("PATH", format!("{}:{}", sandbox.scratch("stand-in").display(), env("PATH")));
    Run::of(build.env("CARGO_TARGET_DIR", sandbox.scratch("target"))).exits(0);
    out
}

fn env(name: &str) -> String {
    std::env::var(name).unwrap()
}

#[test]
#[ignore = "needs maturin, uv, npm and pre-commit"]
fn each_package_installs_without_rust_or_an_index_and_runs_the_gate() {
    let sandbox = project(&["jquery@3.2.1"]);
    let packages = build_packages(&sandbox, Path::new(env!("CARGO_BIN_EXE_kevgraph")));
    let tried = Run::of(Command::new(repo("scripts/try-packages")).arg(&packages)).exits(0).stdout;
    assert_eq!(tried.matches("ok: ").count(), 5, "{tried}");
    the_hook_takes_its_releases_wheel(&sandbox, &files(&packages, "whl")[0]);
}

fn the_hook_takes_its_releases_wheel(sandbox: &Sandbox, wheel: &Path) {
    let (server, hooks) = (Server::start(), sandbox.scratch("hooks"));
    for file in
        [".pre-commit-hooks.yaml", "Cargo.toml", "pyproject.toml", "packaging/wheel_backend.py"]
    {
        write(&hooks.join(file), fs::read(repo(file)).unwrap());
    }
    let (origin, released) = (server.url("/o/kevgraph.git"), commit_folder(&hooks));
    let config = json!({ "repos": [{ "repo": origin, "rev": released, "hooks": [{ "id": "kevgraph-wheel" }] }] });
    sandbox.write(".pre-commit-config.yaml", config.to_string());
    commit(sandbox);

    let publish = |name: &str, content: &[u8]| {
        let path = format!("/o/kevgraph/releases/download/v{VERSION}/{name}");
        server.state().files.insert(path, content.to_vec());
    };
    let run_hook = || {
        let mut hook = tool(sandbox, "pre-commit", &["run", "--all-files"]);
        // The server has only the release; git is sent to the folder.
        hook.env("GIT_CONFIG_COUNT", "1").env("GIT_CONFIG_VALUE_0", &origin);
        hook.env("GIT_CONFIG_KEY_0", format!("url.{}.insteadOf", hooks.display()));
        hook.env("PRE_COMMIT_HOME", sandbox.scratch("cache")).env("PIP_NO_INDEX", "1");
        Run::of(hook.env("PATH", env("PATH")))
    };
    let (name, content) = (wheel.file_name().unwrap().to_str().unwrap(), fs::read(wheel).unwrap());
    let digest: String =
        Sha256::digest(&content).iter().map(|byte| format!("{byte:02x}")).collect();
    publish("SHA256SUMS", format!("{digest}  {name}\n").as_bytes());
    publish(name, b"altered");

    publish("COMMIT", b"another commit\n");
    assert_has(&run_hook().exits(3).stdout, "No matching distribution found for maturin");
    publish("COMMIT", format!("{released}\n").as_bytes());
    assert_has(&run_hook().exits(3).stdout, "does not match the checksum");
    publish(name, &content);
    assert_has(&run_hook().exits(1).stdout, "CVE-2020-11023");
}

/// The launcher as npm installs it, beside a binary that is this script.
struct Launcher {
    sandbox: Sandbox,
    platform: String,
}

impl Launcher {
    fn beside(body: &str) -> Self {
        let ask = ["--print", "`@kevgraph/${process.platform}-${process.arch}`"];
        let package = Run::of(Command::new("node").args(ask)).exits(0).stdout.trim().to_owned();
        let (sandbox, platform) = (Sandbox::new(), format!("node_modules/{package}"));
        let manifest = json!({ "version": VERSION, "optionalDependencies": { package: VERSION } });
        sandbox
            .write("launcher.js", fs::read(repo("packaging/launcher.js")).unwrap())
            .write("package.json", manifest.to_string())
            .write(&format!("{platform}/package.json"), json!({ "version": VERSION }).to_string());
        script(&sandbox.path(&format!("{platform}/kevgraph")), body);
        Self { sandbox, platform }
    }

    fn command(&self) -> Command {
        tool(&self.sandbox, "node", &["launcher.js"])
    }

    #[track_caller]
    fn cannot_judge(&self, message: &str) {
        Run::of(&mut self.command()).exits(2).logs(&["error: ", message]);
    }
}

#[test]
#[ignore = "needs Node"]
fn the_launcher_passes_on_arguments_exit_codes_and_signals() {
    let launcher = Launcher::beside(r#"echo "$2"; exit "$1""#);
    for code in [0, 1, 2] {
        let run = Run::of(launcher.command().args([&code.to_string(), "--a 'b' $c"])).exits(code);
        assert_eq!(run.stdout, "--a 'b' $c\n");
    }
    let launcher = Launcher::beside(r#"kill -s "$1" $$"#);
    for (name, number) in [("TERM", 15), ("KILL", 9)] {
        assert_eq!(launcher.command().arg(name).status().unwrap().signal(), Some(number));
    }

    let launcher = Launcher::beside("trap 'kill $!; exit 7' TERM; sleep 30 & echo ready; wait");
    let mut running = launcher.command().stdout(Stdio::piped()).spawn().unwrap();
    BufReader::new(running.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
    Run::of(Command::new("sh").args(["-c", &format!("kill {}", running.id())])).exits(0);
    assert_eq!(running.wait().unwrap().code(), Some(7));
}

#[test]
#[ignore = "needs Node"]
fn a_failure_of_the_launcher_is_never_a_verdict() {
    let launcher = Launcher::beside("exit 0");
    let Launcher { sandbox, platform } = &launcher;
    fs::remove_file(sandbox.path(&format!("{platform}/kevgraph"))).unwrap();
    launcher.cannot_judge("cannot be started");
    sandbox.write(&format!("{platform}/package.json"), r#"{ "version": "0.0.1" }"#);
    launcher.cannot_judge("install both again");
    fs::remove_dir_all(sandbox.path(platform)).unwrap();
    launcher.cannot_judge("is not installed");
    sandbox.write("package.json", r#"{ "optionalDependencies": {} }"#);
    launcher.cannot_judge("has no binary for");
}
