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
