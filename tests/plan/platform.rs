//! Targets that must run on the project's platform, release lines, and provisional steps.

use serde_json::{Value, json};

use crate::support::project::{flaw, report, steps, write_npm};
use crate::support::registry::release;
use crate::support::workshop::{Workshop, assert_blocked, gate_steps};
use crate::support::{Sandbox, advisory};

const NEEDS_NODE_18: &str =
    "1.1.0 fixes it, but it has engines.node >=18, and the project supports";

/// `a` 1.0.0 runs on Node 12. Its only fix needs Node 18.
fn on_node(section: &str, engines: Value) -> Workshop {
    let workshop = Workshop::new(&[], &[flaw(1001, "a", &[("0", "1.1.0")])]);
    let needing = |text, node| release(text).with(json!({ "engines": { "node": node } }));
    workshop.registry.publish([needing("a 1.0.0", ">=12"), needing("a 1.1.0", ">=18")]);
    let manifest = json!({ section: { "a": "^1.0.0" }, "engines": { "node": engines } });
    let installed = json!({ "a": { "version": "1.0.0", "dev": section == "devDependencies" } });
    write_npm(&workshop.sandbox, &manifest, &installed);
    workshop
}

#[test]
fn a_fix_that_needs_a_newer_node_is_left_to_a_person() {
    for (engines, node) in [("16.x", 16), (">=14", 14), (">=8", 12), ("16.20.2", 16)] {
        let workshop = on_node("dependencies", json!(engines));
        assert_blocked(&workshop, &format!("{NEEDS_NODE_18} Node {node}"));
    }
    assert_blocked(&on_node("devDependencies", json!("^14 || ^16")), "supports Node 16");
    let pinned = on_node("dependencies", Value::Null);
    pinned.sandbox.write(".nvmrc", "v16.20.2\n");
    assert_blocked(&pinned, "supports Node 16");
    pinned.sandbox.write(".nvmrc", "lts/fermium\n");
    assert_blocked(&pinned, "supports Node 14");
}

#[test]
fn the_newer_node_is_the_whole_reason_where_earlier_fixes_are_exploited_themselves() {
    let flaws = [flaw(1001, "a", &[("0", "1.1.0")]), flaw(1002, "a", &[("1.1.0", "1.2.0")])];
    let workshop = Workshop::new(&["a 1.0.0", "a 1.1.0"], &flaws);
    let needing = |text, node| release(text).with(json!({ "engines": { "node": node } }));
    workshop.registry.publish([needing("a 1.2.0", ">=18"), needing("a 2.0.0", ">=22")]);
    let manifest = json!({ "dependencies": { "a": "^1.0.0" }, "engines": { "node": "16.x" } });
    write_npm(&workshop.sandbox, &manifest, &json!({ "a": { "version": "1.0.0" } }));
    assert_blocked(&workshop, "in a 1.0.0: 1.2.0 fixes it, but it has engines.node >=18");
}

#[test]
fn a_tool_that_is_also_a_peer_is_not_held_to_the_oldest_node() {
    let workshop = Workshop::new(&[], &[flaw(1001, "electron", &[("0", "99.1.0")])]);
    let needing = |text, node| release(text).with(json!({ "engines": { "node": node } }));
    let releases = [needing("electron 99.0.0", ">=12"), needing("electron 99.1.0", ">=22")];
    workshop.registry.publish(releases);
    let manifest = json!({
        "dependencies": { "helper": "^1.0.0" },
        "devDependencies": { "electron": "^99.0.0" },
        "engines": { "node": ">=16" },
    });
    let installed = json!({
        "electron": { "version": "99.0.0" },
        "helper": { "version": "1.0.0", "peerDependencies": { "electron": ">=13" } },
    });
    write_npm(&workshop.sandbox, &manifest, &installed);
    assert_eq!(gate_steps(&workshop, &[]), ["upgrade electron 99.0.0 -> 99.1.0"]);
}

#[test]
fn a_node_that_is_new_enough_or_not_declared_blocks_nothing() {
    for (section, engines) in [
        ("dependencies", Value::Null),
        ("dependencies", json!("*")),
        ("dependencies", json!(">=18")),
        ("devDependencies", json!(">=14")),
    ] {
        assert_eq!(gate_steps(&on_node(section, engines), &[]), ["upgrade a 1.0.0 -> 1.1.0"]);
    }
}

#[test]
fn a_step_is_provisional_until_the_registry_has_been_asked() {
    let workshop = on_node("dependencies", Value::Null);
    let step = |args| workshop.report(args)["gate_plan"]["steps"][0].clone();
    assert_eq!(step(&[])["provisional"], true);
    assert_eq!(step(&["--resolve"])["provisional"], false);
}

#[test]
fn breaking_follows_each_packages_own_release_lines() {
    for (ecosystem, name, from, to, mark) in [
        ("Maven", "org.springframework.boot:spring-boot", "2.1.13", "2.5.12", "!"),
        ("Maven", "org.springframework.boot:spring-boot", "2.5.1", "2.5.12", ""),
        ("Maven", "org.apache.struts:struts2-core", "2.3.30", "2.5.33", "!"),
        ("Maven", "org.apache.struts:struts2-core", "6.1.2", "6.4.0", ""),
        ("Maven", "org.apache.tomcat:tomcat-catalina", "10.0.27", "10.1.35", "!"),
        ("Maven", "org.apache.logging.log4j:log4j-core", "2.11.2", "2.17.1", ""),
        ("Maven", "com.google.guava:guava", "25.0", "32.0.0", ""),
        ("Maven", "com.google.guava:guava", "19.0", "32.0.0", "!"),
        ("PyPI", "django", "4.1.13", "4.2.16", "!"),
        ("PyPI", "certifi", "2023.5.7", "2024.7.4", ""),
        ("RubyGems", "activerecord", "5.1.6", "5.2.2", "!"),
    ] {
        let record = advisory("GHSA-1", "CVE-2020-1001", ecosystem, name, &[("0", to)]);
        let sandbox = Sandbox::with_advisories(&[record], &["CVE-2020-1001"]);
        let kind = if ecosystem == "RubyGems" { "gem".into() } else { ecosystem.to_lowercase() };
        let purl = format!("pkg:{kind}/{}@{from}", name.replace(':', "/"));
        let components = json!([{ "type": "library", "name": name, "purl": purl }]);
        let sbom =
            json!({ "bomFormat": "CycloneDX", "specVersion": "1.5", "components": components });
        sandbox.write("bom.cdx.json", sbom.to_string());
        let plan = steps(&report(&sandbox, &["bom.cdx.json"])["gate_plan"]).concat();
        assert!(plan.ends_with(&format!("{name} {from} -> {to}{mark}")), "{plan}");
    }
}
