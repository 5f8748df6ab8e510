//! The search for copied software in a large checkout.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::Result;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::measure::Job;
use crate::{Bench, Row};

const FILES: usize = 50_000;
const SCRIPTS: usize = 5_000;
const JARS: usize = 200;
const FILES_PER_FOLDER: usize = 25;
const CLASSES_PER_JAR: usize = 300;
const OTHER_EXTENSIONS: [&str; 8] = ["java", "py", "ts", "go", "c", "md", "css", "png"];
const RUNS: usize = 11;

pub(crate) fn rows(bench: &Bench) -> Result<Vec<Row>> {
    let (checkout, candidates) = checkout(bench)?;
    let check = bench.kevgraph(&checkout, &["check"]).accept(&[1]);
    let list = Job::new("rg", &checkout).args(&["--files", "."]);
    let [check, list] = Job::measure_in_turn([&check, &list], RUNS)?;
    let floor = list.seconds + seconds_to_read_heads(&candidates)?;
    let times = check.seconds / floor;
    let result = format!(
        "{check}; {times:.1} times `rg --files` and reading the first 4 kB of each script and JAR ({:.0} ms)",
        floor * 1e3
    );
    let row = Row::new("A checkout of 50,000 files, with 5,000 scripts and 200 JARs", result);
    Ok(vec![row.goal("at most 3 times, and under 100 MB", times <= 3.0 && check.megabytes < 100.0)])
}

/// A git repository, and its scripts and JARs. One script is an old jQuery.
fn checkout(bench: &Bench) -> Result<(PathBuf, Vec<PathBuf>)> {
    let code =
        "export function total(items) { return items.length; } /* a comment */\n".repeat(150);
    let mut candidates = Vec::new();
    for number in 0..FILES {
        let folder = number / FILES_PER_FOLDER;
        let folder = bench.folder(&format!("checkout/part{}/module{folder}", folder % 40))?;
        let file = |extension: &str| folder.join(format!("file{number}.{extension}"));
        if number % (FILES / SCRIPTS) == 0 {
            let banner = if number == 0 { "/*! jQuery v1.12.4 | a stand-in */" } else { "" };
            fs::write(file("js"), format!("{banner}{code}"))?;
            candidates.push(file("js"));
        } else if number % (FILES / JARS) == 1 {
            write_jar(&file("jar"), number)?;
            candidates.push(file("jar"));
        } else {
            fs::write(file(OTHER_EXTENSIONS[number % OTHER_EXTENSIONS.len()]), "text\n")?;
        }
    }
    let root = bench.folder("checkout")?;
    Job::new("git", &root).args(&["init", "--quiet"]).run()?;
    Job::new("git", &root).args(&["add", "--all"]).run()?;
    Ok((root, candidates))
}

fn write_jar(path: &Path, number: usize) -> Result<()> {
    let (mut jar, options) = (ZipWriter::new(File::create(path)?), SimpleFileOptions::default());
    jar.start_file("META-INF/MANIFEST.MF", options)?;
    jar.write_all(b"Manifest-Version: 1.0\r\n")?;
    jar.start_file(format!("META-INF/maven/com.shop/part{number}/pom.properties"), options)?;
    write!(jar, "groupId=com.shop\nartifactId=part{number}\nversion=1.0\n")?;
    for class in 0..CLASSES_PER_JAR {
        jar.start_file(format!("com/shop/part{number}/Class{class}.class"), options)?;
        jar.write_all(&[0; 200])?;
    }
    Ok(jar.finish().map(drop)?)
}

/// The median of several passes.
fn seconds_to_read_heads(files: &[PathBuf]) -> Result<f64> {
    let mut times = Vec::new();
    for _ in 0..RUNS {
        let started = Instant::now();
        for file in files {
            File::open(file)?.read_exact(&mut [0; 4096])?;
        }
        times.push(started.elapsed().as_secs_f64());
    }
    times.sort_by(f64::total_cmp);
    Ok(times[RUNS / 2])
}
