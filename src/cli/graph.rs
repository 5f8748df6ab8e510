//! `kevgraph graph`.

use super::data::DataArgs;
use super::input::InputArgs;
use super::{Exit, output};
use crate::inventory::FileTree;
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
    let inventory = args.input.read(&tree, &[], &data.options()?);
    if inventory.graphs.is_empty() && inventory.unchecked.is_empty() && inventory.errors.is_empty()
    {
        anyhow::bail!("no lockfile was found");
    }
    inventory.graphs.iter().flat_map(|it| &it.warnings).for_each(|it| output::warning(it));
    inventory.errors.iter().for_each(|it| output::error(&it.to_string()));
    output::print(&match args.format {
        Format::Json => graph::json(&inventory)?,
        Format::Graphml => graph::graphml(&inventory)?,
        Format::Cyclonedx => graph::cyclonedx(&inventory)?,
    })?;
    Ok(if inventory.errors.is_empty() { Exit::Pass } else { Exit::CannotJudge })
}
