//! Ruby: Bundler's `Gemfile.lock`.

use crate::support::listing::{fixture, listing};

#[test]
fn bundler_with_platforms_and_groups() {
    assert_eq!(
        listing(&fixture("bundler"), &[]),
        [
            "diff-lcs 1.5.1 dev",
            "nokogiri 1.13.3 prod direct > racc@1.6.0",
            "racc 1.6.0 prod",
            "rake 13.0.6 dev direct",
            "rspec 3.13.0 dev direct > diff-lcs@1.5.1",
            "? forked -"
        ]
    );
}
