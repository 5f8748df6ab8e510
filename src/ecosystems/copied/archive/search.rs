//! Goes through an archive and those inside it. A problem with one does not stop the others.

use std::fmt;

use rawzip::ReaderAt;
use tracing::debug;

use super::identify::{Evidence, Identity};
use super::metadata::{Artifact, JarManifest};
use super::zip::{Budget, MAX_DEPTH, Member, Problem, Zip, is_archive_name};
use crate::ecosystems::copied::sighting::{Sighting, has_extension};
use crate::ecosystems::copied::web;
use crate::syntax::text;

pub(super) struct Search {
    pub(super) sightings: Vec<Sighting>,
    /// The places of the archives that hold code and could not be identified.
    pub(super) unidentified: Vec<String>,
    /// The first that was met.
    pub(super) problem: Option<PlacedProblem>,
    budget: Budget,
}

pub(super) struct PlacedProblem {
    /// Empty for the file itself.
    place: String,
    pub(super) cause: Problem,
}

impl fmt::Display for PlacedProblem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let remedy = match self.cause {
            Problem::LfsPointer => "run `git lfs pull`",
            _ => "replace the file, or add it to `exclude`",
        };
        match self.place.as_str() {
            "" => write!(f, "it {}; {remedy}", self.cause),
            place => write!(f, "its {place} {}; {remedy}", self.cause),
        }
    }
}

/// The entries of an archive that are opened.
#[derive(Clone, Copy, PartialEq, Eq)]
enum MemberKind {
    Manifest,
    PomProperties,
    Archive,
    /// Only in a web application, which serves it.
    Script,
}

impl MemberKind {
    fn of(path: &[u8], is_web_application: bool) -> Option<Self> {
        if path.ends_with(b".class") {
            return None;
        }
        let path = String::from_utf8_lossy(path);
        let name = path.rsplit(['/', '\\']).next().unwrap_or_default();
        if name == "pom.properties" && path.contains("META-INF") {
            Some(Self::PomProperties)
        } else if path.replace('\\', "/").eq_ignore_ascii_case("META-INF/MANIFEST.MF") {
            Some(Self::Manifest)
        } else if is_archive_name(name) && !path.starts_with("__MACOSX") {
            Some(Self::Archive)
        } else {
            (is_web_application && web::is_named_after_jquery(name)).then_some(Self::Script)
        }
    }
}

impl Search {
    pub(super) fn new(length: u64) -> Self {
        let budget = Budget::for_file(length);
        Self { sightings: Vec::new(), unidentified: Vec::new(), problem: None, budget }
    }

    /// Searches the archive called `name`. `place` is the way to it, and empty for the file itself.
    pub(super) fn archive(
        &mut self,
        bytes: &dyn ReaderAt,
        length: u64,
        name: &str,
        place: &str,
        depth: usize,
    ) {
        let is_web_application = has_extension(name, &["war"]);
        let kind_of = |path: &[u8]| MemberKind::of(path, is_web_application);
        let mut evidence = Evidence::new(name);
        let opened = Zip::open(bytes, length, &mut self.budget, |path| {
            evidence.note_entry(path);
            kind_of(path).is_some()
        });
        let (zip, members) = match opened {
            Ok(opened) => opened,
            Err(problem) => return self.give_up(name, place, problem),
        };
        for member in &members {
            let outcome = match kind_of(member.path.as_bytes()) {
                Some(MemberKind::Archive) => {
                    self.inner_archive(&zip, member, &inside(place, &member.path), depth + 1);
                    Ok(())
                }
                Some(kind) => self.text_member(&zip, member, kind, place, &mut evidence),
                None => Ok(()),
            };
            if let Err(problem) = outcome {
                self.note(&inside(place, &member.path), problem);
            }
        }
        match evidence.identify() {
            Identity::Holds(sightings) => self.add(sightings, place),
            Identity::Unknown => self.unidentified.push(place.to_owned()),
        }
    }

    fn inner_archive(&mut self, zip: &Zip, member: &Member, place: &str, depth: usize) {
        let name = member.path.rsplit('/').next().unwrap_or_default();
        if depth > MAX_DEPTH {
            return self.give_up(name, place, Problem::TooDeep);
        }
        match zip.unpack(member, &mut self.budget) {
            Ok(bytes) if starts_like_an_archive(&*bytes) => {
                self.archive(&*bytes, member.size(), name, place, depth)
            }
            Ok(_) => debug!("skipped {place}: it is no zip archive"),
            Err(problem) => self.give_up(name, place, problem),
        }
    }

    fn text_member(
        &mut self,
        zip: &Zip,
        member: &Member,
        kind: MemberKind,
        place: &str,
        evidence: &mut Evidence,
    ) -> Result<(), Problem> {
        let text = text::decode_sample(&zip.read(member, &mut self.budget)?);
        match kind {
            MemberKind::Manifest => evidence.manifest = JarManifest::parse(&text),
            MemberKind::PomProperties => evidence.poms.extend(Artifact::of_pom_properties(&text)),
            _ => self.add(web::libraries_in(&text), &inside(place, &member.path)),
        }
        Ok(())
    }

    /// Notes the problem of an archive that cannot be opened, and goes by its name.
    pub(super) fn give_up(&mut self, name: &str, place: &str, problem: Problem) {
        self.note(place, problem);
        if let Identity::Holds(sightings) = Evidence::new(name).identify() {
            self.add(sightings, place);
        }
    }

    fn note(&mut self, place: &str, cause: Problem) {
        self.problem.get_or_insert_with(|| PlacedProblem { place: place.to_owned(), cause });
    }

    fn add(&mut self, sightings: Vec<Sighting>, place: &str) {
        for sighting in sightings {
            let member = Some(place.to_owned()).filter(|place| !place.is_empty());
            self.sightings.push(Sighting { member: member.or(sighting.member), ..sighting });
        }
    }
}

/// A JAR that is its own launcher starts with a shell script.
fn starts_like_an_archive(bytes: &dyn ReaderAt) -> bool {
    let mut start = [0; 2];
    bytes.read_exact_at(&mut start, 0).is_ok() && matches!(&start, b"PK" | b"#!")
}

/// A place as Java writes it: `app.war!/WEB-INF/lib/a.jar`. A very long path keeps only its end.
fn inside(place: &str, path: &str) -> String {
    const MAX_PATH_BYTES: usize = 200;
    let path = &path[path.ceil_char_boundary(path.len().saturating_sub(MAX_PATH_BYTES))..];
    if place.is_empty() { path.to_owned() } else { format!("{place}!/{path}") }
}
