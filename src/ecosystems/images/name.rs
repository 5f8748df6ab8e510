//! Which product an image's name stands for, behind a registry or a mirror.

use super::variables::UNKNOWN;
use crate::advisory::curated;
use crate::model::Ecosystem;

const DOCKER_HUB: [&str; 4] =
    ["docker.io", "index.docker.io", "registry-1.docker.io", "registry.hub.docker.com"];

/// The namespaces that hold Docker's official images: all of them, and those for one platform.
const OFFICIAL: [&str; 11] = [
    "library", "amd64", "arm32v5", "arm32v6", "arm32v7", "arm64v8", "i386", "ppc64le", "riscv64",
    "s390x", "winamd64",
];

/// A folder of a registry that has one of these words in its name is taken for a mirror.
const MIRROR_WORDS: [&str; 7] =
    ["dockerhub", "docker.io", "hub", "mirror", "proxy", "cache", "remote"];

pub(super) struct ImageName {
    /// As the curated table spells it, if it is there; else without its registry.
    pub(super) product: String,
    /// A private registry holds it under an official image's name. That is a mirror's copy, or the
    /// team's own image.
    pub(super) may_be_own_build: bool,
}

impl ImageName {
    /// `None` if the last part of the name is unknown, or it is no name at all.
    pub(super) fn parse(text: &str) -> Option<Self> {
        // A prefix from a variable may bring its own slash, as in `${REGISTRY}tomcat`.
        let text = match text.strip_prefix(UNKNOWN) {
            Some(rest) => format!("{UNKNOWN}/{}", rest.trim_start_matches('/')),
            None => text.trim_start_matches('/').to_owned(),
        };
        let text = text.to_ascii_lowercase();
        let parts: Vec<&str> = text.split('/').collect();
        let (registry, path) = match parts.as_slice() {
            [first, path @ ..] if !path.is_empty() && is_host(first) => (Some(*first), path),
            path => (None, path),
        };
        let is_private = registry.is_some_and(|host| !DOCKER_HUB.contains(&host));
        let (product, may_be_own_build) = match path {
            [.., namespace, name] if OFFICIAL.contains(namespace) => ((*name).to_owned(), false),
            [name] => ((*name).to_owned(), is_private),
            _ => (behind_mirror(path).filter(|_| is_private).unwrap_or(path.join("/")), false),
        };
        let is_name = |part: &str| {
            part.starts_with(|first: char| first.is_ascii_alphanumeric())
                && part.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte))
        };
        product.split('/').all(is_name).then_some(Self { product, may_be_own_build })
    }

    /// Whether a tag of it can fail the gate.
    pub(super) fn has_kev(&self) -> bool {
        curated::built_in().has_firm_row(Ecosystem::Image, &self.product)
    }
}

fn is_host(part: &str) -> bool {
    part.contains(['.', ':']) || part.contains(UNKNOWN) || part == "localhost"
}

/// The known product at the end of a longer path. A vendor's name counts anywhere, but an official
/// image's only in a mirror's folder: `acme/tomcat` is another image than `tomcat`.
fn behind_mirror(path: &[&str]) -> Option<String> {
    let is_mirror =
        |folder: &&str| folder.split(['-', '_']).any(|word| MIRROR_WORDS.contains(&word));
    let is_at_top_of_mirror = match path {
        // GitLab's dependency proxy.
        [.., "dependency_proxy", "containers", _] => true,
        [.., folder, _] => is_mirror(folder),
        _ => false,
    };
    let shortest = if is_at_top_of_mirror { 1 } else { 2 };
    let ends = (shortest..=path.len()).rev().map(|length| path[path.len() - length..].join("/"));
    ends.into_iter().find(|end| !curated::built_in().rows_of(Ecosystem::Image, end).is_empty())
}
