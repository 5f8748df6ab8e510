//! How a Java archive is identified, and what becomes of one that cannot be read.

use super::{CLASS, JQUERY, beside_a_project, edits, jar, pom, sandbox, zip};
use crate::support::listing::graph;
use crate::support::project::{list, text};

const LOG4J: &str = "org.apache.logging.log4j:log4j-core";

/// `name version` for each package of one archive, and `? name` for what is unchecked.
fn seen(name: &str, bytes: &[u8]) -> String {
    let sandbox = sandbox();
    sandbox.write(name, bytes);
    let lines = crate::support::listing::lines(&graph(&sandbox, &[]).json());
    let words = |line: &String| line.split(' ').take(2).collect::<Vec<_>>().join(" ");
    lines.iter().map(words).collect::<Vec<_>>().join(", ")
}

fn with_manifest(lines: &str, class: &str) -> Vec<u8> {
    let manifest = format!("Manifest-Version: 1.0\n{lines}\n").replace('\n', "\r\n");
    zip(&[("META-INF/MANIFEST.MF", manifest.as_bytes()), (class, b"code")])
}

#[test]
fn pom_properties_beat_the_manifest_and_the_manifest_beats_the_name() {
    assert_eq!(seen("log4j-core-2.14.1.jar", &jar("a.b:c:1.0")), "a.b:c 1.0");
    let beans = "org.springframework:spring-beans";
    let tomcat = "Implementation-Title: Apache Tomcat\nImplementation-Version: 8.5.6";
    for (name, manifest, class, expected) in [
        (
            "spring-beans-5.3.13.jar",
            "Implementation-Title: spring-b\n eans\nImplementation-Version: 5.3.20",
            CLASS.0,
            &*format!("{beans} 5.3.20"),
        ),
        ("spring-beans-5.3.13.jar", "", CLASS.0, &format!("{beans} 5.3.13")),
        ("spring-beans-5.3.13.jar", "Implementation-Title: Shop", CLASS.0, "? -"),
        ("x.jar", "\nName: a/\nImplementation-Title: spring-beans", CLASS.0, "? -"),
        (
            "x.jar",
            tomcat,
            "org/apache/catalina/core/StandardContext.class",
            "org.apache.tomcat:tomcat-catalina 8.5.6",
        ),
        (
            "tomcat-embed-core.jar",
            tomcat,
            "org/apache/coyote/Request.class",
            "org.apache.tomcat.embed:tomcat-embed-core 8.5.6",
        ),
        ("catalina-ant.jar", tomcat, CLASS.0, "? -"),
        (
            "solr-core-8.1.1.jar",
            "Implementation-Title: org.apache.solr\nImplementation-Version: 8.1.1 fcbe - 2019",
            "org/apache/solr/core/SolrCore.class",
            "org.apache.solr:solr-core 8.1.1",
        ),
        (
            "c_2.13-1.0.jar",
            "Implementation-Title: c\nImplementation-Vendor-Id: a.b\nImplementation-Version: 1.0",
            CLASS.0,
            "a.b:c_2.13 1.0",
        ),
    ] {
        assert_eq!(seen(name, &with_manifest(manifest, class)), expected, "{name}: {manifest}");
    }
}

#[test]
fn sources_wrappers_and_other_programs_files_are_not_dependencies() {
    let (path, properties) = pom("a.b:c:1.0");
    let sandbox = beside_a_project();
    sandbox.write("c.jar", zip(&[(&path, properties.as_bytes()), ("a/B.java", b"text")]));
    sandbox.write("gradle/wrapper/gradle-wrapper.jar", zip(&[CLASS]));
    sandbox.write("maven-wrapper.jar", jar("io.takari:maven-wrapper:0.5.6"));
    sandbox.write("photos.rar", "Rar!").write("empty.jar", "");
    let report = sandbox.run(&["check", "--strict", "--format", "json"]).exits(0).json();
    assert_eq!(list(&report["files"]).len(), 1);
    for name in ["gradle/wrapper/gradle-wrapper.jar", "c-1.0-sources.jar"] {
        sandbox.write(name, jar("a.b:c:1.0")).run(&["check", name]).exits(1);
    }
}

#[test]
fn log4j_without_its_lookup_or_without_a_version_is_possibly_kev_and_passes() {
    let (path, properties) = pom(&format!("{LOG4J}:2.14.1"));
    let pom = (path.as_str(), properties.as_bytes());
    let lookups = ("org/apache/logging/log4j/core/lookup/Interpolator.class", CLASS.1);
    let jndi = ("shaded/org/apache/logging/log4j/core/lookup/JndiLookup.class", CLASS.1);
    let sandbox = beside_a_project();
    sandbox.write("a.jar", zip(&[pom, lookups, jndi])).run(&["check"]).exits(1);
    for entries in [[pom, lookups], [lookups, jndi]] {
        let page =
            sandbox.write("a.jar", zip(&entries)).run(&["check", "--strict"]).exits(0).stdout;
        assert!(page.contains("possibly KEV (") && page.contains("CVE-2021-44228"), "{page}");
    }
}

