//! PHP: `composer.lock`.

mod composer;

use crate::support::listing::{fixture, listing, project};

#[test]
fn composer_with_a_branch_and_a_path() {
    assert_eq!(
        listing(&fixture("composer"), &[]),
        [
            "phpunit/phpunit 9.6.0 dev direct",
            "psr/log 3.0.0 prod",
            "twig/twig v3.3.0 prod direct > psr/log@3.0.0",
            "? shop/forked -"
        ]
    );
}

#[test]
fn an_exact_pin_counts_without_a_lockfile() {
    let manifest =
        r#"{"require": {"a/b": "v1.2.3", "a/c": "1.2.*"}, "require-dev": {"a/d": "==4.8"}}"#;
    assert_eq!(
        listing(&project(&[("composer.json", manifest)]), &[]),
        ["a/b v1.2.3 prod direct", "a/d 4.8 dev direct", "? - -", "? a/c 1.2.*"]
    );
}
