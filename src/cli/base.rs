//! The options that name a base commit, and reading that commit.
