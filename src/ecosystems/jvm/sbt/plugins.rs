//! The plugins of a build, of which any may add dependencies to every project.

use super::value::Module;

/// The words with which `project/*.sbt` brings in a plugin.
pub(super) const WAYS_IN: [&str; 3] = ["addSbtPlugin", "sbtPluginExtra", "dependsOn"];

/// Those that add no library which ships: formatters, analysers, test tools, documentation,
/// packaging and publishing (model-labelled).
const HARMLESS: &str = "\
    sbt-scalafmt sbt-scalafix sbt-scalariform sbt-java-formatter scalastyle-sbt-plugin sbt-header \
    sbt-wartremover sbt-scapegoat sbt-tpolecat sbt-mima-plugin sbt-version-policy sbt-updates \
    sbt-explicit-dependencies sbt-dependency-graph sbt-dependency-check sbt-license-report \
    sbt-scoverage sbt-coveralls sbt-jacoco sbt-doctest sbt-revolver sbt-bloop sbt-dotenv \
    sbt-mdoc sbt-microsites sbt-site sbt-unidoc sbt-paradox sbt-ghpages sbt-buildinfo \
    sbt-assembly sbt-native-packager sbt-docker sbt-jib sbt-pack sbt-native-image \
    sbt-digest sbt-gzip sbt-jshint sbt-less sbt-typelevel-mergify sbt-github-actions \
    sbt-ci-release sbt-release sbt-sonatype sbt-pgp sbt-bintray sbt-git sbt-dynver";

pub(super) fn is_harmless(plugin: &Module) -> bool {
    HARMLESS.split(' ').any(|name| *name == *plugin.name)
}
