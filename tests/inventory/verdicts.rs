//! What each way of reading means for the gate.

use crate::support::listing::{edit, fixture};
use crate::support::{Sandbox, advisory, write_feeds};

/// A sample in which every version of this package below `fixed` has a KEV flaw.
fn exposed(sample: &str, ecosystem: &str, name: &str, fixed: &str) -> Sandbox {
    let sandbox = fixture(sample);
    let mut records = vec![advisory("GHSA-kev", "CVE-2020-1000", ecosystem, name, &[("0", fixed)])];
    for other in ["npm", "PyPI", "Maven", "Go"] {
        records.push(advisory(&format!("GHSA-{other}"), "", other, "absent", &[("0", "")]));
    }
    // The samples' jQuery and Pillow are in the built-in KEV table, which yields to a withdrawal.
    for (id, ecosystem) in [
        ("GHSA-jpcq-cgw6-v4j6", "npm"),
        ("GHSA-j7hp-h8jx-5ppr", "PyPI"),
        ("PYSEC-2026-1794", "PyPI"),
    ] {
        let mut withdrawn = advisory(id, "", ecosystem, "absent", &[("0", "")]);
        withdrawn["withdrawn"] = "2026-01-01T00:00:00Z".into();
        records.push(withdrawn);
    }
    write_feeds(&sandbox.feeds, &records, &["CVE-2020-1000"]);
    sandbox
}

#[test]
fn a_kev_flaw_fails_the_gate_in_every_format_and_gets_a_step() {
    let log4j = "org.apache.logging.log4j:log4j-core";
    for (samples, ecosystem, name, fixed) in [
        (
            "npm-v1 npm-v3 yarn-classic yarn-berry pnpm-v5 pnpm-v6 pnpm-v9 bun",
            "npm",
            "jquery",
            "3.5.0",
        ),
        ("poetry uv pdm pylock pipenv requirements", "PyPI", "pillow", "10.0.1"),
        ("gradle cyclonedx-json cyclonedx-xml", "Maven", log4j, "2.17.1"),
        ("spdx", "npm", "@shop/widgets", "1.5.0"),
        ("cargo", "crates.io", "libc", "0.2.151"),
        ("go", "Go", "golang.org/x/net", "0.23.0"),
        ("bundler", "RubyGems", "nokogiri", "1.13.4"),
        ("composer", "Packagist", "twig/twig", "3.3.8"),
        ("nuget", "NuGet", "SkiaSharp", "2.88.6"),
    ] {
        for sample in samples.split(' ') {
            let report = exposed(sample, ecosystem, name, fixed)
                .run(&["check", "--format", "json"])
                .exits(1)
                .json();
            let step = &report["gate_plan"]["steps"][0];
            assert_eq!((&step["package"], &step["to"]), (&name.into(), &fixed.into()), "{sample}");
        }
    }
}

#[test]
fn a_member_that_shares_a_flawed_name_passes() {
    for (sample, ecosystem, name) in
        [("npm-v3", "npm", "lodash"), ("yarn-berry", "npm", "lodash"), ("uv", "PyPI", "django")]
    {
        exposed(sample, ecosystem, name, "").run(&["check"]).exits(0);
    }
}

#[test]
fn what_is_unchecked_cannot_pass_if_it_might_be_in_kev() {
    exposed("npm-v3", "npm", "forked", "0.5.0").run(&["check"]).exits(2);
    exposed("requirements", "PyPI", "django", "2.2").run(&["check"]).exits(2);
    exposed("requirements", "PyPI", "django", "2.0").run(&["check"]).exits(0);

    let sandbox = exposed("npm-v3", "npm", "electron", "22.3.25");
    sandbox.write("desktop/package.json", r#"{"devDependencies": {"electron": "^22"}}"#);
    sandbox.run(&["check"]).exits(2);
    edit(&sandbox, "desktop/package.json", "22", "30");
    sandbox.run(&["check"]).exits(0);
    sandbox.run(&["check", "--strict"]).exits(2);
}
