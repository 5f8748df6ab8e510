//! npm's settings for its registry.

use serde_json::json;

use crate::support::registry::{Registry, release};
use crate::support::workshop::{assert_blocked, one_direct_dependency};
use crate::support::{Run, write};

#[test]
fn a_release_age_setting_that_blocks_the_fix_is_named() {
    for setting in ["before=2021-01-01", "min-release-age=36500"] {
        let workshop = one_direct_dependency(&["a 1.0.0"]);
        workshop
            .registry
            .publish([release("a 1.1.0").with(json!({ "time": "2022-02-02T00:00:00Z" }))]);
        workshop.sandbox.write(".npmrc", setting);
        assert_blocked(&workshop, &format!("release-age setting {}", setting.replace('=', " = ")));
    }
}

#[test]
fn the_users_token_goes_to_the_users_registry_and_to_none_that_the_project_names() {
    let workshop = one_direct_dependency(&["a 1.0.0", "a 1.1.0"]);
    let npmrc = |url: &str| {
        format!("registry={url}/npm/\n{}/npm/:_authToken=${{TOKEN}}\n", &url["http:".len()..])
    };
    write(&workshop.sandbox.scratch("npmrc"), npmrc(&workshop.registry.url));
    let check = || {
        let mut command = workshop.command(&["check", "--resolve"]);
        Run::of(command.env("TOKEN", "secret").env_remove("npm_config_registry")).exits(1)
    };
    check();
    assert_eq!(workshop.registry.requests(), [("/npm/a".to_owned(), "Bearer secret".to_owned())]);

    let other = Registry::start(&["a 1.0.0"]);
    workshop.sandbox.write(".npmrc", npmrc(&other.url));
    check();
    assert_eq!(other.requests(), [("/npm/a".to_owned(), String::new())]);
}
