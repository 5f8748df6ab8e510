//! `--help` and shell completions.

use std::process::Command;

use crate::support::{Run, Sandbox};

#[test]
fn every_command_has_an_example() {
    let sandbox = Sandbox::new();
    let help = sandbox.run(&["--help"]).exits(0).stdout;
    let listed =
        help.lines().skip_while(|it| *it != "Commands:").skip(1).take_while(|it| !it.is_empty());
    let commands: Vec<&str> =
        listed.filter_map(|it| it.split_whitespace().next()).filter(|it| *it != "help").collect();
    assert!(commands.contains(&"check"), "{help}");
    for command in commands {
        let help = sandbox.run(&[command, "--help"]).exits(0).stdout;
        let examples = help.split_once("Example").unwrap_or_default().1;
        assert!(examples.contains(&format!("kevgraph {command}")), "{help}");
    }
}

#[test]
#[cfg(unix)]
fn bash_completes_an_option() {
    let script = Sandbox::new().run(&["completions", "bash"]).exits(0).stdout;
    let ask = "COMP_WORDS=(kevgraph fix --dry); COMP_CWORD=2; _kevgraph kevgraph --dry fix; echo $COMPREPLY";
    assert_eq!(
        Run::of(Command::new("bash").args(["-c", &format!("{script}\n{ask}")])).stdout,
        "--dry-run\n"
    );
}