#[test]
fn a_step_says_where_in_an_archive_the_package_lies() {
    let script = ("js/jquery.min.js", JQUERY.as_bytes());
    let war = zip(&[("WEB-INF/lib/x.jar", &jar("a.b:c:1.0")), script]);
    let launcher = [b"#!/bin/sh\nexit\n".to_vec(), jar("a.b:c:1.5")].concat();
    let sandbox = sandbox();
    sandbox.write("shop.ear", zip(&[("shop.war", &war)])).write("lib/run.JAR", launcher);
    let mut edits = edits(&sandbox);
    edits.sort();
    let tail = "or take a release of it that has that";
    assert_eq!(
        edits,
        [
            format!(
                "rebuild shop.ear with a.b:c 2.0 in place of 1.0 (in shop.war!/WEB-INF/lib/x.jar), {tail}"
            ),
            format!(
                "rebuild shop.ear with jquery 3.5.0 in place of 1.12.4 (in shop.war!/js/jquery.min.js), {tail}"
            ),
            "replace lib/run.JAR with the JAR that \
             `mvn dependency:copy -Dartifact=a.b:c:2.0 -DoutputDirectory=.` fetches"
                .to_owned(),
        ]
    );
}

#[test]
fn an_inner_archive_too_large_for_memory_is_read_too() {
    let (path, properties) = pom("a.b:c:1.0");
    let mut large = vec![b'#'; 5 << 20];
    large[1] = b'!';
    large.extend(zip(&[(&path, properties.as_bytes())]));
    assert_eq!(seen("a.war", &zip(&[("large.jar", &large)])), "a.b:c 1.0");
}

#[test]
fn an_archive_that_cannot_be_identified_is_named_and_passes_even_in_strict_mode() {
    let sandbox = beside_a_project();
    sandbox.write("lib/mystery.jar", zip(&[CLASS]));
    let page = sandbox.run(&["check", "--strict"]).exits(0).stdout;
    assert!(page.contains("lib/mystery.jar: nothing in it says which package it is"), "{page}");
}

#[test]
fn a_bomb_or_a_damaged_archive_is_a_gap_that_hides_no_finding() {
    let clean = jar("a.b:c:2.0");
    let deep = (0..6).fold(clean.clone(), |inner, _| zip(&[("in.jar", &inner)]));
    // The directory declares 2 GB, or 4 bytes, for an entry that has neither.
    let declaring = |size: u32| {
        let mut bytes = zip(&[("in.jar", &clean)]);
        let record = bytes.windows(4).rposition(|word| word == b"PK\x01\x02").unwrap();
        bytes[record + 24..][..4].copy_from_slice(&size.to_le_bytes());
        bytes
    };
    for (bytes, cause) in [
        (clean[..clean.len() - 30].to_vec(), "it is damaged"),
        (deep, "lies inside more than 5 archives"),
        (declaring(2 << 30), "its in.jar unpacks to more than the limit"),
        (declaring(4), "its in.jar is damaged"),
    ] {
        let sandbox = beside_a_project();
        let report =
            sandbox.write("a.war", &bytes).run(&["check", "--format", "json"]).exits(2).json();
        let error = text(&report["errors"][0]);
        assert!(error.starts_with("a.war: ") && error.contains(cause), "{error}");
        assert_eq!(report["projects"][0]["coverage"], "unread");
        sandbox.write("a.war", &clean).write("src/test/a.war", &bytes).run(&["check"]).exits(0);
        let both = zip(&[("bad.jar", &bytes), ("c.jar", &jar("a.b:c:1.0"))]);
        sandbox.write("a.war", both).run(&["check"]).exits(1);
    }
}

#[test]
fn an_lfs_pointer_is_judged_by_its_name_and_listed() {
    let pointer = "version https://git-lfs.example/spec/v1\nsize 9\n";
    let sandbox = beside_a_project();
    let page = sandbox.write("lib/tool.jar", pointer).run(&["check"]).exits(0).stdout;
    assert!(page.contains("git lfs pull"), "{page}");
    sandbox.run(&["check", "--strict"]).exits(2);
    sandbox.write("lib/log4j-core-2.14.1.jar", pointer).run(&["check"]).exits(1);
}

#[test]
fn no_damage_causes_a_panic() {
    let mut random = fastrand::Rng::with_seed(15);
    let whole = zip(&[("WEB-INF/lib/c.jar", &jar("a.b:c:2.0")), ("META-INF/MANIFEST.MF", b"A: b")]);
    let sandbox = beside_a_project();
    for number in 0..500 {
        let mut bytes = whole.clone();
        for _ in 0..random.usize(1..4) {
            bytes[random.usize(..whole.len())] = random.choice([0, 1, 0x7f, 0xff]).unwrap();
        }
        sandbox.write(&format!("tests/{number}.war"), bytes);
    }
    let report = sandbox.run(&["check", "--format", "json"]).exits(0).json();
    assert!(list(&report["projects"]).len() > 100);
}
