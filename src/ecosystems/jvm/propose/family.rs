//! Artifacts that are released together and do not work across versions.

use crate::model::Ecosystem::Maven;
use crate::model::{Version, name_matches};

const JACKSON: &str = "Jackson";
const JACKSON_ANNOTATIONS: &str = "com.fasterxml.jackson.core:jackson-annotations";

const FAMILIES: [(&str, &[&str]); 12] = [
    ("ActiveMQ", &["org.apache.activemq:*"]),
    (JACKSON, &["com.fasterxml.jackson.*"]),
    (
        "Jetty",
        &["org.eclipse.jetty:*", "org.eclipse.jetty.http2:*", "org.eclipse.jetty.websocket:*"],
    ),
    ("Log4j", &["org.apache.logging.log4j:*"]),
    ("Logback", &["ch.qos.logback:*"]),
    ("Netty", &["io.netty:*"]),
    ("Shiro", &["org.apache.shiro:*"]),
    ("Spring Boot", &["org.springframework.boot:*"]),
    ("Spring Framework", &["org.springframework:*"]),
    ("Spring Security", &["org.springframework.security:*"]),
    ("Struts", &["org.apache.struts:*"]),
    ("Tomcat", &["org.apache.tomcat:*", "org.apache.tomcat.embed:*"]),
];

/// The name of an artifact's family.
pub(super) fn of(artifact: &str) -> Option<&'static str> {
    let has = |patterns: &[&str]| patterns.iter().any(|pattern| name_matches(pattern, artifact));
    FAMILIES.iter().find(|(_, patterns)| has(patterns)).map(|&(name, _)| name)
}

pub(super) fn is_jackson(artifact: &str) -> bool {
    of(artifact) == Some(JACKSON)
}

/// The family's release that a version patches, where that version is of one artifact only, as
/// Jackson's 2.9.10.8 is.
pub(super) fn patched_release(artifact: &str, version: &Version) -> Option<Version> {
    let is_patch = is_jackson(artifact) && version.as_str().split('.').count() == 4;
    let (release, _) = version.as_str().rsplit_once('.').filter(|_| is_patch)?;
    Version::parse(Maven, release).ok()
}

/// A member's version in a release of its family. Since 2.20, Jackson's annotations have no third
/// number.
pub(super) fn version_in(artifact: &str, release: &Version) -> Version {
    let [major, minor, _] = release.release();
    let is_short = artifact == JACKSON_ANNOTATIONS && (major, minor) >= (2, 20);
    let short = is_short.then(|| Version::parse(Maven, &format!("{major}.{minor}")).ok());
    short.flatten().unwrap_or_else(|| release.clone())
}
