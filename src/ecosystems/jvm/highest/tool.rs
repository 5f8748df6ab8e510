//! Where Gradle and sbt differ in resolving.

use std::cmp::Ordering;

use super::order;
use crate::model::{Ecosystem, Version};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tool {
    Gradle,
    Sbt,
}

impl Tool {
    /// Maven's order stands in for Coursier's, which is modelled on it.
    pub(super) fn compare(self, left: &str, right: &str) -> Ordering {
        let parse = |text| Version::parse(Ecosystem::Maven, text).ok();
        match self {
            _ if left == right => Ordering::Equal,
            Self::Gradle => order::compare(left, right),
            Self::Sbt => parse(left).cmp(&parse(right)),
        }
    }
}
