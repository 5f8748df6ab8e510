//! The real Bundler, and plans from a loopback compact index.

use serde_json::json;

use crate::scenario::{Manager, manager};
use crate::support::registry::release;
use crate::support::workshop::{Workshop, assert_blocked, gate_steps};
use crate::support::{Run, advisory};

/// Leaves a mark beside the project whenever the file that holds it is run.
fn tripwire(workshop: &Workshop) -> String {
    format!("File.write('{}', '')\n", workshop.sandbox.scratch("ran").display())
}

fn write_gemfile(workshop: &Workshop, name: &str, gems: &str) {
    let home = workshop.sandbox.scratch("cache/bundler");
    workshop
        .shim_with("bundle", &format!("BUNDLE_USER_HOME={0} BUNDLE_PATH={0}/gems", home.display()));
    let source = format!("source '{}/ruby'\n", workshop.registry.url);
    workshop.sandbox.write(name, [&tripwire(workshop), &source, gems].concat());
}

fn write_gemspec(workshop: &Workshop, needs: &str) {
    let spec = format!(
        "Gem::Specification.new('part', '1.0') do |spec|\n  spec.summary = spec.author = 'x'\n  {needs}\nend\n"
    );
    workshop.sandbox.write("part/part.gemspec", tripwire(workshop) + &spec);
}

const BUNDLER: Manager = Manager {
    ecosystem: "RubyGems",
    write: |workshop| {
        let gems = "gem 'bystander'\ngem 'holder'\ngem 'loose'\ngem 'one'\ngem 'tight', '~> 1.0'\n\
            gem 'absent', platforms: :jruby\ngem 'part', path: 'part'\n\
            group :test do\n  gem \"direct\", \"~> 1.0.0\",\n    \">= 1.0\" # ours\nend\n";
        write_gemfile(workshop, "Gemfile", gems);
        write_gemspec(workshop, "spec.add_dependency 'member', '= 1.0.0'");
    },
    lock: "bundle lock",
    frozen: "BUNDLE_FROZEN=true bundle install && cp Gemfile.lock .. && bundle lock && cmp Gemfile.lock ../Gemfile.lock",
    in_words: &["direct", "member", "held"],
};

manager!(scenario, BUNDLER, "Gemfile" has ["\"~> 1.1.0\",\n    \">= 1.0\" # ours"], commands with []);

fn workshop(releases: &[&str]) -> Workshop {
    Workshop::new(
        releases,
        &[advisory("GHSA-1", "CVE-2020-1001", "RubyGems", "view", &[("0", "1.0.1")])],
    )
}

/// A framework whose parts are released in step, locked on another machine by another Bundler.
fn framework() -> Workshop {
    let workshop =
        workshop(&["frame 1.0.0 view:1.0.0 pack:1.0.0", "view 1.0.0", "pack 1.0.0", "leaf 1.0.0"]);
    write_gemfile(
        &workshop,
        "Gemfile",
        "gem 'frame', '1.0.0'\ngem 'part', git: \"#{__dir__}/part\"\n",
    );
    write_gemspec(&workshop, "spec.add_dependency 'leaf'");
    let lock = "(cd part && git init -q && git add . && git -c user.name=a -c user.email=a@a.invalid commit -qm a) \
        && bundle lock && sed -i '/^PLATFORMS/{n;s/.*/  arm64-darwin-21/}; $s/.*/   2.2.1/' Gemfile.lock && rm ../ran";
    let later = ["frame 1.0.1 view:1.0.1 pack:1.0.1", "view 1.0.1", "pack 1.0.1", "leaf 1.0.1"];
    workshop.lock_then_publish(lock, &later);
    workshop
}

#[test]
#[ignore = "needs Bundler"]
fn a_family_moves_as_one_and_none_of_the_projects_code_is_run() {
    let workshop = framework();
    let before = workshop.sandbox.read("Gemfile.lock");
    let mut fix = workshop.command(&["fix"]);
    // Bundler has the real address; only kevgraph's own requests go astray.
    fix.env("BUNDLE_MIRROR__ALL", format!("{}/empty", workshop.registry.url));
    let home = workshop.sandbox.scratch("home");
    let real =
        format!("PATH=${{PATH#*:}} BUNDLE_USER_HOME={} exec env bundle \"$@\"", home.display());
    workshop.shim("bundle", &format!("unset BUNDLE_MIRROR__ALL; {real}"));
    Run::of(&mut fix).exits(0).never_shows("Undone");
    let expected = before.replace("1.0.0", "1.0.1").replace("leaf (1.0.1)", "leaf (1.0.0)");
    assert_eq!(workshop.sandbox.read("Gemfile.lock"), expected);
    assert!(workshop.sandbox.read("Gemfile").contains("gem 'frame', '1.0.1'"));
    assert!(!workshop.sandbox.scratch("ran").exists());
}

