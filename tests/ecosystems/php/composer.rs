//! The real Composer, and plans from a loopback repository.

use serde_json::{Value, json};

use crate::support::project::{list, text};
use crate::support::registry::release;
use crate::support::workshop::{Workshop, assert_blocked, gate_steps};
use crate::support::{Run, advisory};

const FROZEN: &str = "composer validate --no-check-all --no-check-publish --check-lock && composer install --no-scripts";

/// `direct`, `inner` and `held` are flawed before 1.1.0.
fn workshop(releases: &[&str], require: &Value) -> Workshop {
    let flaw = |(number, name)| {
        advisory(
            &format!("GHSA-{number}"),
            &format!("CVE-2020-{number}"),
            "Packagist",
            name,
            &[("0", "1.1.0")],
        )
    };
    let flaws = (1001..).zip(["a/direct", "a/inner", "a/held"]).map(flaw);
    let workshop = Workshop::new(releases, &Vec::from_iter(flaws));
    let manifest = json!({
        "require": require,
        "scripts": { "pre-update-cmd": "exit 1" },
        "config": { "secure-http": false },
        "repositories": [{ "type": "composer", "url": format!("{}/php", workshop.registry.url) }, { "packagist": false }],
    });
    workshop.sandbox.write("composer.json", format!("{manifest:#}\n"));
    workshop
}

fn locked_project() -> Workshop {
    let first = [
        "a/direct 1.0.0",
        "a/inner 1.0.0",
        "a/held 1.0.0",
        "a/below 1.0.0",
        "a/loose 1.0.0 a/inner:^1.0.0 a/below:^1.0.0",
        "a/tight 1.0.0 a/held:1.0.0",
    ];
    let require =
        json!({ "a/direct": "~1.0.0", "a/loose": "^1.0", "a/tight": "1.0.0", "ext-absent": "*" });
    let workshop = workshop(&first, &require);
    let home = workshop.sandbox.scratch("cache/composer");
    workshop.shim_with(
        "composer",
        &format!(
            "COMPOSER_HOME={} COMPOSER_NO_INTERACTION=1 COMPOSER_IGNORE_PLATFORM_REQ=$IGNORED",
            home.display()
        ),
    );
    let later = [
        "a/direct 1.1.0",
        "a/direct 1.2.0",
        "a/inner 1.1.0 a/below:^1.1.0",
        "a/inner 1.2.0",
        "a/below 1.1.0",
        "a/held 1.1.0",
        "a/loose 1.1.0 a/inner:^1.0.0",
        "a/tight 1.1.0 a/held:1.0.0",
        "a/tight 1.2.0 a/held:1.1.0",
    ];
    workshop.lock_then_publish(
        "IGNORED=ext-absent composer update --no-install --no-scripts --no-audit",
        &later,
    );
    workshop
}

#[track_caller]
fn assert_fixed(workshop: &Workshop) {
    let expected = [
        "below v1.1.0",
        "direct v1.1.0",
        "held v1.1.0",
        "inner v1.1.0",
        "loose v1.0.0",
        "tight v1.2.0",
    ];
    assert_eq!(
        Vec::from_iter(workshop.installed()),
        expected.map(|package| format!("a/{package}"))
    );
    workshop.shell(&format!("export IGNORED=ext-absent; {FROZEN}"));
    workshop.run(&["check"]).exits(0);
}

#[test]
#[ignore = "needs Composer"]
fn fix_passes_the_gate_and_keeps_the_manifests_style() {
    let workshop = locked_project();
    let manifest = workshop.sandbox.read("composer.json");
    let mut fix = workshop.command(&["fix", "--test", "test -f vendor/autoload.php"]);
    Run::of(fix.env("IGNORED", "ext-absent")).exits(0).never_shows("Undone");
    let raised = manifest.replace("~1.0.0", "~1.1.0").replace("\"1.0.0\"", "\"1.2.0\"");
    assert_eq!(workshop.sandbox.read("composer.json"), raised);
    assert_fixed(&workshop);
}

#[test]
#[ignore = "needs Composer"]
fn the_printed_commands_work() {
    let workshop = locked_project();
    for step in list(&workshop.report(&["--resolve"])["gate_plan"]["steps"]) {
        workshop.shell(text(&step["command"]));
    }
    assert_fixed(&workshop);
}

#[test]
fn a_target_fits_the_oldest_php_of_the_project_and_its_lockfile() {
    let workshop = workshop(&["a/direct 1.0.0"], &json!({ "php": ">=7.2", "a/direct": "^1" }));
    let needs =
        |version: &str| release(&format!("a/direct {version}")).with(json!({ "runs_on": "^8.1" }));
    workshop.registry.publish([needs("1.1.0"), needs("1.2.0")]);
    let lock = |php: &str| {
        let package = json!({ "name": "a/direct", "version": "v1.0.0", "require": { "php": php } });
        workshop.sandbox.write("composer.lock", json!({ "packages": [package] }).to_string());
    };
    lock(">=7.4");
    assert_blocked(
        &workshop,
        "1.1.0 fixes it, but it has require.php ^8.1, and the project supports PHP 7.4",
    );
    lock(">=8.1");
    assert_eq!(gate_steps(&workshop, &[]), ["upgrade a/direct v1.0.0 -> 1.1.0"]);
}

#[test]
fn a_login_goes_only_to_its_own_host() {
    let workshop = workshop(&["a/direct 1.1.0"], &json!({ "a/direct": "^1" }));
    workshop
        .sandbox
        .write("composer.lock", r#"{"packages": [{"name": "a/direct", "version": "1.0.0"}]}"#);
    let own_host = workshop.registry.url.trim_start_matches("http://");
    for (host, sent) in [("elsewhere.invalid", ""), (own_host, "Bearer secret")] {
        let logins = json!({ "bearer": { host: "secret" } }).to_string();
        let mut check = workshop.command(&["check", "--resolve"]);
        Run::of(
            check.env("COMPOSER_AUTH", logins).env("KEVGRAPH_DB", workshop.sandbox.scratch(host)),
        )
        .exits(1);
        assert_eq!(workshop.registry.requests().last().unwrap().1, sent);
    }
}
