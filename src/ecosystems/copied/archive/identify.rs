//! Which artifacts one archive is or holds: by `pom.properties`, else by its manifest, else by its
//! name. Contents beat the name.

use itertools::Itertools;

use super::known::{KNOWN_JARS, KnownJar, LOG4J};
use super::metadata::{Artifact, FileName, JarManifest, is_token};
use crate::ecosystems::copied::sighting::{Sighting, Weakness};
use crate::model::Ecosystem;

/// They start a build, and are no dependency of it.
const BUILD_WRAPPERS: [&str; 2] = ["gradle-wrapper", "maven-wrapper"];

/// What one archive says of itself, apart from the archives inside it.
pub(super) struct Evidence<'a> {
    name: FileName<'a>,
    pub(super) poms: Vec<Artifact>,
    pub(super) manifest: JarManifest,
    /// Those of the known JARs' classes that it has.
    classes: Vec<&'static str>,
    has_classes: bool,
    has_sources: bool,
    has_log4j_lookups: bool,
    has_jndi_lookup: bool,
}

pub(super) enum Identity {
    /// Nothing, for an archive with no code of its own.
    Holds(Vec<Sighting>),
    Unknown,
}

impl<'a> Evidence<'a> {
    pub(super) fn new(name: &'a str) -> Self {
        Self {
            name: FileName::parse(name),
            poms: Vec::new(),
            manifest: JarManifest::default(),
            classes: Vec::new(),
            has_classes: false,
            has_sources: false,
            has_log4j_lookups: false,
            has_jndi_lookup: false,
        }
    }

    pub(super) fn note_entry(&mut self, path: &[u8]) {
        if !path.ends_with(b".class") {
            self.has_sources |= path.ends_with(b".java");
            return;
        }
        // An application's own classes are not a dependency.
        self.has_classes |= !path.starts_with(b"WEB-INF/") && !path.starts_with(b"BOOT-INF/");
        // Shading may put a prefix before these.
        self.has_log4j_lookups |= path.ends_with(b"log4j/core/lookup/Interpolator.class");
        self.has_jndi_lookup |= path.ends_with(b"log4j/core/lookup/JndiLookup.class");
        if path.starts_with(b"org/apache/") || path.starts_with(b"org/springframework/") {
            let mut classes = KNOWN_JARS.iter().filter_map(|known| known.class);
            self.classes.extend(classes.find(|class| class.as_bytes() == path));
        }
    }

    pub(super) fn identify(&self) -> Identity {
        if self.is_attachment() {
            return Identity::Holds(Vec::new());
        }
        let mut sightings = self.poms.iter().map(|pom| self.by_pom(pom)).collect_vec();
        let is_told = |known: &KnownJar| self.poms.iter().any(|pom| pom.id == known.artifact());
        let known = self.known_jars().into_iter().filter(|known| !is_told(known));
        sightings.extend(known.map(|known| maven(known.name, self.version())));
        if sightings.is_empty() {
            sightings.extend(self.by_vendor_id());
        }
        self.weigh_log4j(&mut sightings);

        let is_wrapper = |name: &str| BUILD_WRAPPERS.iter().any(|wrapper| name.ends_with(wrapper));
        if sightings.is_empty() && self.has_classes && !is_wrapper(self.name.artifact) {
            return Identity::Unknown;
        }
        sightings.retain(|sighting| !is_wrapper(&sighting.name));
        Identity::Holds(sightings)
    }

    /// Whether it holds an artifact's sources, documentation or tests. Those have its metadata too.
    fn is_attachment(&self) -> bool {
        let is_called = |endings: &[&str]| endings.iter().any(|end| self.name.stem.ends_with(end));
        if self.has_classes {
            is_called(&["-tests"]) && self.poms.len() <= 1 && !self.has_log4j_lookups
        } else {
            self.has_sources || is_called(&["-sources", "-javadoc", "-src", "-tests"])
        }
    }

    /// A JAR with several `pom.properties` has other artifacts merged into it.
    fn by_pom(&self, Artifact { group, id, version }: &Artifact) -> Sighting {
        let is_itself = self.poms.len() == 1 || id == self.name.artifact;
        let member = (!is_itself).then(|| format!("META-INF/maven/{group}/{id}"));
        Sighting { member, ..maven(&format!("{group}:{id}"), version) }
    }

    /// The known JARs that it is, by the first kind of evidence that gives any.
    fn known_jars(&self) -> Vec<&'static KnownJar> {
        let manifest = &self.manifest;
        let by_manifest = |known: &KnownJar| manifest.names().any(|name| known.is_called(name));
        let is_of_product = |known: &KnownJar| known.shared_title == Some(&manifest.title);
        let is_named = |known: &KnownJar| known.is_called(self.name.artifact);
        let has_class =
            |known: &KnownJar| known.class.is_some_and(|own| self.classes.contains(&own));
        let by_product_and_name = |known: &KnownJar| {
            is_of_product(known)
                && is_named(known)
                && (has_class(known) || known.class.is_none() || self.classes.is_empty())
        };
        let by_product_and_class = |known: &KnownJar| is_of_product(known) && has_class(known);
        let by_name = |known: &KnownJar| is_named(known) && self.bears_out_name(known);
        let tests: [&dyn Fn(&KnownJar) -> bool; 4] =
            [&by_manifest, &by_product_and_name, &by_product_and_class, &by_name];
        let mut found =
            tests.iter().map(|test| KNOWN_JARS.iter().filter(|known| test(known)).collect_vec());
        found.find(|known| !known.is_empty()).unwrap_or_default()
    }

    /// Whether the file has a version, and nothing in it says that it is something else.
    fn bears_out_name(&self, known: &KnownJar) -> bool {
        let artifact = known.artifact();
        let word = artifact.split(|c: char| !c.is_ascii_alphabetic()).next().unwrap_or(artifact);
        let mut names = self.manifest.names().peekable();
        let agrees = names.peek().is_none() || names.any(|name| name.to_lowercase().contains(word));
        self.poms.is_empty() && !self.name.version.is_empty() && agrees
    }

    /// sbt and Gradle builds often write the group and the artifact id into the manifest.
    fn by_vendor_id(&self) -> Option<Sighting> {
        let JarManifest { vendor_id, title, version, .. } = &self.manifest;
        let artifact = self.name.artifact;
        let scala_free = artifact.split_once('_').map_or(artifact, |(id, _)| id);
        let is_told = title == artifact || title == scala_free;
        (is_told && is_token(artifact) && is_token(vendor_id) && !version.is_empty())
            .then(|| maven(&format!("{vendor_id}:{artifact}"), version))
    }

    fn version(&self) -> &str {
        if self.manifest.version.is_empty() { self.name.version } else { &self.manifest.version }
    }

    /// Log4Shell is in one class, which people take out and shading keeps.
    fn weigh_log4j(&self, sightings: &mut Vec<Sighting>) {
        let is_named = sightings.iter().any(|sighting| sighting.name.contains("log4j-core"));
        if self.has_jndi_lookup && !is_named {
            sightings.push(maven(LOG4J, ""));
        } else if self.has_log4j_lookups && !self.has_jndi_lookup {
            let log4j = sightings.iter_mut().filter(|sighting| sighting.name == LOG4J);
            log4j.for_each(|sighting| sighting.weakness = Some(Weakness::LookupRemoved));
        }
    }
}

fn maven(name: &str, version: &str) -> Sighting {
    Sighting::new(Ecosystem::Maven, name, version)
}
