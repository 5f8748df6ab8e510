//! A Python index on the loopback address, with the parts of the protocol that can be switched.

use std::io::{BufRead, BufReader, Cursor, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

use crate::support::{Run, Sandbox};

/// One file of a release.
#[derive(Clone)]
pub(super) struct File {
    name: String,
    version: String,
    requires: Vec<String>,
    /// Fields of the JSON API, which replace the usual ones.
    fields: Value,
}

/// From text such as `a 1.0 | b>=2 | c; extra == "x"`.
pub(super) fn wheel(text: &str) -> File {
    let mut parts = text.split(" | ").map(str::to_owned);
    let release = parts.next().unwrap();
    let (name, version) = release.split_once(' ').unwrap();
    File {
        name: name.into(),
        version: version.into(),
        requires: parts.collect(),
        fields: json!({}),
    }
}

impl File {
    pub(super) fn with(mut self, field: &str, value: impl Into<Value>) -> Self {
        self.fields[field] = value.into();
        self
    }

    fn filename(&self) -> String {
        let usual = format!("{}-{}-py3-none-any.whl", self.name.replace('-', "_"), self.version);
        self.fields["filename"].as_str().map_or(usual, str::to_owned)
    }

    fn metadata(&self) -> String {
        let Self { name, version, requires, fields } = self;
        let head = fields["head"].as_str().unwrap_or("Metadata-Version: 2.1");
        let requires: String =
            requires.iter().map(|one| format!("Requires-Dist: {one}\n")).collect();
        format!("{head}\nName: {name}\nVersion: {version}\n{requires}\nRequires-Dist: prose\n")
    }

    /// A wheel, or a source archive in zip form. `padding` makes it large.
    fn archive(&self) -> Vec<u8> {
        let stem = format!("{}-{}", self.name, self.version);
        let is_wheel = self.filename().ends_with(".whl");
        let path = stem + if is_wheel { ".dist-info/METADATA" } else { "/PKG-INFO" };
        let options =
            zip::write::SimpleFileOptions::default().last_modified_time(Default::default());
        let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
        zip.start_file(path, options).unwrap();
        zip.write_all(self.metadata().as_bytes()).unwrap();
        zip.start_file("padding", options.compression_method(zip::CompressionMethod::Stored))
            .unwrap();
        zip.write_all(&vec![0; self.fields["padding"].as_u64().unwrap_or(0) as usize]).unwrap();
        zip.finish().unwrap().into_inner()
    }

    fn listed(&self) -> Value {
        let filename = self.filename();
        let mut listed = json!({
            "filename": filename, "url": format!("/files/{filename}"), "hashes": {},
            "upload-time": "2020-01-01T00:00:00Z", "core-metadata": filename.ends_with(".whl"),
        });
        listed.as_object_mut().unwrap().extend(self.fields.as_object().unwrap().clone());
        listed
    }
}

#[derive(Default)]
pub(super) struct State {
    pub(super) files: Vec<File>,
    /// The `Authorization` value that it insists on.
    pub(super) login: Option<&'static str>,
    /// Paths that hold this text are answered with 403.
    pub(super) refuses: Option<&'static str>,
    pub(super) serves_ranges: bool,
    /// Each request's path and `Authorization` value.
    pub(super) requests: Vec<(String, String)>,
    pub(super) bytes_sent: usize,
}

pub(super) struct Index {
    /// The address of its simple API.
    pub(super) url: String,
    state: Arc<Mutex<State>>,
}

impl Index {
    pub(super) fn start(files: impl IntoIterator<Item = File>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}/simple", listener.local_addr().unwrap());
        let files = files.into_iter().collect();
        let state = Arc::new(Mutex::new(State { files, ..State::default() }));
        let shared = Arc::clone(&state);
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let state = Arc::clone(&shared);
                std::thread::spawn(move || serve(&state, &stream));
            }
        });
        Self { url, state }
    }

    pub(super) fn state(&self) -> std::sync::MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    /// Runs kevgraph with this as the user's index, and no other Python settings but `variables`.
    pub(super) fn run(&self, sandbox: &Sandbox, args: &[&str], variables: &[(&str, &str)]) -> Run {
        let mut command = sandbox.command(args);
        for (name, _) in std::env::vars() {
            if ["PIP_", "UV_", "POETRY_", "NETRC"].iter().any(|start| name.starts_with(start)) {
                command.env_remove(name);
            }
        }
        command
            .env("HOME", sandbox.scratch("home"))
            .env("XDG_CONFIG_HOME", sandbox.scratch("config"));
        Run::of(command.env("PIP_INDEX_URL", &self.url).envs(variables.iter().copied()))
    }
}

fn serve(state: &Mutex<State>, mut stream: &TcpStream) {
    let lines = BufReader::new(stream).lines().map_while(Result::ok);
    let head: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
    let Some(path) = head.first().and_then(|line| line.split(' ').nth(1)) else { return };
    let header =
        |name: &str| head.iter().find_map(|line| line.strip_prefix(name)?.strip_prefix(": "));
    let mut state = state.lock().unwrap();
    state.requests.push((path.to_owned(), header("authorization").unwrap_or_default().to_owned()));
    let range = header("range").filter(|_| state.serves_ranges);
    let (status, more, body) = match (answer(&state.files, path), range) {
        _ if state.login.is_some() && state.login != header("authorization") => {
            (401, String::new(), Vec::new())
        }
        _ if state.refuses.is_some_and(|part| path.contains(part)) => {
            (403, String::new(), Vec::new())
        }
        (None, _) => (404, String::new(), Vec::new()),
        (Some(body), None) => (200, String::new(), body),
        (Some(body), Some(range)) => {
            let (first, last) = match range.trim_start_matches("bytes=").split_once('-').unwrap() {
                ("", count) => (body.len().saturating_sub(count.parse().unwrap()), body.len() - 1),
                (first, last) => {
                    (first.parse().unwrap(), last.parse::<usize>().unwrap().min(body.len() - 1))
                }
            };
            let more = format!("content-range: bytes {first}-{last}/{}\r\n", body.len());
            (206, more, body[first..=last].to_vec())
        }
    };
    state.bytes_sent += body.len();
    drop(state);
    let head = format!(
        "HTTP/1.1 {status} X\r\n{more}content-length: {}\r\nconnection: close\r\n\r\n",
        body.len()
    );
    let _ = stream.write_all(&[head.as_bytes(), &body].concat());
}

fn answer(files: &[File], path: &str) -> Option<Vec<u8>> {
    let named = |filename: &str| files.iter().find(|file| file.filename() == filename);
    match path.trim_matches('/').split_once('/')? {
        ("simple", name) => {
            let own: Vec<_> =
                files.iter().filter(|file| file.name == name).map(File::listed).collect();
            (!own.is_empty()).then(|| json!({ "files": own }).to_string().into())
        }
        ("files", file) => match file.strip_suffix(".metadata") {
            Some(file) => Some(named(file)?.metadata().into()),
            None => Some(named(file)?.archive()),
        },
        _ => None,
    }
}
