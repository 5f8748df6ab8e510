//! The Java release that a POM compiles for.

use std::sync::Arc;

use super::properties::Lineage;
use super::{Model, Pom, Reactor};
use crate::syntax::text::Span;

/// The compiler plugin's properties, the one that wins first.
const PROPERTIES: [&str; 3] =
    ["${maven.compiler.release}", "${maven.compiler.target}", "${maven.compiler.source}"];
/// Spring Boot's parent hands this one to the compiler, and many builds follow it.
const CONVENTION: &str = "${java.version}";
/// An older release in a published parent is that parent's default, and says nothing of the module.
const OLDEST_INHERITED: u32 = 8;

impl Model {
    /// The release that a module of the repository declares.
    pub(crate) fn declared_java(&self, reactor: &Reactor) -> Option<u32> {
        let release = |documents: &[Arc<Pom>]| {
            let lineage = Lineage::new(documents, &reactor.profile_context(self.document()));
            compiled_for(&lineage).or_else(|| fill(&lineage, &CONVENTION.into()))
        };
        let local = self.lineage.iter().take_while(|document| document.local).count();
        let own = || release(&self.lineage[..local.max(1)]);
        release(&self.lineage).filter(|&found| found >= OLDEST_INHERITED).or_else(own)
    }

    /// The release that a published artifact was compiled for. Its profiles are left out: those
    /// that were active when it was built are not known.
    pub(crate) fn compiled_for(&self, reactor: &Reactor) -> Option<u32> {
        let mut lineage = Lineage::new(&self.lineage, &reactor.profile_context(self.document()));
        lineage.members.iter_mut().for_each(|(_, sections)| sections.truncate(1));
        compiled_for(&lineage)
    }
}

/// What the nearest configuration of the compiler plugin says, or else its properties.
fn compiled_for(lineage: &Lineage) -> Option<u32> {
    let sections = lineage.members.iter().flat_map(|(_, sections)| sections.iter().rev());
    let configured = sections.filter_map(|section| section.compiler_release.clone());
    configured.chain(PROPERTIES.map(Arc::from)).find_map(|text| fill(lineage, &text))
}

fn fill(lineage: &Lineage, text: &Arc<str>) -> Option<u32> {
    java_release(&lineage.fill(text, lineage.own(), Span::default()).ok()?)
}

/// `VERSION_1_8`, `JVM_1_8`, `1.8` and `8` are all 8.
pub(crate) fn java_release(text: &str) -> Option<u32> {
    let digits = text.trim_start_matches("VERSION_").trim_start_matches("JVM_");
    let digits = digits.strip_prefix("1.").or(digits.strip_prefix("1_")).unwrap_or(digits);
    digits.split('.').next()?.parse().ok()
}
