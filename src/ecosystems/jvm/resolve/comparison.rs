//! Compares the resolver with the real `mvn dependency:tree`.
//!
//! `MAVEN_COMPARISON=all` takes the whole corpus instead of a sample, and keeps Maven's answers
//! in `target/maven-trees`, or in the folder that `MAVEN_TREES` names.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::*;
use crate::ecosystems::jvm::maven_tree;
use crate::syntax::{SourceFile, text};
use crate::system::progress::{Progress, Task, Unit};

const REAL: [&str; 3] =
    ["google__gson", "mikuhuyo__wanxin-p2p", "spring-petclinic__spring-petclinic-microservices"];

/// Shows no progress.
struct Quiet;

impl Progress for Quiet {
    fn start(&self, _: &str, _: Unit, _: Option<u64>) -> Box<dyn Task> {
        Box::new(Quiet)
    }

    fn warn(&self, _: &str) {}
}

impl Task for Quiet {
    fn advance(&self, _: u64) {}
}

fn projects(corpus: &Path, all: bool) -> Vec<PathBuf> {
    let folders = std::fs::read_dir(corpus.join("maven")).unwrap().map(|it| it.unwrap().path());
    // The corpus lacks the modules of these, and Maven would run the extensions of those.
    let plain = folders.filter(|folder| {
        let pom = text::read(&folder.join("pom.xml")).unwrap();
        !pom.contains("<modules>") && !pom.contains("<extension")
    });
    let plain = plain.collect::<BTreeSet<_>>().into_iter().step_by(2);
    let real = REAL.iter().filter(|_| all).map(|name| corpus.join("real").join(name));
    real.chain(plain.take(if all { 95 } else { 1 })).collect()
}

#[test]
#[ignore = "needs ../shared, mvn and a Maven repository"]
fn trees_agree_with_maven() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let all = std::env::var("MAVEN_COMPARISON").is_ok_and(|value| value == "all");
    let trees =
        std::env::var_os("MAVEN_TREES").map_or(root.join("target/maven-trees"), PathBuf::from);
    let projects = projects(&root.join("../shared/corpus"), all);
    let script = Command::new(root.join("tests/ecosystems/jvm/trees.sh"))
        .arg(&trees)
        .args(&projects)
        .status();
    assert!(script.unwrap().success());

    let today = jiff::civil::date(2026, 8, 22);
    let dir = trees.join("cache");
    let options = crate::db::Options { dir, feeds: None, osv_api: None, offline: false, today };
    let repository = Repository::new(None, &options, std::time::Duration::MAX, &Quiet);
    let (mut compared, mut agreed, mut unnumbered, mut differences) = (0, 0, 0, Vec::new());
    for project in &projects {
        let name = project.file_name().unwrap().to_str().unwrap();
        let log = trees.join(format!("{name}.log"));
        let log = SourceFile::new(&log, text::read(&log).unwrap());
        if !log.text.contains("BUILD SUCCESS") && !REAL.contains(&name) {
            println!("{name}: Maven cannot resolve it");
            continue;
        }
        compared += 1;
        let tree = FileTree::new(&trees.join(name));
        let reactor = Reactor::load(&tree, &["pom.xml".into()]);
        let models = Models::new(&reactor, &repository);
        let modules = maven_tree::modules(&log).unwrap();
        for document in reactor.selected() {
            let model = models.of(document).unwrap();
            let Some(module) = modules.iter().find(|tree| tree[0].name == model.id.name()) else {
                differences.push(format!("{name}: Maven has no tree for {}", model.id));
                continue;
            };
            let theirs = module[1..]
                .iter()
                .map(|line| format!("{}:{}:{}", line.name, line.version, line.scope));
            let artifacts = mediation::resolve(&models, &repository, &model).unwrap().artifacts;
            let ours = artifacts.iter().map(|Artifact { dependency, .. }| {
                format!("{}:{}:{}", dependency.key.name(), dependency.version, dependency.scope)
            });
            let (mut ours, mut theirs): (BTreeSet<_>, BTreeSet<_>) =
                (ours.collect(), theirs.collect());
            // Maven prints the word where it is written, not the version that it stands for.
            let words = module.iter().filter(|line| matches!(line.version, "RELEASE" | "LATEST"));
            for prefix in words.map(|line| format!("{}:", line.name)) {
                assert!(ours.iter().any(|line| line.starts_with(&prefix)), "{name} lacks {prefix}");
                ours.retain(|triple| !triple.starts_with(&prefix));
                theirs.retain(|triple| !triple.starts_with(&prefix));
                unnumbered += 1;
            }
            agreed += ours.intersection(&theirs).count();
            differences.extend(ours.symmetric_difference(&theirs).map(|triple| {
                let side = if ours.contains(triple) { "kevgraph" } else { "Maven" };
                format!("{name} {}: only {side} has {triple}", model.id.artifact)
            }));
        }
    }
    println!(
        "{compared} projects: {agreed} triples agree, {unnumbered} have no number in Maven, {} differ",
        differences.len()
    );
    assert_eq!(repository.finish(), Ok(()));
    assert!(compared >= if all { 63 } else { 1 } && agreed > 0);
    assert!(differences.is_empty(), "{}", differences.join("\n"));
}
