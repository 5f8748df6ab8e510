//! One file a format, each a pure function of one report.

pub(crate) mod graph;
