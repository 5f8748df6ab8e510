//! The `kevgraph` binary.

// A run is short and makes many small values, so page faults and `malloc` are much of its time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    kevgraph::run()
}
