//! What a project runs on: a Java release, a range of Node or Python versions, a target framework.

/// A version of a package needs a newer platform than the project declares. Changing the platform
/// is left to a person. Each reads as the end of "2.0 fixes it, but ...".
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum NewerPlatform {
    /// Such as `Java 17` against `Java 8`.
    #[error("it needs {needed}, and the project supports {supported}; raise that first")]
    Release { needed: String, supported: String },
    /// A field of the version's metadata, such as `requires-python`, against `Python 3.8`.
    #[error("it has {field} {range}, and the project supports {supported}; raise that first")]
    Range { field: &'static str, range: String, supported: String },
}
