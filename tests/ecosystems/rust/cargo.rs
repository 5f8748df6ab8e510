//! The real Cargo, on the project of [`crate::scenario`].

use crate::scenario::{Manager, RESOLVE, manager};

const CARGO: Manager = Manager {
    ecosystem: "crates.io",
    write: |it| {
        let root = r#"[package]
name = "app"
version = "1.0.0"

[dependencies]
bystander = "1"
loose = "1"
one = "1"
tight = "1"
two = "1"

[dev-dependencies]
direct = { version = "~1.0.0" } # ours

[workspace]
members = ["part"]
dependencies = { member = "=1.0.0" }
"#;
        let part = "[package]\nname = 'part'\nversion = '1.0.0'\n[dependencies]\nmember.workspace = true\n";
        it.sandbox.write("Cargo.toml", root).write("part/Cargo.toml", part);
        it.sandbox.write("src/lib.rs", "").write("part/src/lib.rs", "");
    },
    lock: "cargo generate-lockfile",
    frozen: "cargo fetch --locked",
    in_words: &["direct", "member"],
};

manager!(cargo, CARGO, "Cargo.toml" has ["\"~1.1.0\" } # ours", "\"=1.1.0\""], resolved_commands with RESOLVE);
