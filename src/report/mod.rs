//! The output formats: one file each, and each a pure function of a [`Report`].

mod contents;
mod coverage;
mod diff;
pub(crate) mod escape;
mod fix_context;
pub(crate) mod github;
pub(crate) mod gitlab;
pub(crate) mod graph;
mod headline;
pub(crate) mod html;
pub(crate) mod json;
pub(crate) mod junit;
pub(crate) mod markdown;
mod remarks;
pub(crate) mod request;
mod route;
mod row;
pub(crate) mod sarif;
mod task;
pub(crate) mod text;
pub(crate) mod wording;

pub(crate) use self::contents::Report;
pub(crate) use self::fix_context::FixContext;
pub(crate) use self::row::group_by;
