//! Resolves a Maven module's whole dependency tree without running its build.
