//! The output formats: one file each, and each a pure function of a [`Report`].

mod bundle;
mod contents;
mod coverage;
pub(crate) mod escape;
pub(crate) mod github;
pub(crate) mod gitlab;
pub(crate) mod graph;
mod headline;
pub(crate) mod html;
pub(crate) mod json;
pub(crate) mod junit;
pub(crate) mod markdown;
pub(crate) mod request;
mod route;
pub(crate) mod sarif;
pub(crate) mod text;
pub(crate) mod wording;

pub(crate) use self::contents::Report;
