//! Whether a release can be used by a project's target framework.

use itertools::Itertools;

use super::feed::{Feeds, Request};
use super::framework::Framework;
use crate::model::{NewerPlatform, Version};

/// What a release needs, if it has no dependency group for the framework. Groups say nothing of a
/// package whose `installed` versions have none for it either, as one of native code may not.
pub(super) fn newer_framework(
    feeds: &Feeds,
    framework: &Framework,
    name: &str,
    installed: &[&Version],
    release: &Version,
) -> Option<NewerPlatform> {
    let find = |version| feeds.find(&Request::at_least(name, version), framework);
    if installed.iter().any(|version| !find(version).only_for.is_empty()) {
        return None;
    }
    let mut offered =
        find(release).only_for.iter().map(|name| Framework::parse(name)).collect_vec();
    offered.retain(|other| other.identifier() != "native");
    let nearest =
        offered.iter().min_by_key(|other| (other.family != framework.family, other.version))?;
    Some(NewerPlatform::Release { needed: nearest.in_words(), supported: framework.in_words() })
}
