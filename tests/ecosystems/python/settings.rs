//! The indexes, logins and release-age limits of pip, uv and Poetry.

use super::index::{Index, wheel};
use crate::support::project::steps;
use crate::support::{Sandbox, advisory, write};

const UPGRADE: [&str; 1] = ["upgrade a 1.0 -> 1.1"];
/// `me` and `secret`.
const LOGIN: &str = "Basic bWU6c2VjcmV0";

fn project(files: &[(&str, &str)]) -> Sandbox {
    let record = advisory("GHSA-1", "CVE-2020-1001", "PyPI", "a", &[("0", "1.1")]);
    let sandbox = Sandbox::with_advisories(&[record], &["CVE-2020-1001"]);
    files.iter().for_each(|(path, text)| _ = sandbox.write(path, text));
    sandbox
}

fn uv_project(settings: &str) -> Sandbox {
    let lock = "version = 1\n[[package]]\nname = 'a'\nversion = '1.0'\n[[package]]\nname = 'app'\n\
                source = { virtual = '.' }\ndependencies = [{ name = 'a' }]\n[package.metadata]\n\
                requires-dist = [{ name = 'a', specifier = '==1.0' }]\n";
    let manifest = format!("[project]\nname = 'app'\ndependencies = ['a==1.0']\n{settings}");
    project(&[("uv.lock", lock), ("pyproject.toml", &manifest)])
}

fn poetry_project(settings: &str) -> Sandbox {
    let lock = "[[package]]\nname = 'a'\nversion = '1.0'\n[metadata]\nlock-version = '2.0'\n";
    let manifest = format!("[tool.poetry.dependencies]\na = '1.0'\n{settings}");
    project(&[("poetry.lock", lock), ("pyproject.toml", &manifest)])
}

fn plan(index: &Index, sandbox: &Sandbox, variables: &[(&str, &str)]) -> Vec<String> {
    let run = index.run(sandbox, &["check", "--resolve", "--format", "json"], variables);
    steps(&run.exits(1).json()["gate_plan"])
}

fn with_fix() -> Index {
    Index::start([wheel("a 1.0"), wheel("a 1.1")])
}

fn with_brand_new_fix() -> Index {
    let now = jiff::Timestamp::now().to_string();
    Index::start([wheel("a 1.0"), wheel("a 1.1").with("upload-time", now)])
}

#[test]
fn pip_pools_its_indexes_and_uv_stops_at_the_first_that_has_a_name() {
    let (main, extra) = (with_fix(), Index::start([wheel("a 1.0")]));
    let pins = format!("--extra-index-url {}\na==1.0 --hash=sha256:00\n", extra.url);
    assert_eq!(plan(&main, &project(&[("requirements.txt", &pins)]), &[]), UPGRADE);

    let sandbox = uv_project(&format!("[[tool.uv.index]]\nurl = '{}'", extra.url));
    assert_eq!(plan(&main, &sandbox, &[]), [""; 0]);
    assert_eq!(plan(&main, &sandbox, &[("UV_INDEX_STRATEGY", "unsafe-best-match")]), UPGRADE);
}

#[test]
fn pips_own_settings_file_names_the_index() {
    let (unused, configured) = (Index::start([]), with_fix());
    let sandbox = project(&[("requirements.lock", "a==1.0\n")]);
    let text = format!(
        "[global]\nindex-url = {}\n[install]\nindex_url =\n  {}\n",
        unused.url, configured.url
    );
    write(&sandbox.scratch("config/pip/pip.conf"), text);
    assert_eq!(plan(&unused, &sandbox, &[("PIP_INDEX_URL", "")]), UPGRADE);
    assert!(unused.state().requests.is_empty() && !configured.state().requests.is_empty());
}

#[test]
fn a_package_that_names_its_index_is_looked_up_only_there() {
    let (public, private) = (with_fix(), Index::start([wheel("a 1.0"), wheel("a 1.2")]));
    let sandbox = uv_project(&format!(
        "[tool.uv.sources]\na = {{ index = 'ours' }}\n[[tool.uv.index]]\nname = 'ours'\nexplicit = true\nurl = '{}'",
        private.url
    ));
    assert_eq!(plan(&public, &sandbox, &[]), ["upgrade a 1.0 -> 1.2"]);
    assert_eq!(public.state().requests, []);
}