#[test]
#[ignore = "needs Bundler"]
fn with_allow_builds_the_real_gemfile_is_run() {
    let workshop = workshop(&["frame 1.0.0 view:^1.0.0", "view 1.0.0"]);
    write_gemfile(&workshop, "old.gemfile", "gem 'frame'\n");
    let lock = "bundle lock --gemfile=old.gemfile && rm ../ran";
    workshop.lock_then_publish(lock, &["view 1.0.1", "view 1.0.2"]);
    let (gemfile, lockfile) =
        (workshop.sandbox.read("old.gemfile"), workshop.sandbox.read("old.gemfile.lock"));
    workshop.run(&["fix", "--allow-builds"]).exits(0);
    assert_eq!(workshop.sandbox.read("old.gemfile"), gemfile);
    assert_eq!(
        workshop.sandbox.read("old.gemfile.lock"),
        lockfile.replace("view (1.0.0)", "view (1.0.1)")
    );
    assert!(workshop.sandbox.scratch("ran").exists());
}

#[test]
#[ignore = "needs Bundler"]
fn tests_run_with_the_gems_installed() {
    let workshop = workshop(&["view 1.0.0"]);
    write_gemfile(&workshop, "Gemfile", "gem 'view'\n");
    workshop.lock_then_publish("bundle lock", &["view 1.0.1", "view 1.0.2"]);
    workshop.run(&["fix", "--test", "bundle check && ! bundle list | grep 1.0.1"]).exits(0);
    assert!(workshop.installed().contains("view 1.0.2"));
}

fn write_lockfile(workshop: &Workshop, end: &str) {
    let (url, specs) =
        (&workshop.registry.url, "    frame (1.0.0)\n      view (= 1.0.0)\n    view (1.0.0)");
    let lockfile = format!(
        "GEM\n  remote: {url}/ruby/\n  specs:\n{specs}\n\nDEPENDENCIES\n  frame (~> 1.0.0)\n\n{end}"
    );
    workshop.sandbox.write("Gemfile.lock", lockfile);
}

#[test]
fn the_index_gives_the_parent_and_gets_the_users_login() {
    let workshop = workshop(&[
        "frame 1.0.0 view:1.0.0",
        "frame 1.1.0 view:1.0.0",
        "frame 1.2.0 view:1.0.1",
        "view 1.0.0",
        "view 1.0.1",
    ]);
    write_lockfile(&workshop, "");
    Run::of(workshop.command(&["check", "--resolve"]).env("BUNDLE_127__0__0__1", "me:secret"))
        .exits(1);
    assert_eq!(workshop.registry.requests()[0].1, "Basic bWU6c2VjcmV0");
    assert_eq!(gate_steps(&workshop, &[]), ["upgrade frame 1.0.0 -> 1.2.0"]);
}

#[test]
fn a_target_fits_the_projects_ruby() {
    let workshop = workshop(&["frame 1.0.0 view:1.0.0", "view 1.0.0"]);
    workshop.registry.publish([release("view 1.0.1").with(json!({ "runs_on": ">= 3.1&< 4" }))]);
    write_lockfile(&workshop, "RUBY VERSION\n   ruby 2.7.8p225\n");
    assert_blocked(
        &workshop,
        "required_ruby_version >= 3.1, < 4, and the project supports Ruby 2.7.8",
    );
}

#[test]
fn a_range_that_code_computes_is_left_to_a_person() {
    let workshop =
        workshop(&["frame 1.0.0 view:1.0.0", "frame 1.2.0 view:1.0.1", "view 1.0.0", "view 1.0.1"]);
    write_lockfile(&workshop, "");
    workshop.shim("bundle", "true");
    workshop.sandbox.write("Gemfile", "gem 'frame', FRAME_VERSION\n");
    let page = workshop.run(&["fix"]).exits(1).stdout;
    assert!(page.contains("no Gemfile or gemspec writes out frame's range ~> 1.0.0"), "{page}");
}
