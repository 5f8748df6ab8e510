//! `fix --test`. A POM needs no tool to be fixed, so most of these have a shell line for their tests.

use std::fs;
use std::io::Write;
use std::process::{Command, Stdio};
use std::time::Duration;

use super::project::{Project, modules, needs, parent, pom, property};
use crate::support::{self, Run};

/// A project that declares each of these artifacts at 1.0. Each is fixed in 1.1.
fn declaring(artifacts: &[&str], later: &str) -> Project {
    let project = Project::with_flaws(&Vec::from_iter(artifacts.iter().map(|&name| (name, "1.1"))));
    let at =
        |version| artifacts.iter().map(|name| format!("{name}:{version} ")).collect::<String>();
    project.publish_all(&at("1.0")).publish_all(&at("1.1")).publish_all(later);
    project.module("", &[&needs(&at("1.0"))]);
    project
}

/// A shell condition: the POM declares `artifact:version`.
fn has(id: &str) -> String {
    let (artifact, version) = id.split_once(':').unwrap();
    format!("grep -q '>{artifact}</artifactId><version>{version}<' pom.xml")
}

/// `fix` with this script for its tests.
fn command(project: &Project, script: &str) -> Command {
    support::write(&project.sandbox.scratch("test.sh"), script);
    let mut command = project.sandbox.command(&["fix", "--test", ". $OUTSIDE/test.sh"]);
    command.env("OUTSIDE", project.sandbox.scratch(""));
    command
}

fn fix(project: &Project, script: &str) -> Run {
    Run::of(&mut command(project, script))
}

#[test]
fn a_plan_that_passes_is_tested_once_after_the_untouched_files() {
    let project = declaring(&["a", "b", "c"], "");
    let run = fix(&project, "grep -c '>1.1<' pom.xml >> $OUTSIDE/seen; true").exits(0);
    assert_eq!(fs::read_to_string(project.sandbox.scratch("seen")).unwrap(), "0\n3\n");
    assert!(run.stdout.contains("passes with these steps (2 runs)."), "{}", run.stdout);
}

#[test]
fn a_step_below_another_is_applied_with_it_as_check_printed_them() {
    let project = declaring(&["a", "b"], "");
    for version in ["1.0", "1.1"] {
        project.publish(&format!("a:{version}"), &[&needs("b:1.0")]);
    }
    project.run(&["fix", "-v"]).exits(0).logs(&["pom.xml: 2 steps: kept"]);
}

#[test]
fn tests_that_fail_before_any_fix_are_an_error_with_their_output() {
    let project = declaring(&["a"], "");
    let before = project.sandbox.read("pom.xml");
    let run = fix(&project, r"printf '\033[31mno database\033[0m\n'; exit 3").exits(2);
    run.logs(&["the tests fail before any fix"]);
    assert!(run.stderr.contains("test.sh` exited with 3\n  | no database\n"), "{}", run.stderr);
    assert_eq!(project.sandbox.read("pom.xml"), before);
    project.run(&["fix", "--test", " "]).exits(2).logs(&["it is blank"]);
}

#[test]
fn the_steps_at_fault_take_other_targets_or_are_left_out() {
    let project = declaring(&["a", "b", "c", "d", "e"], "b:1.2 d:1.2");
    let script = format!(
        "if {}; then echo 'b is broken'; exit 1; fi\n{} || {{ echo 'Error: d has no run()'; exit 1; }}",
        has("b:1.1"),
        has("d:1.0")
    );
    let run = fix(&project, &script).exits(1);
    assert_eq!(project.packages(""), "a:1.1 b:1.2 c:1.1 d:1.0 e:1.1");
    insta::assert_snapshot!(run.stdout);
}

#[test]
fn steps_that_pass_only_together_are_kept_when_a_third_is_at_fault() {
    let project = declaring(&["a", "b", "c"], "");
    let [a, b, c] = ["a:1.0", "b:1.0", "c:1.0"].map(has);
    fix(&project, &format!("{b} && if {a}; then {c}; else ! {c}; fi")).exits(1);
    assert_eq!(project.packages(""), "a:1.1 b:1.0 c:1.1");
}

