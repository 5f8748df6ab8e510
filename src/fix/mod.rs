//! Carries out steps with the project's own package manager.
