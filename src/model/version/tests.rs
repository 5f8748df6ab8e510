//! Orders and ranges of every ecosystem.

use std::path::Path;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::model::ecosystem::Ecosystem::*;

fn version(ecosystem: Ecosystem, text: &str) -> Version {
    Version::parse(ecosystem, text).unwrap()
}

/// Whether a chain such as `1 < 2 = 2.0` holds.
fn holds(ecosystem: Ecosystem, chain: &str) -> bool {
    let words: Vec<&str> = chain.split_whitespace().collect();
    words.windows(3).step_by(2).all(|link| {
        let sides = [link[0], link[2]].map(|text| Version::parse(ecosystem, text));
        let [Ok(left), Ok(right)] = sides else { return false };
        link[1] == ["<", "=", ">"][(left.cmp(&right) as i8 + 1) as usize]
    })
}

#[test]
fn each_ecosystem_has_its_order() {
    for (ecosystem, chain) in [
        (Npm, "0 < 1.0.0-2 < 1.0.0-10 < 1.0.0-a < 1.0.0-a.1 < 1.0.0beta < 1.0 = v1.0.0+b < 1.10.0"),
        (Go, "v0.0.0-20190101000000-abcdef < 0.0.1 < v2.0.0+incompatible = 2.0.0"),
        (NuGet, "1.0.0-RC = 1.0.0-rc < 1.0 < 1.0.0.1"),
        (PyPi, "9-old < 1.dev1 < 1a1.dev1 < 1a1 < 1rc1 < 1 = v1.0.0 < 1+a < 1+1 < 1.post1 < 1!0"),
        (Maven, "1-a1 < 1.M2 < 1-cr1 < 1-SNAPSHOT < 1 = 1.0.RELEASE < 1-sp < 1-jre < 1-1 < 1.0.1"),
        (RubyGems, "1.a < 1.0.b.0.a < 1.b < 1.b1 < 1-1 < 1 = 1.0 < 1.0.0.1"),
        (Packagist, "1.0-dev < 1.0-ALPHA2 < 1.0b1 < 1.0-RC1 < 1.0 = v1.0.0 < 1.0-p1 < 1.0.1"),
        (Pub, "1.0.0-a < 1.0.0-a+1 < 1.0.0-a.1 < 1.0.0 < 1.0.0+2 < 1.0.0+10 < 1.0.0+a < 1.0.1"),
        (Hex, "1.0.0-rc.2 < 1.0.0-rc.10 < 1.0.0 = 1.0.0+1 < 1.0.1"),
        (
            Ecosystem::Image,
            "9.0.0.M2 < 9.0.0-rc1 < 9.0.0 < 9.0.30-jdk8 = v9.0.30 < 9.0 < 9-jre < 10.0.0",
        ),
        (
            Ecosystem::Image,
            "alpine-5.4.8 = 5.4.8-ce.0 = main-v5.4.8-stable < alpine-5.4-latest < 8u72 < 8u101",
        ),
        (Ecosystem::Image, "RELEASE.2023-03-13T19-46-17Z < RELEASE.2023-03-20T20-16-18Z.fips"),
        (
            Ecosystem::GitHubActions,
            "0e58ed8671d6b60d0890c21b07f8835ace038e67 < 0.0.1 < v45.0.7 < v45 < v46.0.1",
        ),
        (
            Ecosystem::Copied,
            "1.0.1-beta2 < 1.0.1 < 1.0.1a < 1.0.1g < 1.0.2 < 6.9 = 6.9.0 < 6.9.3.10",
        ),
    ] {
        assert!(holds(ecosystem, chain), "{ecosystem}: {chain}");
    }
}

#[test]
fn what_is_not_a_version_is_refused() {
    for ecosystem in Ecosystem::ALL {
        for text in ["", "*", "^1.2", ">=1", "[1,2)", "${a}", "file:../a", "1 2", "1.é"] {
            assert!(Version::parse(ecosystem, text).is_err(), "{ecosystem}: {text}");
        }
    }
    for (ecosystem, text) in
        [(Npm, "1.2.x"), (Npm, "5e3f"), (Npm, "latest"), (Maven, "RELEASE"), (Packagist, "2.x-dev")]
    {
        assert!(Version::parse(ecosystem, text).is_err(), "{ecosystem}: {text}");
    }
}

#[test]
fn a_tag_without_the_products_version_is_refused() {
    for tag in ["latest", "lts-jdk17", "alpine3.18", "ubuntu-22.04", "5e3f1a2", "1.x", "main"] {
        assert!(Version::parse(Ecosystem::Image, tag).is_err(), "{tag}");
        assert!(Version::parse(Ecosystem::GitHubActions, tag).is_err(), "{tag}");
    }
}

