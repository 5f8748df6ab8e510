//! Ruby: Bundler's `Gemfile.lock`.

mod bundler;

use crate::support::listing::{fixture, listing, project};

#[test]
fn bundler_with_platforms_and_groups() {
    assert_eq!(
        listing(&fixture("bundler"), &[]),
        [
            "diff-lcs 1.5.1 dev",
            "nokogiri 1.13.3 prod direct > racc@1.6.0",
            "racc 1.6.0 prod",
            "rake 13.0.6 dev direct",
            "rspec 3.13.0 dev direct > diff-lcs@1.5.1",
            "? forked -"
        ]
    );
}

#[test]
fn exact_pins_count_however_a_gemfile_or_gemspec_writes_them() {
    for (file, code) in [
        ("Gemfile", "gem 'actionview', '5.2.2' # it's old"),
        ("Gemfile", "source 'x'; gem(\"actionview\", \"= 5.2.2\", require: false)"),
        ("Gemfile", "if ENV['A'] then gem 'actionview', '5.2.2' end"),
        (
            "Gemfile",
            "=begin\ngem 'old', '1.0'\n=end\ngem\t'actionview', ['5.2.2'],\n  require: false",
        ),
        (
            "a.gemspec",
            "Gem::Specification.new do |gem|\n  gem.add_dependency 'actionview', '= 5.2.2'\nend",
        ),
        ("a.gemspec", "s.add_runtime_dependency(%q<actionview>.freeze, [\"= 5.2.2\".freeze])"),
    ] {
        let expected = ["actionview 5.2.2 prod direct", "? - -"];
        assert_eq!(listing(&project(&[(file, code)]), &[]), expected, "{code}");
    }
}

#[test]
fn a_version_from_code_or_from_git_is_no_pin() {
    for code in [r#"gem "a", "5.#{minor}""#, "gem 'a', '5.2' + patch", "gem 'a', '5.2.2', git: 'x'"]
    {
        assert_eq!(listing(&project(&[("Gemfile", code)]), &[]), ["? - -", "? a -"], "{code}");
    }
    let computed = project(&[("Gemfile", "GEMS.each { |name| gem name }")]);
    assert_eq!(listing(&computed, &[]), ["? - -"]);
}

#[test]
fn a_lockfile_covers_the_gemspecs_that_it_names_while_it_is_current() {
    let lock = "PATH\n  remote: .\n  specs:\n    app (1.0)\n      rack (>= 2)\n\nGEM\n  specs:\n    rack (3.0.0)\n\nDEPENDENCIES\n  app!\n";
    let sandbox = project(&[
        ("Gemfile", "gemspec"),
        ("Gemfile.lock", lock),
        ("app.gemspec", "s.add_dependency 'rack', '>= 2'"),
    ]);
    assert_eq!(listing(&sandbox, &[]), ["rack 3.0.0 prod direct"]);
    sandbox.write("app.gemspec", "s.add_dependency 'rack', '2.0.1'");
    sandbox.write("other.gemspec", "s.add_development_dependency 'rake', '13.0.6'");
    let expected = ["rack 2.0.1 prod direct", "rack 3.0.0 prod direct", "rake 13.0.6 dev direct"];
    assert_eq!(listing(&sandbox, &[])[..3], expected);
}
