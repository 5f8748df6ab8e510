//! `kevgraph check`.

use super::Exit;
use super::data::DataArgs;

#[derive(clap::Args)]
pub(super) struct Args {}

pub(super) fn run(args: &Args, data: &DataArgs) -> anyhow::Result<Exit> {
    todo!()
}
