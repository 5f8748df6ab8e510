//! The options that say where advisory data comes from.

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::Context;
use etcetera::BaseStrategy;
use jiff::Timestamp;
use jiff::tz::Offset;

use crate::db;

// The values are plain text here because CI systems pass an unset input as an empty variable.
#[derive(clap::Args)]
#[command(next_help_heading = "Data")]
pub(super) struct DataArgs {
    /// Folder of the index [default: kevgraph in the user's cache folder]
    #[arg(long, global = true, env = "KEVGRAPH_DB", value_name = "DIR")]
    db: Option<OsString>,
    /// Read OSV, KEV and EPSS from this mirror or pack instead of the public feeds
    #[arg(long, global = true, env = "KEVGRAPH_FEEDS", hide_env_values = true)]
    #[arg(value_name = "DIR|FILE|URL")]
    feeds: Option<String>,
    /// Ask OSV's API, or one at URL, instead of downloading the exports; this sends it the package names
    #[arg(long, global = true, env = "KEVGRAPH_OSV_API", hide_env_values = true)]
    #[arg(value_name = "URL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    osv_api: Option<String>,
    /// Use no network; a local mirror or pack still works
    #[arg(long, global = true, env = "KEVGRAPH_OFFLINE")]
    #[arg(value_parser = clap::builder::FalseyValueParser::new())]
    offline: bool,
    /// The date that deadlines, waivers and the data's age are judged by [default: today, in UTC]
    #[arg(long, global = true, env = "KEVGRAPH_TODAY", value_name = "YYYY-MM-DD")]
    today: Option<String>,
}

impl DataArgs {
    pub(super) fn options(&self) -> anyhow::Result<db::Options> {
        let today = match non_empty(&self.today) {
            Some(text) => text
                .parse()
                .with_context(|| format!("--today {text:?} is not a date written YYYY-MM-DD"))?,
            None => Offset::UTC.to_datetime(Timestamp::now()).date(),
        };
        let dir = match self.db.as_ref().filter(|dir| !dir.is_empty()) {
            Some(dir) => PathBuf::from(dir),
            None => etcetera::choose_base_strategy()
                .context("there is no home folder to keep the index in; name a folder with --db")?
                .cache_dir()
                .join("kevgraph"),
        };
        let feeds = non_empty(&self.feeds).map(String::from);
        let osv_api = match non_empty(&self.osv_api) {
            None | Some("0" | "false") => None,
            Some("1" | "true") => Some(db::PUBLIC_API.into()),
            Some(url) => Some(url.into()),
        };
        Ok(db::Options { dir, feeds, osv_api, offline: self.offline, today })
    }
}

fn non_empty(value: &Option<String>) -> Option<&str> {
    value.as_deref().filter(|text| !text.is_empty())
}
