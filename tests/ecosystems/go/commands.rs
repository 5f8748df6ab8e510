//! The `go` commands that `check` prints.

use crate::support::advisory;
use crate::support::workshop::Workshop;

#[test]
#[ignore = "needs go"]
fn the_printed_go_command_works() {
    let workshop = Workshop::new(
        &[],
        &[advisory("GO-1", "CVE-2020-1001", "Go", "github.com/google/uuid", &[("0", "1.6.0")])],
    );
    workshop
        .sandbox
        .write("go.mod", "module app\n\ngo 1.21\n\nrequire github.com/google/uuid v1.5.0\n");
    workshop.shell(workshop.report(&[])["gate_plan"]["steps"][0]["command"].as_str().unwrap());
    workshop.run(&["check"]).exits(0);
}

#[test]
#[ignore = "needs go"]
fn the_printed_command_moves_a_replacement() {
    let replace = "replace github.com/google/uuid => github.com/google/uuid v1.5.0\n";
    let go_mod = "module app\n\ngo 1.21\n\nrequire github.com/google/uuid v1.6.0\n";
    for (go_mod, go_work) in [(format!("{go_mod}{replace}"), ""), (go_mod.to_owned(), replace)] {
        let workshop = Workshop::new(
            &[],
            &[advisory("GO-1", "CVE-2020-1001", "Go", "github.com/google/uuid", &[("0", "1.6.0")])],
        );
        workshop
            .sandbox
            .write("app/go.mod", go_mod)
            .write("app/app.go", "package app\n\nimport _ \"github.com/google/uuid\"\n")
            .write("go.work", format!("go 1.21\n\nuse ./app\n{go_work}"));
        workshop.shell(workshop.report(&[])["gate_plan"]["steps"][0]["command"].as_str().unwrap());
        workshop.run(&["check"]).exits(0);
    }
}
