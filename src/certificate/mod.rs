//! Certificates: writing them and, apart from the planner, checking them.
