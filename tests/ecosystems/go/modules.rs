//! `go.mod` and `go.sum`.

use crate::support::listing::{fixture, listing, project};

#[test]
fn go_applies_replacements() {
    assert_eq!(
        listing(&fixture("go"), &[]),
        [
            "golang.org/x/net 0.17.0 unknown direct",
            "golang.org/x/text 0.14.0 unknown",
            "stdlib 1.22.5 prod direct"
        ]
    );
}

#[test]
fn an_old_go_module_needs_its_sums() {
    let sandbox = project(&[("go.mod", "module m\nrequire a.invalid/a v1.0.0\n")]);
    assert_eq!(listing(&sandbox, &[]), ["a.invalid/a 1.0.0 unknown direct", "? - -"]);
    sandbox.write(
        "go.sum",
        "b.invalid/b v1.10.0 h1:x\nb.invalid/b v1.9.0 h1:x\nc.invalid/c v1.0.0/go.mod h1:x\n",
    );
    assert_eq!(
        listing(&sandbox, &[]),
        ["a.invalid/a 1.0.0 unknown direct", "b.invalid/b 1.10.0 unknown"]
    );
}