#[test]
fn uv_can_exempt_a_package_from_its_age_limit() {
    let index = with_brand_new_fix();
    let limited = |more| uv_project(&format!("[tool.uv]\nexclude-newer = '1 week'\n{more}"));
    assert_eq!(plan(&index, &limited("exclude-newer-package = { b = false }"), &[]), [""; 0]);
    assert_eq!(plan(&index, &limited("exclude-newer-package = { A = false }"), &[]), UPGRADE);
    assert_eq!(
        plan(&index, &limited("exclude-newer-package = { a = '2999-01-01' }"), &[]),
        UPGRADE
    );
    let alone = uv_project("[tool.uv]\nexclude-newer-package = { a = '2021-01-01' }");
    assert_eq!(plan(&index, &alone, &[]), [""; 0]);
}

#[test]
fn poetry_has_an_age_limit_with_exemptions() {
    let index = with_brand_new_fix();
    let sandbox =
        poetry_project(&format!("[[tool.poetry.source]]\nname = 'ours'\nurl = '{}'", index.url));
    assert_eq!(plan(&index, &sandbox, &[]), UPGRADE);
    assert_eq!(plan(&index, &sandbox, &[("POETRY_SOLVER_MIN_RELEASE_AGE", "3")]), [""; 0]);

    write(&sandbox.scratch("config/pypoetry/config.toml"), "[solver]\nmin-release-age = 3");
    let page = index.run(&sandbox, &["check", "--resolve"], &[]).exits(1).stdout;
    assert!(page.contains("solver.min-release-age = 3"), "{page}");
    for exemption in
        ["min-release-age-exclude = ['b', 'A']", "min-release-age-exclude-source = 'ours'"]
    {
        sandbox.write("poetry.toml", format!("[solver]\n{exemption}"));
        assert_eq!(plan(&index, &sandbox, &[]), UPGRADE, "{exemption}");
    }
}

#[test]
fn a_projects_index_gets_the_login_that_the_user_has_for_its_address() {
    let (public, private) = (Index::start([]), with_fix());
    private.state().login = Some(LOGIN);
    let source = format!("name = 'our-index'\nurl = '{}'", private.url);
    let is_let_in = |sandbox: &Sandbox, variables: &[(&str, &str)]| {
        private.state().requests.clear();
        let run = public.run(sandbox, &["check", "--resolve"], variables).exits(1);
        run.never_shows("secret");
        let requests = private.state().requests.clone();
        assert!(!requests.is_empty());
        (requests.iter().any(|(_, login)| login == LOGIN), run.stderr)
    };
    let uv = || uv_project(&format!("[[tool.uv.index]]\n{source}"));

    let with_netrc = uv();
    write(&with_netrc.scratch("home/.netrc"), "machine 127.0.0.1 login me password secret");
    assert!(is_let_in(&with_netrc, &[]).0);

    // The project alone says what address the name stands for.
    let by_name =
        [("UV_INDEX_OUR_INDEX_USERNAME", "me"), ("UV_INDEX_OUR_INDEX_PASSWORD", "secret")];
    let (is_sent, warning) = is_let_in(&uv(), &by_name);
    assert!(!is_sent && warning.contains("set UV_INDEX=our-index=ADDRESS"), "{warning}");
    let named = format!("our-index={}", private.url);
    assert!(is_let_in(&uv(), &[by_name[0], by_name[1], ("UV_INDEX", &named)]).0);

    let poetry = || poetry_project(&format!("[[tool.poetry.source]]\n{source}"));
    let login = |address| {
        [
            ("POETRY_HTTP_BASIC_OUR_INDEX_USERNAME", "me"),
            ("POETRY_HTTP_BASIC_OUR_INDEX_PASSWORD", "secret"),
            ("POETRY_REPOSITORIES_OUR_INDEX_URL", address),
        ]
    };
    assert!(!is_let_in(&poetry(), &login(&public.url)).0);
    assert!(is_let_in(&poetry(), &login(&private.url)).0);
}
