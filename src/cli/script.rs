//! `kevgraph script`: a script that makes a build tool write a tree that kevgraph reads.

use super::exit::Exit;
use super::output;
use crate::ecosystems::jvm::GRADLE_INIT_SCRIPT;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  kevgraph script gradle > tree.init.gradle && ./gradlew -I tree.init.gradle kevgraphTree")]
pub(super) struct Args {
    tool: Tool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Tool {
    /// An init script whose task `kevgraphTree` writes gradle-tree.json
    Gradle,
}

pub(super) fn run(args: &Args) -> anyhow::Result<Exit> {
    output::print(match args.tool {
        Tool::Gradle => GRADLE_INIT_SCRIPT,
    })?;
    Ok(Exit::Pass)
}
