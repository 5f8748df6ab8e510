//! The commands. This is the only module that prints or exits.

mod base;
mod check;
mod completions;
mod corpus;
mod data;
mod db;
mod evaluate;
mod exit;
mod explain;
mod fix;
mod graph;
mod init;
mod input;
mod judging;
mod logging;
mod output;
mod planning;
mod progress;
mod publishing;
mod reports;
mod script;
mod verify;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use self::exit::Exit;

/// Fails a build on dependencies whose vulnerabilities are being exploited, and plans the fewest
/// upgrades that clear them.
#[derive(Parser)]
#[command(
    name = "kevgraph",
    version,
    after_help = "Exit codes: 0 pass, 1 the gate failed, 2 it could not judge.

Examples:
  kevgraph check                      judge every lockfile below this folder
  kevgraph explain CVE-2021-44228     why it is here, and what clears it
  kevgraph fix --dry-run              show the edits that pass the gate"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    data: data::DataArgs,
    /// Say on standard error what is read, fetched, run and refused, and why
    #[arg(short, long, global = true)]
    verbose: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Write the CI job or hook that fits this repository, and a kevgraph.toml
    Init(init::Args),
    /// Run the gate
    Check(Box<check::Args>),
    /// List the dependencies as they were read
    Graph(graph::Args),
    /// Show why a vulnerability or package is here, why it counts and what clears it
    Explain(explain::Args),
    /// Apply the steps that pass the gate
    Fix(fix::Args),
    /// Check a certificate against the files in the current folder
    Verify(verify::Args),
    /// Fill or inspect the local advisory index
    Db(db::Args),
    /// Collect repositories from GitHub and fetch their lockfiles
    Corpus(corpus::Args),
    /// Plan across many repositories and compare strategies
    Evaluate(evaluate::Args),
    /// Print a script that makes a build tool write its dependency tree for kevgraph
    Script(script::Args),
    /// Print a script that completes kevgraph's commands in a shell
    Completions(completions::Args),
}

/// Runs the command that the process's arguments name.
///
/// The exit code is 0 for a pass, 1 for a failed gate and 2 when it could not judge.
pub fn run() -> ExitCode {
    let Cli { command, data, verbose } = Cli::parse();
    if verbose {
        logging::show_events();
    }
    exit::on_abort();
    let outcome = std::panic::catch_unwind(move || match command {
        Command::Init(args) => init::run(&args, &data),
        Command::Check(args) => check::run(&args, &data),
        Command::Graph(args) => graph::run(&args, &data),
        Command::Explain(args) => explain::run(&args, &data),
        Command::Fix(args) => fix::run(&args, &data),
        Command::Verify(args) => verify::run(&args, &data),
        Command::Db(args) => db::run(&args, &data),
        Command::Corpus(args) => corpus::run(&args, &data),
        Command::Evaluate(args) => evaluate::run(&args, &data),
        Command::Script(args) => script::run(&args),
        Command::Completions(args) => completions::run(&args, Cli::command()),
    });
    let exit = match outcome {
        Ok(Ok(exit)) => exit,
        Ok(Err(error)) => {
            output::error(&format!("{error:#}"));
            Exit::CannotJudge
        }
        // The panic hook has already printed the cause.
        Err(_) => Exit::CannotJudge,
    };
    ExitCode::from(exit as u8)
}
