//! Downloads the OSV, KEV and EPSS feeds, keeps an index of each on disk, and answers look-ups.

mod age;
mod api;
mod builtin;
mod catalogue;
mod content;
mod curation;
mod database;
mod export;
mod feeds;
mod fetch;
mod floor;
#[cfg(any(test, fuzzing))]
pub(crate) mod fuzz;
mod increment;
mod maintenance;
mod options;
mod pack;
mod refresh;
mod routes;
mod source;
mod ssvc;
mod status;
mod store;
mod table;

pub(crate) use self::api::PUBLIC_API;
pub(crate) use self::database::Database;
pub(crate) use self::maintenance::{Condition, Inspection, inspect, update};
pub(crate) use self::options::Options;
pub(crate) use self::pack::writer::pack;
pub(crate) use self::routes::{Carrier, Reach, Route, reaches};
pub(crate) use self::status::{FeedStatus, Status};