#[test]
fn the_search_leaves_a_series_and_then_a_line_that_keeps_failing() {
    let project = declaring(&["a"], "a:1.1.1 a:1.1.2 a:1.1.3 a:1.2 a:1.3 a:1.4 a:2.0");
    let page = fix(&project, &format!("{} || {}", has("a:1.0"), has("a:2.0"))).exits(0).stdout;
    assert!(page.contains("a 1.0 -> 1.1, 1.1.1, 1.1.2, 1.2, 1.3 (upgrade): `"), "{page}");
    assert_eq!(project.packages(""), "a:2.0");
}

#[test]
fn a_version_that_a_parent_sets_takes_its_next_target_too() {
    let project = Project::with_flaws(&[("a", "1.1")]);
    project.publish_all("a:1.0 a:1.1 a:1.2");
    project.module("", &[&modules(&["part"]), &property("v", "1.0")]);
    project.module("part", &[&parent("app:1"), &needs("a:${v}")]);
    fix(&project, "! grep -q '<v>1.1<' pom.xml").exits(0);
    assert_eq!(project.packages("part"), "a:1.2");
}

#[test]
fn nothing_that_the_tests_write_is_kept_or_seen_by_their_next_run() {
    let project = declaring(&["a"], "");
    let large = vec![b'x'; 5 << 20];
    project.sandbox.write("large.bin", &large).write("src/Main.java", "").write("tool.jar.txt", "");
    project.sandbox.write(".gitignore", "*.txt\n").write("ignored.txt", "");
    let git = |line: &str| {
        Run::of(Command::new("sh").args(["-c", line]).current_dir(project.sandbox.path("")))
            .exits(0)
    };
    git("git init -q && git add -f pom.xml tool.jar.txt && git config my.token secret && \
         git -c user.name=t -c user.email=t@t.invalid commit -qm start && git tag v1");
    let real = project.sandbox.path("").canonicalize().unwrap();
    let script = "set -e; test ! -e built; test ! -e ignored.txt; test -f tool.jar.txt; \
                  test -f src/Main.java; test $(git describe --tags) = v1; \
                  test -z \"$(git config my.token)$GITHUB_TOKEN$GITLAB_TOKEN\"; git tag made; \
                  touch built $WORKSPACE/elsewhere; echo >> large.bin; echo '<!-- test -->' >> pom.xml";
    let line = format!("{script}; touch {}/named", real.display());
    let mut command = project.sandbox.command(&["fix", "--test", &line]);
    command.envs([("GITHUB_TOKEN", "secret"), ("GITLAB_TOKEN", "secret")]).env("WORKSPACE", real);
    Run::of(&mut command).exits(0);

    assert_eq!(project.packages(""), "a:1.1");
    assert!(!project.sandbox.read("pom.xml").contains("<!--"));
    assert!(fs::read(project.sandbox.path("large.bin")).unwrap() == large);
    assert!(
        ["built", "elsewhere", "named"].iter().all(|name| !project.sandbox.path(name).exists())
    );
    assert_eq!(git("git tag").stdout, "v1\n");
}

