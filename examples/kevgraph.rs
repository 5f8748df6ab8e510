//! kevgraph itself, for trying it in a clone: `cargo run --example kevgraph -- check`.
//!
//! Cargo builds an example with the features that the tests turn on, so `cargo test` reuses all of
//! this build. After a plain `cargo run` it would compile kevgraph and many dependencies again.

fn main() -> std::process::ExitCode {
    kevgraph::run()
}
