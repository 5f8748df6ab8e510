//! A project that has the same lockfile as the real one, and none of its code.
//!
//! A Gemfile and a gemspec are programs. But a lockfile records all that they declared, so plain
//! ones can be written from it, for Bundler to run in their place.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use itertools::Itertools;
use tempfile::TempDir;

use super::sections::{Entry, Section, Sections, Spec};
use crate::fix::Job;

pub(super) struct StandIn {
    /// Inside the project, so that a version manager picks the project's Ruby.
    folder: TempDir,
    pub(super) lockfile: PathBuf,
    pub(super) gemfile: String,
}

impl StandIn {
    pub(super) fn write(&Job { scratch, graph, .. }: &Job, real: &Sections) -> Result<Self> {
        let project = graph.file.with_file_name("");
        let folder =
            tempfile::Builder::new().prefix(".bundler").tempdir_in(scratch.path(&project))?;
        let name = folder.path().file_name().context("the folder has no name")?;
        let lockfile = project.join(name).join("Gemfile.lock");
        let stand_in = Self { gemfile: gemfile(real)?, lockfile, folder };

        let mut sections = Sections(real.0.clone());
        for (index, section) in sections.0.iter_mut().enumerate() {
            if section.is_from_gemspecs() {
                for (number, spec) in section.specs().iter().enumerate() {
                    stand_in
                        .add(&format!("{}/{number}.gemspec", gems_folder(index)), &gemspec(spec))?;
                }
                section.title = "PATH".to_owned();
                let specs =
                    section.lines.iter().skip_while(|line| line.trim() != "specs:").cloned();
                let remote = format!("  remote: {}", gems_folder(index));
                section.lines = [remote].into_iter().chain(specs).collect();
            }
        }
        stand_in.add("Gemfile.lock", &sections.to_string())?;
        let settings = scratch.read(&project.join(".bundle/config"))?;
        stand_in.add(".bundle/config", &settings_of_sources(&settings))?;
        Ok(stand_in)
    }

    pub(super) fn add(&self, path: &str, text: &str) -> Result<()> {
        let path = self.folder.path().join(Path::new(path));
        path.parent().map(fs::create_dir_all).transpose()?;
        Ok(fs::write(path, text)?)
    }
}

fn gems_folder(section: usize) -> String {
    format!("gems-{section}")
}

/// The mirrors and logins. Any other setting may lead Bundler back to the project's files.
fn settings_of_sources(settings: &str) -> String {
    let is_of_source = |line: &&str| {
        let key = line.split(": ").next().unwrap_or_default();
        key.contains("__") && !key.starts_with("BUNDLE_LOCAL__")
    };
    ["---"]
        .into_iter()
        .chain(settings.lines().filter(is_of_source))
        .map(|line| format!("{line}\n"))
        .collect()
}

fn gemfile(lockfile: &Sections) -> Result<String> {
    let sections = lockfile.0.iter().enumerate();
    let sources =
        sections.filter(|(_, section)| section.title == "GEM" || section.is_from_gemspecs());
    let sources = sources.map(|(index, section)| (index, section, section.specs())).collect_vec();
    let declared = lockfile.entries("DEPENDENCIES").collect_vec();
    let declared_from = |specs: &[Spec]| {
        let is_there = |entry: &&Entry| specs.iter().any(|spec| spec.name == entry.name);
        declared.iter().filter(is_there).copied().collect_vec()
    };

    // The lockfile does not say which source is the default, but a gem with no `!` is from it.
    let servers = sources.iter().filter(|(_, section, _)| section.title == "GEM");
    let default = servers.max_by_key(|(_, _, specs)| {
        let gems = declared_from(specs);
        (gems.iter().any(|gem| !gem.has_own_source), gems.is_empty())
    });
    let remotes = default.iter().flat_map(|(_, section, _)| section.remotes()).collect_vec();
    // The last `source` of a Gemfile is asked first.
    let mut lines =
        remotes.iter().rev().map(|remote| format!("source {}", quote(remote))).collect_vec();

    for gem in &declared {
        let source =
            sources.iter().find(|(.., specs)| specs.iter().any(|spec| spec.name == gem.name));
        let mut words = arguments(*gem);
        let specs =
            source.iter().flat_map(|(.., specs)| specs).filter(|spec| spec.name == gem.name);
        let platforms = platforms(gem.name, &specs.collect_vec(), lockfile);
        words.extend(platforms.map(|names| format!("platforms: [{names}]")));
        if gem.has_own_source {
            let own = source.map(|&(index, section, _)| source_option(gem.name, index, section));
            words.push(own.with_context(|| needs_gemfile(gem.name))??);
        }
        lines.push(format!("gem {}", words.join(", ")));
    }
    Ok(lines.join("\n") + "\n")
}

fn source_option(gem: &str, index: usize, section: &Section) -> Result<String> {
    if section.is_from_gemspecs() {
        return Ok(format!("path: {}", quote(&gems_folder(index))));
    }
    let remotes = section.remotes().collect_vec();
    ensure!(remotes.len() == 1, needs_gemfile(gem));
    Ok(format!("source: {}", quote(remotes[0])))
}

fn needs_gemfile(gem: &str) -> String {
    format!("only the Gemfile says where {gem} comes from; --allow-builds lets Bundler run it")
}

/// The platforms that a declared gem must be limited to, going by what is locked of it.
fn platforms(name: &str, specs: &[&Spec], lockfile: &Sections) -> Option<&'static str> {
    let is_only_for = |words: &[&str]| {
        let fits = |platform: &str| words.iter().any(|word| platform.contains(word));
        specs.iter().all(|spec| spec.platform.is_some_and(fits))
    };
    match specs {
        // Bundler itself is never locked.
        [] if name == "bundler" => None,
        // It is for a platform that the lockfile does not serve.
        [] if lockfile.entries("PLATFORMS").any(|entry| entry.name.contains("java")) => {
            Some(":mswin")
        }
        [] => Some(":jruby"),
        _ if is_only_for(&["java"]) => Some(":jruby"),
        _ if is_only_for(&["mingw", "mswin"]) => Some(":mingw, :x64_mingw, :mswin"),
        _ => None,
    }
}

fn gemspec(Spec { name, version, platform, needs }: &Spec) -> String {
    let fields = [("name", *name), ("version", version), ("summary", name), ("author", name)];
    let fields = fields.into_iter().chain(platform.map(|platform| ("platform", platform)));
    let fields = fields.map(|(field, value)| format!("  spec.{field} = {}\n", quote(value)));
    let needs =
        needs.iter().map(|need| format!("  spec.add_dependency {}\n", arguments(*need).join(", ")));
    format!("Gem::Specification.new do |spec|\n{}end\n", fields.chain(needs).join(""))
}

/// The name and the clauses, as Ruby's strings.
fn arguments(entry: Entry) -> Vec<String> {
    [entry.name].into_iter().chain(entry.clauses()).map(quote).collect()
}

/// Nothing between single quotes is run.
pub(super) fn quote(text: &str) -> String {
    format!("'{}'", text.replace('\\', r"\\").replace('\'', r"\'"))
}