/// Waits until each process whose id the tests have noted has ended.
#[track_caller]
fn assert_all_end(project: &Project) {
    let ids = fs::read_to_string(project.sandbox.scratch("ids")).unwrap();
    assert!(!ids.is_empty());
    for id in ids.lines() {
        // Where nothing reaps orphans, an ended one stays as a zombie.
        let has_ended = || {
            let status = fs::read_to_string(format!("/proc/{id}/stat"));
            status.is_err() || status.is_ok_and(|status| status.contains(") Z "))
        };
        let mut waits = (0..500).map(|_| std::thread::sleep(Duration::from_millis(20)));
        assert!(has_ended() || waits.any(|()| has_ended()), "process {id} still runs");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn tests_that_hang_have_failed_and_no_run_leaves_a_process() {
    let project = declaring(&["a"], "");
    let script = format!("sleep 600 & echo $! >> $OUTSIDE/ids; {} || wait", has("a:1.0"));
    let page = Run::of(command(&project, &script).arg("--test-seconds=3")).exits(1).stdout;
    assert!(page.contains("did not finish within --test-seconds 3"), "{page}");
    assert_eq!(project.packages(""), "a:1.0");
    assert_all_end(&project);
}

#[test]
#[cfg(target_os = "linux")]
fn an_interrupt_ends_the_tests_with_all_that_they_started() {
    let project = declaring(&["a"], "");
    let (started, temporary) = (project.sandbox.scratch("started"), project.sandbox.scratch("tmp"));
    fs::create_dir(&temporary).unwrap();
    // One process has lost its parent, one has left the group, and none heeds a request to end.
    let script = format!(
        "{} && exit; trap '' TERM INT; (sleep 600 & echo $! >> $OUTSIDE/ids)\n\
         setsid sleep 600 & echo $! >> $OUTSIDE/ids; touch $OUTSIDE/started; wait",
        has("a:1.0")
    );
    let mut command = command(&project, &script);
    let mut child = command.env("TMPDIR", &temporary).stderr(Stdio::null()).spawn().unwrap();
    while !started.exists() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(20));
    }
    Run::of(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())])).exits(0);
    assert_eq!(child.wait().unwrap().code(), Some(2));
    assert_all_end(&project);
    assert_eq!(project.packages(""), "a:1.0");
    assert!(temporary.read_dir().unwrap().next().is_none());
}

/// Publishes an artifact with a JAR that holds one empty file.
fn publish_jar(project: &Project, id: &str, dependencies: &str, file: &str) {
    project.publish(id, &[&needs(dependencies)]);
    let mut jar = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    jar.start_file(file, zip::write::SimpleFileOptions::default()).unwrap();
    jar.flush().unwrap();
    let (name, version) = id.split_once(':').unwrap();
    let path = project.repository().join(format!("test/{name}/{version}/{name}-{version}.jar"));
    support::write(&path, jar.finish().unwrap().into_inner());
}

#[test]
#[ignore = "needs mvn and a Maven repository"]
fn an_override_replaces_the_upgrade_that_fails_mavens_tests() {
    let project = Project::with_flaws(&[("log", "1.2")]);
    publish_jar(&project, "log:1.0", "", "log.txt");
    publish_jar(&project, "log:1.2", "", "log.txt");
    publish_jar(&project, "web:1.0", "log:1.0", "page.txt");
    publish_jar(&project, "web:1.1", "log:1.2", "renamed.txt");
    let release = "<properties><maven.compiler.source>8</maven.compiler.source>\
                   <maven.compiler.target>8</maven.compiler.target></properties>";
    let app = pom("app:1", &[release, &needs("web:1.0"), &project.repositories()]);
    project.sandbox.write("pom.xml", app.replace(">pom<", ">jar<")).write(
        "src/test/java/PageTest.java",
        r#"public class PageTest {
             public void testPage() throws Exception { getClass().getResource("/page.txt").openStream(); }
           }"#,
    );
    // Maven's plugins stay here between runs.
    let local = support::repo("target/maven-tests");
    fs::remove_dir_all(local.join("test")).ok();
    let line = "mvn -B -q -Dmaven.repo.local=$LOCAL -DforkMode=never test";
    let mut command = project.sandbox.command(&["fix", "--test", line]);
    command.env("LOCAL", local).env("MAVEN_OPTS", "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC");
    let page = Run::of(&mut command).exits(0).stdout;
    assert!(page.contains("Undone\n  test:web 1.0 -> 1.1 (upgrade): `mvn"), "{page}");
    assert_eq!(project.packages(""), "log:1.2 web:1.0");
    assert!(!project.sandbox.path("target").exists());
}
