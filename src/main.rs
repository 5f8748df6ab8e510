//! The `kevgraph` binary.

fn main() -> std::process::ExitCode {
    kevgraph::run()
}
