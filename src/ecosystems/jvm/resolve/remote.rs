//! Gets one file from one repository, through the cache.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use http::StatusCode;

use super::settings::Address;
use crate::resolve::Cache;
use crate::system::http::{Client, Request};

/// The largest published POMs are about a megabyte.
const MAX_BYTES: u64 = 16 << 20;
/// How long a version list or a snapshot is believed, as in Maven.
const CHANGING_LIFE: Duration = Duration::from_secs(24 * 3600);
const ABSENCE_LIFE: Duration = Duration::from_secs(3600);
/// The cache's note that the repository has no such file.
const ABSENT: &[u8] = b"absent";

/// Why a repository gave no answer.
#[derive(Clone, Debug)]
pub(crate) enum Trouble {
    Offline,
    /// Maven's default repository, on a machine that has no way to it.
    Unreachable,
    /// The result would be short of what Maven finds, so the check cannot pass.
    Failed(String),
}

pub(crate) struct Access {
    pub(crate) cache: Cache,
    pub(crate) client: Client,
    pub(crate) offline: bool,
}

pub(crate) struct Remote {
    pub(crate) address: Address,
    answered: AtomicBool,
    /// Once it has failed it is left alone, or each file would wait through its own retries.
    down: OnceLock<Trouble>,
}

impl Remote {
    pub(crate) fn new(address: Address) -> Self {
        Self { address, answered: AtomicBool::new(false), down: OnceLock::new() }
    }

    pub(crate) fn trouble(&self) -> Option<&Trouble> {
        self.down.get()
    }

    /// The XML file at `path`, or `None` if the repository has none. `on_download` is called
    /// for each request.
    pub(crate) fn get(
        &self,
        path: &str,
        access: &Access,
        on_download: &dyn Fn(),
    ) -> Result<Option<Vec<u8>>, Trouble> {
        let (base, headers, chosen) = match &self.address {
            Address::Web { url, headers, chosen } => (url, headers, *chosen),
            Address::Folder(folder) => {
                let file = Some(folder.join(path)).filter(|it| it.is_file());
                let bytes = file.map(|it| crate::syntax::text::read_bytes(&it)).transpose();
                return bytes
                    .map_err(|error| self.fail(Trouble::Failed(format!("{path}: {error:#}"))));
            }
        };
        let url = format!("{base}/{path}");
        let found = |bytes: Vec<u8>| Some(bytes).filter(|it| it != ABSENT);
        if let Some(entry) = access.cache.get(&url) {
            let fresh = match entry.bytes == ABSENT {
                true => entry.age < ABSENCE_LIFE,
                false if path.ends_with(".pom") && !path.contains("SNAPSHOT") => true,
                false => entry.age < CHANGING_LIFE,
            };
            if fresh || access.offline {
                return Ok(found(entry.bytes));
            }
        }
        if access.offline {
            return Err(Trouble::Offline);
        } else if let Some(trouble) = self.down.get() {
            return Err(trouble.clone());
        }

        on_download();
        let mut request = Request::get(&url);
        request.headers.extend(headers.iter().cloned());
        request.limit = MAX_BYTES;
        let failed = |cause: String| self.fail(Trouble::Failed(cause));
        let reply = access.client.send(&request).map_err(|error| {
            let untried = !chosen && !self.answered.load(Ordering::Relaxed);
            match untried && crate::system::http::is_unreachable(&error) {
                true => self.fail(Trouble::Unreachable),
                false => failed(format!("{error:#}")),
            }
        })?;
        self.answered.store(true, Ordering::Relaxed);
        let bytes = match reply.status {
            StatusCode::OK if is_whole(&reply.body) => reply.body,
            StatusCode::OK => {
                return Err(failed(format!("{url}: the reply is not a whole Maven file")));
            }
            StatusCode::NOT_FOUND | StatusCode::GONE => ABSENT.to_vec(),
            status => return Err(failed(format!("{url}: the server answered {status}"))),
        };
        access.cache.put(&url, &bytes);
        Ok(found(bytes))
    }

    fn fail(&self, trouble: Trouble) -> Trouble {
        self.down.get_or_init(|| trouble).clone()
    }
}

/// Tells a POM or a version list from a login page or half a file.
fn is_whole(body: &[u8]) -> bool {
    crate::syntax::text::decode_any_code_page(body.to_vec()).is_ok_and(|text| {
        ["</project", "</model>", "</metadata"].iter().any(|end| text.contains(end))
    })
}
