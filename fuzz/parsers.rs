//! One binary for every parser, so that the crate is instrumented once. `PARSER` picks one.

#![no_main]

use std::sync::LazyLock;

static TARGET: LazyLock<kevgraph::fuzz::Target> = LazyLock::new(|| {
    let name = std::env::var("PARSER").unwrap_or_default();
    kevgraph::fuzz::target(&name).expect("PARSER must name a target in src/fuzz.rs")
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| TARGET(bytes));
