//! `kevgraph completions`: a completion script for a shell.

use super::exit::Exit;
use super::output;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  source <(kevgraph completions bash)
  kevgraph completions fish > ~/.config/fish/completions/kevgraph.fish")]
pub(super) struct Args {
    shell: clap_complete::Shell,
}

pub(super) fn run(args: &Args, mut command: clap::Command) -> anyhow::Result<Exit> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "kevgraph", &mut script);
    output::print(&String::from_utf8(script)?)?;
    Ok(Exit::Pass)
}
