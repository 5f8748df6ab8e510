//! .NET: NuGet's `packages.lock.json`.

use crate::support::listing::{fixture, listing};

#[test]
fn nuget_ignores_case_in_names() {
    assert_eq!(
        listing(&fixture("nuget"), &[]),
        ["SkiaSharp 2.88.0 unknown direct > System.Memory@4.5.5", "System.Memory 4.5.5 unknown"]
    );
}

#[test]
fn paket_resolves_each_group_apart() {
    assert_eq!(
        listing(&fixture("paket"), &[]),
        [
            "SkiaSharp 2.88.3 unknown direct > System.Memory@4.5.5",
            "System.Memory 4.5.4 unknown direct",
            "System.Memory 4.5.5 unknown",
            "? - -"
        ]
    );
}