#[test]
fn maven_flavours_are_not_prereleases() {
    for text in ["5.2.RELEASE", "4.1.Final", "31.1-jre", "9.4.1.v20170120", "1.2.83_noneautotype"] {
        assert!(!version(Maven, text).is_prerelease(), "{text}");
    }
    for text in ["2.0-beta9", "6.0.0-M1", "1.0.CR1", "1-SNAPSHOT", "2.9.0.pr1", "21-ea+5"] {
        assert!(version(Maven, text).is_prerelease(), "{text}");
    }
}

#[test]
fn release_lines_follow_the_leftmost_non_zero_number() {
    assert_eq!(version(PyPi, "2!1.4rc1").release(), [1, 4, 0]);
    let compatible = |from, to| version(Npm, from).is_compatible(&version(Npm, to));
    assert!(compatible("1.2.3", "v1.9.0") && compatible("0.2.3", "0.2.9"));
    assert!(!compatible("1.2.3", "2.0.0") && !compatible("0.2.3", "0.3.0"));
    assert!(!compatible("0.0.3", "0.0.4"));
}

#[test]
fn requirements_allow_what_their_tools_allow() {
    for (ecosystem, text, inside, outside) in [
        (Npm, "^1.2 || 3.x", "1.2 v3.1.0", "2.0.0 1.3.0-rc.1"),
        (Npm, "", "0.0.1", "1.0.0-rc.1"),
        (CratesIo, "0.4", "0.4.9", "0.5.0"),
        (PyPi, ">=2.1, !=2.3.*, <3", "2.1 2.4", "2.0 2.3.1 3.0"),
        (PyPi, "^0.2 || ~1.4.2 || 7", "0.2.5 1.4.9 7.0", "0.3 1.5 7.1"),
        (PyPi, "(>= 3.6.* <4)", "3.6", "4"),
        (PyPi, "*", "0.1", ""),
        (Maven, "(,1.0], [1.2,2)", "0.1 1 1.2 2-rc1", "1.1 2.0"),
        (Maven, "1.5", "1.5.0", "1.6"),
        (NuGet, "1.5", "1.5.0 2.0", "1.4"),
        (RubyGems, "~> 2.2, >= 2.2.3", "2.9", "2.2.2 3.0.a 3.0"),
        (Packagist, "^1.2|~3.1.2 || 5.0.*", "1.9 3.1.9 5.0.7", "2.0-beta1 3.2 5.1"),
        (Pub, "^0.0.3", "0.0.3+1 0.0.9", "0.0.2 0.1.0-a 0.1.0"),
        (Pub, ">=1.0.0+2<2.0.0", "1.0.0+10 1.5.0-a", "1.0.0 2.0.0-a"),
        (Pub, ">=2.0.0-a <2.0.0", "2.0.0-b", "2.0.0"),
        (Pub, "1.0.0", "1.0.0", "1.0.0+1"),
        (Pub, "any", "0.0.1", ""),
        (Hex, "~> 0.4 or ~> 2.1.2", "0.9.0 2.1.9", "1.0.0-alpha 2.1.1 2.2.0"),
        (Hex, ">= 1.0.0 and < 1.2.0 or == 3.0.0", "1.1.0 3.0.0", "1.2.0 3.0.1"),
    ] {
        let requirement = Requirement::parse(ecosystem, text).unwrap();
        let allows = |text| requirement.allows(&version(ecosystem, text));
        assert!(inside.split_whitespace().all(allows), "{text} allows {inside}");
        assert!(!outside.split_whitespace().any(allows), "{text} refuses {outside}");
    }
    for (ecosystem, text) in [(Npm, "latest"), (Npm, "a/b#1.0.0"), (PyPi, "@ x"), (Maven, "[1,2")] {
        assert!(Requirement::parse(ecosystem, text).is_none(), "{text}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn any_text_is_read_or_refused(text in "[0-9a-cv.,*|~^<>=!+é \\[\\]()-]{0,12}") {
        for ecosystem in Ecosystem::ALL {
            let probe = Version::parse(ecosystem, &text).unwrap_or(version(ecosystem, "1"));
            prop_assert!(probe.is_compatible(&probe));
            if let Some(requirement) = Requirement::parse(ecosystem, &text) {
                requirement.allows(&probe);
            }
        }
    }
}

/// Published comparisons that the ecosystem's own tool contradicts, with the tool's answer: that
/// of `ComparableVersion` in Maven 3.8.7, and of composer/semver after `normalize`.
const CORRECTIONS: &[(Ecosystem, &str, &str)] = &[
    (Maven, "1-1 = 1-ga-1", ">"),
    (Maven, "1.0.0-RC16 < 1.0.0.RC8-beta", ">"),
    (Maven, "1.0.0-gradle-rework-beta3 < 1.0.0.RC7-3", ">"),
    (Maven, "2.9.0-1 < 2.9.0.RC1", ">"),
    (Maven, "6.1.12.rc5 < 6.1.12rc1", ">"),
    (Maven, "1.1.31.sec10 < 1.1.31_noneautotype", ">"),
    (Maven, "1.1.34.sec10 < 1.1.34_noneautotype", ">"),
    (Maven, "1.1.46.sec10 < 1.1.46_noneautotype", ">"),
    (Maven, "1.2.8.sec10_noneautotype < 1.2.8_noneautotype", ">"),
    (Maven, "1.2.31.sec10 < 1.2.31_noneautotype", ">"),
    (Maven, "1.2.48.sec10 < 1.2.48_noneautotype", ">"),
    (Maven, "1.2.50.sec10 < 1.2.50_noneautotype", ">"),
    (Maven, "1.2.54.sec10 < 1.2.54_noneautotype", ">"),
    (Maven, "1.2.57.sec10 < 1.2.57_noneautotype", ">"),
    (Maven, "1.2.60.sec10 < 1.2.60_noneautotype", ">"),
    (Maven, "1.2.67.sec10 < 1.2.67_noneautotype", ">"),
    (Maven, "1.0.0rc0 < 1.0.beta8", ">"),
    (Maven, "1.5.9.RC1 < 1.5.9-RC0", ">"),
    (Maven, "1.1.0-01-glassfish < 1.1.0.Beta1", ">"),
    (Packagist, "v3.0 < v3.0.0-beta", ">"),
    (Packagist, "v3.4 < v3.4.0-alpha", ">"),
    (Packagist, "v4-beta4 < v4.0-alpha", ">"),
    (Packagist, "v1.9.0-BETA.1 < v1.9.0-ALPHA.2", ">"),
    (Packagist, "5.1.0-stable < 5.1.0-beta2", ">"),
    (Packagist, "v4.4 < v4.4.0-beta", ">"),
    (Packagist, "v6.5 < v6.5.0-beta-0", ">"),
    (Packagist, "v6.6 < v6.6.0-beta", ">"),
    (Packagist, "1.0.0 > 1.0", "="),
    (Packagist, "v1.9.0-ALPHA.1 = v1.9.0-BETA.1", "<"),
    (Packagist, "v1.9.0-ALPHA.2 = v1.9.0-BETA.2", "<"),
];

#[test]
#[ignore = "needs ../shared"]
fn published_comparisons_hold() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/corpus/versions");
    let (mut count, mut wrong) = (0, Vec::new());
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_name().unwrap().to_str().unwrap().split('-').next().unwrap();
        let ecosystem = if name == "semver" { Npm } else { name.parse().unwrap() };
        for line in std::fs::read_to_string(&path).unwrap().lines() {
            if line.trim().is_empty() || line.starts_with(['#', '/']) {
                continue;
            }
            count += 1;
            let mut words: Vec<&str> = line.split_whitespace().collect();
            let correction =
                CORRECTIONS.iter().find(|&&(of, wrong, _)| (of, wrong) == (ecosystem, line));
            if let Some((.., operator)) = correction {
                words[1] = operator;
            }
            // Composer refuses `#`. A branch has no place among releases, so it stays unchecked.
            let refused =
                ecosystem == Packagist && (line.contains('#') || line.contains("dev-foo"));
            if holds(ecosystem, &words.join(" ")) == refused {
                wrong.push(format!("{ecosystem}: {line}"));
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    assert_eq!(count, 42_235);
}

#[test]
fn only_a_range_that_allows_one_version_is_an_exact_pin() {
    use Ecosystem::{CratesIo, Hex, Maven, Npm, NuGet, Packagist, Pub, PyPi, RubyGems};
    for (ecosystem, exact, loose) in [
        (
            Npm,
            &["1.2.3", "=1.2.3", "v1.2.3", "= v1.2.3"][..],
            &["1.2", "1.2.x", "^1.2.3", "1.2.3 || 2.0.0", "latest", ""][..],
        ),
        (PyPi, &["==1.2.3", "=== 1.2.3", "1.2.3"], &["==1.2.*", "~=1.2.3", ">=1.2.3", "1.x", "*"]),
        (CratesIo, &["=1.2.3", "= 1.2.3"], &["1.2.3", "=1.2"]),
        (Maven, &["1.2.3", "[1.2.3]"], &["[1.2.3,)", "[1,2]", "1.+", "latest.release"]),
        (NuGet, &["[1.2.3]"], &["1.*", "[1.2.3,)"]),
        (RubyGems, &["1.2.3", "= 1.2.3"], &["~> 1.2.3", ">= 1.2.3"]),
        (Packagist, &["1.2.3", "==1.2.3"], &["1.2.*", "^1.2.3", "dev-main"]),
        (Pub, &["1.2.3"], &["^1.2.3", "any"]),
        (Hex, &["1.2.3", "== 1.2.3"], &["~> 1.2.3"]),
    ] {
        exact.iter().for_each(|range| {
            assert_eq!(super::exact_version(ecosystem, range), Some("1.2.3"), "{range}")
        });
        loose
            .iter()
            .for_each(|range| assert_eq!(super::exact_version(ecosystem, range), None, "{range}"));
    }
}
