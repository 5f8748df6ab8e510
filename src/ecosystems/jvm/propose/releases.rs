//! Which versions of an artifact exist, and how they are spelled.

use std::sync::Arc;

use crate::ecosystems::jvm::pom::{Coordinates, Published};
use crate::ecosystems::jvm::resolve::Repository;
use crate::model::Ecosystem::Maven;
use crate::model::{Version, is_same_release_line, name_matches};
use crate::plan::prefer;

/// Builds of one release for different platforms. A move keeps to its own.
const FLAVOURS: [&str; 5] = ["-jre", "-android", ".jre8", ".jre11", ".jre17"];
/// Endings that advisories often leave off, though no release exists without them.
const ENDINGS: [&str; 2] = [".RELEASE", ".Final"];
/// Releases that advisories name by their numbers alone, and whose ending the installed version
/// does not tell: by artifact, as Maven Central lists them.
const FULL_SPELLINGS: [(&str, &str); 3] = [
    (
        "org.eclipse.jetty*",
        "9.3.9.v20160517 9.4.33.v20201020 9.4.37.v20210219 9.4.39.v20210325 9.4.41.v20210516 \
         9.4.43.v20210629 9.4.47.v20220610 9.4.51.v20230217 9.4.52.v20230823 9.4.53.v20231009 \
         9.4.54.v20240208 9.4.55.v20240627 9.4.56.v20240826 9.4.57.v20241219 9.4.58.v20250814",
    ),
    ("org.springframework.cloud:spring-cloud-config-server", "2.1.9.RELEASE 2.2.3.RELEASE"),
    ("org.springframework.data:spring-data-commons", "1.13.11.RELEASE 2.0.6.RELEASE"),
];
/// A first number above this is a date, as some old releases have in place of a version.
const HIGHEST_MAJOR: u64 = 9999;

/// The repository that lists releases, with `--resolve`.
#[derive(Clone, Copy)]
pub(super) struct Releases<'a>(pub(super) Option<&'a Repository<'a>>);

impl Releases<'_> {
    /// Whether `--resolve` is on.
    pub(super) fn are_asked_for(self) -> bool {
        self.0.is_some()
    }

    /// `None` without `--resolve`, or if no repository lists the artifact.
    pub(super) fn published(self, name: &str) -> Option<Arc<[Version]>> {
        let (group, artifact) = name.split_once(':')?;
        self.0?.versions(group, artifact).ok()
    }

    /// Taken to be so unless the repository was asked and says otherwise. A mirror's list of
    /// versions can lag behind its files, so the POM has the last word.
    pub(super) fn exists(self, name: &str, version: &Version) -> bool {
        let has_pom = || Some(self.0?.pom(&Coordinates::of(name, version.as_str())?).is_ok());
        self.published(name).is_none_or(|all| all.binary_search(version).is_ok())
            || has_pom() == Some(true)
    }

    /// The published stable versions that `from` can move up to, lowest first.
    pub(super) fn after(self, name: &str, from: &Version) -> Option<Vec<Version>> {
        let is_date = |version: &Version| version.release()[0] > HIGHEST_MAJOR;
        let mut later = self.published(name)?.to_vec();
        later.retain(|to| to > from && !to.is_prerelease() && is_date(to) == is_date(from));
        prefer(&mut later, |to| flavour(to) == flavour(from));
        Some(later)
    }
}

/// An advisory's fixed version, as the release that follows `installed` is likely to spell it.
pub(super) fn respell(name: &str, fixed: &Version, installed: &Version) -> Version {
    let text = fixed.as_str();
    if let Some(release) = full_spelling(name, text) {
        return release;
    }
    let is_bare = text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    let ending = ENDINGS.iter().find(|&ending| installed.as_str().ends_with(ending));
    let text = match (flavour(fixed).zip(flavour(installed)), ending) {
        (Some((theirs, ours)), _) => text.replace(theirs, ours),
        (None, Some(ending)) if is_bare && fixed.release()[..2] == installed.release()[..2] => {
            format!("{text}{ending}")
        }
        _ => return fixed.clone(),
    };
    Version::parse(Maven, &text).ok().filter(|new| new >= fixed).unwrap_or(fixed.clone())
}

fn full_spelling(name: &str, numbers: &str) -> Option<Version> {
    let (_, releases) = FULL_SPELLINGS.iter().find(|(pattern, _)| name_matches(pattern, name))?;
    let has_numbers = |release: &&str| release.rsplit_once('.').unzip().0 == Some(numbers);
    Version::parse(Maven, releases.split(' ').find(has_numbers)?).ok()
}

/// Whether two versions are on one release line. A release train's name (`Hoxton.SR3`) is a line too.
pub(super) fn is_same_line(name: &str, from: &Version, to: &Version) -> bool {
    let [a, b] = [from, to].map(|it| it.as_str().split(|c: char| !c.is_ascii_alphabetic()).next());
    is_same_release_line(Maven, name, from, to) && a == b
}

fn flavour(version: &Version) -> Option<&'static str> {
    FLAVOURS.into_iter().find(|flavour| version.as_str().ends_with(flavour))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fixed_version_takes_the_installed_spelling() {
        for [fixed, installed, expected] in [
            ["32.0.0-android", "30.1-jre", "32.0.0-jre"],
            ["5.2.20", "5.2.3.RELEASE", "5.2.20.RELEASE"],
            ["5.3.18", "5.2.3.RELEASE", "5.3.18"],
        ] {
            let parse = |text| Version::parse(Maven, text).unwrap();
            assert_eq!(respell("a:b", &parse(fixed), &parse(installed)).as_str(), expected);
        }
    }

    #[test]
    fn a_fixed_version_gets_an_ending_that_cannot_be_guessed() {
        let jetty = "org.eclipse.jetty.http2:http2-common";
        let data = "org.springframework.data:spring-data-commons";
        for [name, fixed, installed, expected] in [
            [jetty, "9.4.53", "9.4.49.v20220914", "9.4.53.v20231009"],
            [jetty, "10.0.17", "9.4.49.v20220914", "10.0.17"],
            [data, "1.13.11", "1.12.1.RELEASE", "1.13.11.RELEASE"],
            ["a:b", "9.4.53", "9.4.49", "9.4.53"],
        ] {
            let parse = |text| Version::parse(Maven, text).unwrap();
            assert_eq!(respell(name, &parse(fixed), &parse(installed)).as_str(), expected);
        }
    }
}
