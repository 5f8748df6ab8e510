//! `fix --test` on a machine that has the old version installed.

use crate::support::workshop::Workshop;
use crate::support::{Run, advisory};

#[test]
#[ignore = "needs pip and uv"]
fn the_tests_see_the_fixed_version_and_not_the_installed_one() {
    let project = "[project]\nname = 'app'\nversion = '1'\ndependencies = ['a==1.0.0']\n";
    for (file, text, lock) in
        [("requirements.txt", "a==1.0.0\n", "true"), ("pyproject.toml", project, "uv lock")]
    {
        let flaw = advisory("GHSA-1", "CVE-2020-1001", "PyPI", "a", &[("0", "1.1.0")]);
        let workshop = Workshop::new(&["a 1.0.0"], &[flaw]);
        let installed = "Metadata-Version: 2.1\nName: a\nVersion: 1.0.0\n";
        workshop.sandbox.write(file, text).write("../site/a-1.0.0.dist-info/METADATA", installed);
        workshop.lock_then_publish(lock, &["a 1.1.0", "a 1.2.0"]);
        let tests =
            "python3 -c 'import importlib.metadata as m; assert m.version(\"a\") != \"1.1.0\"'";
        let mut command = workshop.command(&["fix", "--test", tests]);
        Run::of(command.env("PYTHONPATH", workshop.sandbox.scratch("site"))).exits(0);
        assert_eq!(Vec::from_iter(workshop.installed()), ["a 1.2.0"], "{file}");
    }
}
