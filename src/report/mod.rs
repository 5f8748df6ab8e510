//! The output formats, each a pure function of one report.
