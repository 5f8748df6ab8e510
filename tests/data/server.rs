//! A loopback HTTP server that can misbehave down to the byte, which a mocking library cannot.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::sync::{Arc, Mutex};

#[derive(Clone, Debug)]
pub(crate) struct Request {
    pub(crate) path: String,
    pub(crate) headers: BTreeMap<String, String>,
    pub(crate) body: Vec<u8>,
}

#[derive(Clone, Default)]
pub(crate) struct Reply {
    status: u16,
    headers: Vec<(&'static str, String)>,
    body: Vec<u8>,
    manner: Manner,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Manner {
    #[default]
    Whole,
    Silent,
    StallsMidway,
    CutMidway,
    Drips,
}

impl Reply {
    pub(crate) fn status(status: u16) -> Self {
        Self { status, ..Self::default() }
    }

    pub(crate) fn ok(body: impl Into<Vec<u8>>) -> Self {
        Self { body: body.into(), ..Self::status(200) }
    }

    pub(crate) fn header(mut self, name: &'static str, value: impl Into<String>) -> Self {
        self.headers.push((name, value.into()));
        self
    }

    pub(crate) fn body(self, body: &[u8]) -> Self {
        Self { body: body.into(), ..self }
    }

    pub(crate) fn manner(self, manner: Manner) -> Self {
        Self { manner, ..self }
    }

    /// A file of a folder, with an ETag.
    pub(crate) fn file(folder: &Path, request: &Request) -> Self {
        let Ok(body) = std::fs::read(folder.join(&request.path)) else { return Self::status(404) };
        let tag = format!("\"{}\"", crc32fast::hash(&body));
        let is_known = request.headers.get("if-none-match") == Some(&tag);
        if is_known { Self::status(304) } else { Self::ok(body).header("etag", tag) }
    }

    /// The part of this reply that the request's `Range` asks for.
    pub(crate) fn in_range(self, request: &Request) -> Self {
        let Some(range) = request.headers.get("range").filter(|_| self.status == 200) else {
            return self;
        };
        let (first, last) = range.trim_start_matches("bytes=").split_once('-').unwrap();
        let (first, length): (usize, _) = (first.parse().unwrap(), self.body.len());
        if first >= length {
            return Self::status(416);
        }
        let last = last.parse::<usize>().unwrap().min(length - 1);
        Self { status: 206, body: self.body[first..=last].to_vec(), ..self }
            .header("content-range", format!("bytes {first}-{last}/{length}"))
    }
}

type Handler = dyn Fn(&Request) -> Reply + Send + Sync;

struct Shared {
    handler: Box<Handler>,
    overrides: Mutex<Vec<(String, usize, Reply)>>,
    log: Mutex<Vec<(Request, u16)>>,
}

pub(crate) struct Server {
    pub(crate) url: String,
    shared: Arc<Shared>,
}

impl Server {
    pub(crate) fn mirror(folder: &Path) -> Self {
        let folder = folder.to_owned();
        Self::new(move |request| Reply::file(&folder, request))
    }

    pub(crate) fn new(handler: impl Fn(&Request) -> Reply + Send + Sync + 'static) -> Self {
        Self::listen("http", handler, |stream| stream)
    }

    pub(crate) fn listen<S: Read + Write + Send + 'static>(
        scheme: &str,
        handler: impl Fn(&Request) -> Reply + Send + Sync + 'static,
        wrap: impl Fn(TcpStream) -> S + Send + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("{scheme}://{}", listener.local_addr().unwrap());
        let shared = Shared {
            handler: Box::new(handler),
            overrides: Mutex::default(),
            log: Mutex::default(),
        };
        let server = Self { url, shared: Arc::new(shared) };
        let shared = Arc::clone(&server.shared);
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let (shared, stream) = (Arc::clone(&shared), wrap(stream));
                std::thread::spawn(move || shared.serve(stream));
            }
        });
        server
    }

    /// From now on, answers every path that starts with `prefix` in this way, and only those.
    pub(crate) fn always(&self, prefix: &str, reply: Reply) {
        *self.shared.overrides.lock().unwrap() = vec![(prefix.into(), usize::MAX, reply)];
    }

    pub(crate) fn once(&self, prefix: &str, reply: Reply) {
        self.shared.overrides.lock().unwrap().push((prefix.into(), 1, reply));
    }

    /// The requests since the last call, with the status that each got.
    pub(crate) fn take_requests(&self) -> Vec<(Request, u16)> {
        std::mem::take(&mut self.shared.log.lock().unwrap())
    }

    /// The same as sorted lines of status and path, for the paths that start with `prefix`.
    pub(crate) fn take_log(&self, prefix: &str) -> Vec<String> {
        let requests = self.take_requests().into_iter().filter(|it| it.0.path.starts_with(prefix));
        let mut lines: Vec<_> =
            requests.map(|(it, status)| format!("{status} {}", it.path)).collect();
        lines.sort();
        lines
    }
}

impl Shared {
    fn serve(&self, mut stream: impl Read + Write) -> Option<()> {
        let request = read_request(&mut stream)?;
        let reply = self.override_for(&request).unwrap_or_else(|| (self.handler)(&request));
        self.log.lock().unwrap().push((request, reply.status));
        if reply.manner != Manner::Silent {
            write_reply(&mut stream, &reply).ok()?;
        }
        if matches!(reply.manner, Manner::Silent | Manner::StallsMidway) {
            // Until the client gives up.
            stream.read_to_end(&mut Vec::new()).ok()?;
        }
        Some(())
    }

    fn override_for(&self, request: &Request) -> Option<Reply> {
        let mut overrides = self.overrides.lock().unwrap();
        let (_, left, reply) =
            overrides.iter_mut().find(|it| it.1 > 0 && request.path.starts_with(&it.0))?;
        *left -= 1;
        Some(reply.clone())
    }
}

fn read_request(stream: &mut impl Read) -> Option<Request> {
    let mut reader = BufReader::new(stream);
    let mut lines = reader.by_ref().lines().map_while(Result::ok).take_while(|it| !it.is_empty());
    let path = lines.next()?.split(' ').nth(1)?.trim_start_matches('/').to_owned();
    let header = |line: String| line.split_once(": ").map(|(k, v)| (k.to_lowercase(), v.into()));
    let headers: BTreeMap<String, String> = lines.filter_map(header).collect();
    let mut body = vec![0; headers.get("content-length").map_or(0, |it| it.parse().unwrap())];
    reader.read_exact(&mut body).ok()?;
    Some(Request { path, headers, body })
}

fn write_reply(stream: &mut impl Write, reply: &Reply) -> std::io::Result<()> {
    let Reply { status, headers, body, manner } = reply;
    let mut head = format!("HTTP/1.1 {status} Test\r\nconnection: close\r\n");
    headers.iter().for_each(|(name, value)| head += &format!("{name}: {value}\r\n"));
    if !head.contains("content-length") {
        head += &format!("content-length: {}\r\n", body.len());
    }
    stream.write_all(format!("{head}\r\n").as_bytes())?;
    match manner {
        Manner::Whole => stream.write_all(body)?,
        Manner::Drips => {
            for byte in body {
                stream.write_all(&[*byte])?;
                std::thread::sleep(std::time::Duration::from_millis(50));
            }
        }
        _ => stream.write_all(&body[..body.len() / 2])?,
    }
    stream.flush()
}
