//! `Cargo.lock`.

use crate::support::listing::{edit, fixture, listing};

#[test]
fn cargo_with_a_workspace_and_a_renamed_crate() {
    assert_eq!(
        listing(&fixture("cargo"), &[]),
        [
            "libc 0.2.150 dev",
            "rand 0.7.3 prod direct",
            "rand 0.8.5 dev direct > libc@0.2.150",
            "? forked -"
        ]
    );
}

#[test]
fn a_crate_patched_to_a_folder_is_part_of_the_project() {
    let sandbox = fixture("cargo");
    edit(
        &sandbox,
        "Cargo.lock",
        "source = \"git+https://git.invalid/forked#0123abc\"",
        "dependencies = ['libc']",
    );
    sandbox.write("Cargo.toml", sandbox.read("Cargo.toml") + "[patch.any]\nforked.path = 'fork'\n");
    sandbox.write("fork/Cargo.toml", "package.name = 'forked'\ndependencies.libc = '0.2'\n");
    assert_eq!(
        listing(&sandbox, &[]),
        [
            "libc 0.2.150 prod direct",
            "rand 0.7.3 prod direct",
            "rand 0.8.5 dev direct > libc@0.2.150"
        ]
    );
}
