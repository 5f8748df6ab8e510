//! A request for a package, and its answer.

use crate::ecosystems::dotnet::msbuild::PackageReference;
use crate::ecosystems::dotnet::range::Range;
use crate::model::Version;

/// A dependency on a package. Its range is `None` if that cannot be worked out.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Request {
    pub(crate) name: String,
    pub(crate) range: Option<Range>,
}

impl Request {
    pub(crate) fn of(reference: &PackageReference) -> Self {
        Self { name: reference.name.clone(), range: reference.range().cloned() }
    }

    pub(crate) fn at_least(name: &str, version: &Version) -> Self {
        Self { name: name.to_owned(), range: Some(Range::at_least(version)) }
    }
}

/// What a request takes.
pub(crate) struct Match {
    /// As the package spells it, if it was found.
    pub(crate) name: String,
    /// If it was not found, the version that any feed which has it would give.
    pub(crate) version: Option<Version>,
    /// For the framework that was asked for, or why they are not known.
    pub(crate) dependencies: Result<Vec<Request>, String>,
    /// The frameworks that it is made for, if the one that was asked for can use none of them.
    pub(crate) only_for: Vec<String>,
}
