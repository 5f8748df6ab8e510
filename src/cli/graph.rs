//! `kevgraph graph`: the dependencies as they were read.

use super::data::DataArgs;
use super::exit::Exit;
use super::input::InputArgs;
use super::output;
use crate::gate::Policy;
use crate::inventory::{FileTree, Inventory};
use crate::report::graph;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  kevgraph graph                                   every dependency file under this folder
  kevgraph graph --format cyclonedx > bom.json     an SBOM
  kevgraph graph npm:old-lock.json                 a file with an unusual name")]
pub(super) struct Args {
    #[command(flatten)]
    input: InputArgs,
    /// What to write to standard output
    #[arg(long, value_enum, default_value_t = Format::Json)]
    format: Format,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Json,
    Graphml,
    Cyclonedx,
}

pub(super) fn run(args: &Args, data: &DataArgs) -> anyhow::Result<Exit> {
    let tree = FileTree::new(&std::env::current_dir()?);
    let inventory = args.input.read(&tree, &Policy::default(), &data.options()?);
    let Inventory { graphs, unchecked, errors, .. } = &inventory;
    let is_empty = graphs.is_empty() && unchecked.is_empty() && errors.is_empty();
    anyhow::ensure!(!is_empty, "no lockfile was found");
    graphs.iter().flat_map(|graph| &graph.warnings).for_each(|warning| output::warning(warning));
    errors.iter().for_each(|error| output::error(&error.to_string()));
    output::print(&match args.format {
        Format::Json => graph::json(&inventory)?,
        Format::Graphml => graph::graphml(&inventory)?,
        Format::Cyclonedx => graph::cyclonedx(&inventory)?,
    })?;
    Ok(Exit::pass_unless(errors))
}
