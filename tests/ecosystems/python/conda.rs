//! conda's `environment.yml`, and the lists that it exports.

use super::index::{Index, wheel};
use super::requirements::coverage;
use crate::support::listing::{files, fixture, listing, project};
use crate::support::{Sandbox, advisory};

/// Pillow's wheels bundle the flawed library, and Ray's flaw is its own.
fn exposed(dependencies: &str) -> Sandbox {
    let records = [
        advisory("GHSA-1", "CVE-2023-4863", "PyPI", "pillow", &[("0", "10.0.1")]),
        advisory("GHSA-2", "CVE-2020-1002", "PyPI", "ray", &[("0", "2.52.0")]),
    ];
    let sandbox = Sandbox::with_advisories(&records, &["CVE-2023-4863", "CVE-2020-1002"]);
    sandbox.write("environment.yml", format!("name: app\ndependencies: [{dependencies}]\n"));
    sandbox
}

#[test]
fn pins_get_their_names_on_pypi_and_the_pip_part_is_a_requirements_file() {
    assert_eq!(
        listing(&fixture("conda"), &[]),
        [
            "idna 3.7 unknown direct",
            "ray 2.40.0 unknown direct",
            "six 1.16.0 unknown direct",
            "torch 2.1 unknown direct",
            "? - -",
            "? flask >=2",
            "? numpy ==1.26.*",
        ]
    );
}

#[test]
fn only_condas_files_of_such_names_are_read() {
    let environment = "dependencies:\n  - six=1.16.0\n";
    let sandbox = project(&[
        ("ci/environment-dev.yaml", environment),
        ("model/conda.yaml", environment),
        ("deploy/environment.yml", "region: {{ region }\n"),
    ]);
    assert_eq!(files(&sandbox, &[]), ["ci/environment-dev.yaml", "model/conda.yaml"]);
}

#[test]
fn an_exported_list_is_read_under_pips_name() {
    let list =
        "# $ conda create --name <env> --file <this file>\nopenssl=3.0.1=h1_0\nsix=1.16.0=py_0\n";
    assert_eq!(
        listing(&project(&[("requirements.txt", list)]), &[]),
        ["six 1.16.0 unknown direct"]
    );
}

#[test]
fn a_library_that_only_the_wheel_bundles_is_possibly_kev() {
    let index = Index::start([
        wheel("viewer 1 | pillow<10"),
        wheel("pillow 9.5.0"),
        wheel("pillow 11.0.0"),
    ]);
    let check =
        |dependencies| index.run(&exposed(dependencies), &["check", "--format", "json"], &[]);
    let finding = check("pillow=9.5.0").exits(0).json()["findings"][0].clone();
    assert!(finding["kev"].is_null() && finding["possibly_kev"][0] == "CVE-2023-4863", "{finding}");
    check("pillow=9").exits(0);
    check("pillow=9.5.0, pip: [viewer]").exits(0);
    check("pip: [pillow==9.5.0]").exits(1);
    check("pillow=9.5.0, pip: [pillow==9.5.0]").exits(1);
    check("pillow=11.0.0, pip: [viewer]").exits(1);
}

#[test]
fn an_open_range_is_judged_by_the_newest_release_in_it() {
    let index = Index::start([wheel("ray 2.40.0"), wheel("ray 2.52.0")]);
    let check =
        |dependencies| index.run(&exposed(dependencies), &["check", "--format", "json"], &[]);
    assert_eq!(coverage(&check("python=3.12, ray-default").exits(0)), ["environment.yml direct"]);
    check("ray-default=2.40").exits(2);
    assert_eq!(coverage(&check("ray-core=2.52.0=py_0").exits(0)), ["environment.yml complete"]);
}

#[test]
fn fix_raises_a_pin_and_drops_its_build() {
    let index = Index::start([wheel("ray 2.40.0"), wheel("ray 2.52.0")]);
    let sandbox = exposed("forge::ray-core=2.40.0=py_0");
    index.run(&sandbox, &["fix"], &[]).exits(0);
    assert_eq!(
        sandbox.read("environment.yml"),
        "name: app\ndependencies: [forge::ray-core=2.52.0]\n"
    );
}
