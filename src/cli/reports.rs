//! The options that say which reports to write, and writing them.
