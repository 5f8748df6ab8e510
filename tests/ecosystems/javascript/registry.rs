//! npm's settings for its registry.

use serde_json::json;

use crate::support::registry::{Registry, release};
use crate::support::workshop::{Workshop, assert_blocked, one_direct_dependency};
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

#[test]
fn a_comment_after_a_value_is_no_part_of_it() {
    for line in ["registry=URL ; the mirror", "registry = URL# the mirror", "registry=\"URL\""] {
        let workshop = one_direct_dependency(&["a 1.0.0", "a 1.1.0"]);
        workshop
            .sandbox
            .write(".npmrc", line.replace("URL", &format!("{}/npm/", workshop.registry.url)));
        Run::of(workshop.command(&["check", "--resolve"]).env_remove("npm_config_registry"))
            .exits(1);
        assert_eq!(workshop.registry.requests(), [("/npm/a".to_owned(), String::new())], "{line}");
    }
}

#[test]
fn pnpm_takes_registries_from_its_workspace_file_and_tokens_from_its_own() {
    for (range, settings) in [
        ("^1.0.0", "registries:\n  URL:\n    scopes: ['@']\n"),
        ("^1.0.0", "registries:\n  default: URL\n"),
        ("work:^1.0.0", "registries:\n  URL:\n    prefix: work\n"),
        ("work:^1.0.0", "namedRegistries:\n  work: URL\n"),
    ] {
        let workshop = pnpm_project(range);
        workshop.registry.publish([release("a 1.1.0")]);
        let url = format!("{}/npm/", workshop.registry.url);
        workshop.sandbox.write("pnpm-workspace.yaml", settings.replace("URL", &url));
        // A token goes over plain HTTP only to an origin that the user names.
        let auth = format!("@own:registry={url}\n{}:_authToken=secret\n", &url["http:".len()..]);
        write(&workshop.sandbox.scratch("config/pnpm/auth.ini"), auth);
        let mut command = workshop.command(&["check", "--resolve"]);
        command.env("XDG_CONFIG_HOME", workshop.sandbox.scratch("config"));
        Run::of(command.env_remove("npm_config_registry").env_remove("pnpm_config_registry"))
            .exits(1);
        let expected = [("/npm/a".to_owned(), "Bearer secret".to_owned())];
        assert_eq!(workshop.registry.requests(), expected, "{settings}");
    }
}

/// A project that declares `a` with this range, and has locked 1.0.0, which is fixed in 1.1.0.
pub(super) fn pnpm_project(range: &str) -> Workshop {
    let workshop = one_direct_dependency(&["a 1.0.0"]);
    std::fs::remove_file(workshop.sandbox.path("package-lock.json")).unwrap();
    let importer = format!("dependencies:\n  a: {{specifier: '{range}', version: 1.0.0}}\n");
    let packages = "packages:\n  a@1.0.0: {}\nsnapshots:\n  a@1.0.0: {}\n";
    workshop
        .sandbox
        .write("pnpm-lock.yaml", format!("lockfileVersion: '9.0'\n{importer}{packages}"));
    workshop.sandbox.write("package.json", json!({ "dependencies": { "a": range } }).to_string());
    workshop
}
