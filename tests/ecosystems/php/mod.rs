//! PHP: `composer.lock`.

use crate::support::listing::{fixture, listing};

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
