//! Elixir: `mix.lock` and `mix.exs`.

use crate::support::listing::{edit, fixture, listing, project, refused};
use crate::support::project::{report, steps};
use crate::support::{advisory, write_feeds};

#[test]
fn an_umbrella_with_every_kind_of_entry() {
    let sandbox = fixture("mix");
    sandbox.write("deps/plug/mix.lock", "").write("_build/dev/mix.exs", "");
    let expected = [
        "bunt 0.2.1 dev",
        "credo 1.7.0 dev direct > bunt@0.2.1",
        "mime 2.0.5 prod",
        "plug 1.14.0 prod direct > mime@2.0.5 > telemetry@1.2.1",
        "telemetry 1.2.1 prod",
        "uuid_erl 2.0.1 prod direct",
        "? billing 0.3.0",
        "? forked -",
    ];
    assert_eq!(listing(&sandbox, &[]), expected);
    assert_eq!(listing(&sandbox, &["apps/web"]), expected);
}

#[test]
fn old_lockfiles_have_other_keys_and_shorter_tuples() {
    let lock = r#"%{"a" => {:hex, :a, "1.0.0"},
      b: {:hex, :b, "2.0.0", "00aa", [:mix], [{:a, "~> 1.0", [hex: :a]}, {:lost, "~> 3.0", []}]}}"#;
    assert_eq!(
        listing(&project(&[("mix.lock", lock)]), &[]),
        ["a 1.0.0 unknown", "b 2.0.0 unknown direct > a@1.0.0", "? lost ~> 3.0"]
    );
}

#[test]
fn a_git_dependency_that_ships_may_need_any_transitive_package() {
    let sandbox = fixture("mix");
    edit(&sandbox, "mix.exs", "only: :test", "only: [:test, :staging]");
    assert_eq!(listing(&sandbox, &[])[0], "bunt 0.2.1 unknown");
}

#[test]
fn code_around_the_dependencies_is_passed_over() {
    let sandbox = fixture("mix");
    let expected = listing(&sandbox, &[]);
    let code =
        r##"def odd?(x), do: {?", ?\(, ~r/[("]\//u, ~S(#{), '}', "#{f("}")}", {:ok, "1.0.0"}}"##;
    edit(&sandbox, "mix.exs", "use Mix.Project", code);
    edit(&sandbox, "mix.exs", "[:dev, :test]", "~w(dev test)a");
    assert_eq!(listing(&sandbox, &[]), expected);
}

#[test]
fn a_stale_lockfile_is_noticed() {
    let sandbox = fixture("mix");
    edit(&sandbox, "apps/web/mix.exs", r#"{:plug, "~> 1.14"}"#, r#"{:plug, "~> 1.15"}"#);
    assert!(listing(&sandbox, &[]).contains(&"? plug ~> 1.15".to_owned()));
}

#[test]
fn a_broken_lockfile_is_an_error() {
    for (lock, message) in [
        ("%{\n  \"a\": {:hex, :a, \"1.0.0\"},\n", "truncated"),
        (r#"%{"a": {:hex, :a, "1.0"#, "truncated"),
        (r#"%{"a": {:hex, :a, "1.0.0"} "b": {:hex, :b, "1.0.0"}}"#, "expected an entry"),
        ("%{} %{}", "expected one map"),
        ("%{]", "matches nothing"),
        (&"[".repeat(200), "limit of 128 levels"),
        (&"\"#{".repeat(200), "limit of 128 levels"),
    ] {
        refused(&project(&[("mix.lock", lock)]), &[], message);
    }
}

#[test]
fn a_finding_under_the_hex_name_gets_a_plan() {
    let sandbox = fixture("mix");
    let record = advisory("GHSA-1", "CVE-2020-1001", "Hex", "uuid_erl", &[("0", "2.0.4")]);
    write_feeds(&sandbox.feeds, &[record], &["CVE-2020-1001"]);
    sandbox.run(&["check"]).exits(1);
    assert_eq!(steps(&report(&sandbox, &[])["gate_plan"]), ["upgrade uuid_erl 2.0.1 -> 2.0.4"]);
}

#[test]
fn missing_data_blocks_only_if_nothing_else_is_checked() {
    let sandbox = fixture("mix");
    write_feeds(&sandbox.feeds, &[advisory("GHSA-1", "", "PyPI", "other", &[("0", "1")])], &[]);
    sandbox.run(&["check"]).exits(2).shows("Hex, and no other package was checked");
    sandbox.write("requirements.txt", "six==1.0\n");
    let page = sandbox.run(&["check"]).exits(0).stdout;
    assert!(page.contains("mix.lock: there is no current OSV data"), "{page}");
}
