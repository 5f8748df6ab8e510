//! A first `check` with an empty cache, from a pack and from the full-size export, over loopback.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Context, Result};

use crate::{Bench, Row, check};

const PACK: &str = "kevgraph.pack";

pub(crate) fn rows(bench: &Bench) -> Result<Vec<Row>> {
    let folder = bench.folder("pack")?;
    bench.kevgraph(&folder, &["db", "pack", PACK]).accept(&[0]).run()?;
    let size = folder.join(PACK).metadata()?.len() as f64 / 1e6;
    let pack = cold_check(bench, &folder, PACK, 5)?;
    let export = cold_check(bench, &bench.feeds, "", 3)?;
    Ok(vec![
        Row::new(
            format!(
                "Cold `check` of create-react-app, from a {size:.1} MB pack of every ecosystem"
            ),
            &pack,
        )
        .goal("at most 1 s and 10 MB moved", pack.seconds <= 1.0 && pack.megabytes_moved <= 10.0),
        Row::new("↳ from a mirror with the 216 MB export", export),
    ])
}

struct ColdStart {
    seconds: f64,
    megabytes_moved: f64,
}

impl std::fmt::Display for ColdStart {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:.2} s; {:.1} MB moved", self.seconds, self.megabytes_moved)
    }
}

/// The median of some runs, each with an empty cache, on this `path` of a served folder.
fn cold_check(bench: &Bench, folder: &Path, path: &str, runs: usize) -> Result<ColdStart> {
    let server = Server::start(folder.to_owned())?;
    let mut results = Vec::new();
    for _ in 0..runs {
        let cache = tempfile::tempdir()?;
        let job = check::with_sarif(bench, &check::largest_project(bench), check::LOCKFILE)
            .env("KEVGRAPH_FEEDS", format!("{}/{path}", server.url))
            .env("KEVGRAPH_DB", cache.path())
            .env("KEVGRAPH_OFFLINE", "");
        let seconds = job.measure_once()?.seconds;
        let megabytes_moved = server.sent.swap(0, Ordering::SeqCst) as f64 / 1e6;
        results.push(ColdStart { seconds, megabytes_moved });
    }
    results.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    Ok(results.swap_remove(runs / 2))
}

/// Serves a folder's files, or ranges of them, and counts the bytes of its replies.
struct Server {
    url: String,
    sent: Arc<AtomicU64>,
}

impl Server {
    fn start(folder: PathBuf) -> Result<Self> {
        let listener = TcpListener::bind("127.0.0.1:0")?;
        let server =
            Self { url: format!("http://{}", listener.local_addr()?), sent: Arc::default() };
        let sent = Arc::clone(&server.sent);
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let (folder, sent) = (folder.clone(), Arc::clone(&sent));
                std::thread::spawn(move || answer(&stream, &folder, &sent));
            }
        });
        Ok(server)
    }
}

fn answer(mut stream: &TcpStream, folder: &Path, sent: &AtomicU64) -> Result<()> {
    let lines = BufReader::new(stream).lines().map_while(Result::ok);
    let head: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
    let path = head.first().and_then(|line| line.split(' ').nth(1)).context("no request")?;
    let Ok(mut file) = File::open(folder.join(path.trim_start_matches('/'))) else {
        return Ok(stream.write_all(b"HTTP/1.1 404 Not Found\r\nconnection: close\r\n\r\n")?);
    };
    let size = file.metadata()?.len();
    let (status, length) =
        match head.iter().find_map(|line| line.strip_prefix("range: bytes=")?.split_once('-')) {
            Some((first, last)) => {
                let (first, last) = (first.parse::<u64>()?, last.parse::<u64>()?.min(size - 1));
                file.seek(SeekFrom::Start(first))?;
                (
                    format!("206 Partial Content\r\ncontent-range: bytes {first}-{last}/{size}"),
                    last + 1 - first,
                )
            }
            None => ("200 OK".to_owned(), size),
        };
    let head =
        format!("HTTP/1.1 {status}\r\ncontent-length: {length}\r\nconnection: close\r\n\r\n");
    sent.fetch_add(head.len() as u64 + length, Ordering::SeqCst);
    stream.write_all(head.as_bytes())?;
    io::copy(&mut file.take(length), &mut stream)?;
    Ok(())
}
