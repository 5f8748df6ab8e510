//! The options that say where advisory data comes from.

use crate::db;

#[derive(clap::Args)]
pub(super) struct DataArgs {}

impl DataArgs {
    pub(super) fn options(&self) -> anyhow::Result<db::Options> {
        todo!()
    }
}
