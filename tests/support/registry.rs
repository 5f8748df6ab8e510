//! A registry on the loopback address that npm, pnpm, Yarn, pip, uv, Poetry, Cargo and other package
//! managers can all install from.

mod other_languages;

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use base64::Engine;
use serde_json::{Value, json};
use sha2::{Digest, Sha256, Sha512};

#[derive(Clone)]
pub(crate) struct Release {
    name: String,
    version: String,
    /// In npm's syntax: a version, or a caret range.
    needs: Vec<(String, String)>,
    /// More fields of npm's manifest, and `time`, `yanked`, `python` and the tarball's `content`.
    extra: Value,
}

/// From text such as `tight 1.2.0 held:^1.1.0 other:1.0.0`.
pub(crate) fn release(text: &str) -> Release {
    let mut words = text.split(' ').map(str::to_owned);
    let (name, version) = (words.next().unwrap(), words.next().unwrap());
    let needs = words.map(|it| it.split_once(':').map(|(a, b)| (a.into(), b.into())).unwrap());
    Release { name, version, needs: needs.collect(), extra: json!({}) }
}

impl Release {
    pub(crate) fn with(self, extra: Value) -> Self {
        Self { extra, ..self }
    }

    fn time(&self) -> &str {
        self.extra["time"].as_str().unwrap_or("2020-01-01T00:00:00Z")
    }

    fn manifest(&self) -> Value {
        let mut manifest = self.extra.clone();
        manifest["name"] = json!(self.name);
        manifest["version"] = json!(self.version);
        manifest["dependencies"] = json!(BTreeMap::from_iter(self.needs.clone()));
        manifest
    }

    fn tarball(&self) -> Vec<u8> {
        let manifest = self.manifest().to_string();
        let files = self.extra["content"].as_object().into_iter().flatten();
        let files = files.map(|(path, text)| (path.as_str(), text.as_str().unwrap()));
        tar_gz(&Vec::from_iter([("package/package.json", &*manifest)].into_iter().chain(files)))
    }

    fn wheel(&self) -> Vec<u8> {
        let Self { name, version, .. } = self;
        let mut metadata = format!("Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n");
        for (name, range) in &self.needs {
            metadata += &format!("Requires-Dist: {name}{}\n", python_range(range));
        }
        let wheel = "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n";
        let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
        for (file, text) in [("METADATA", &*metadata), ("WHEEL", wheel), ("RECORD", "")] {
            let options =
                zip::write::SimpleFileOptions::default().last_modified_time(Default::default());
            zip.start_file(format!("{name}-{version}.dist-info/{file}"), options).unwrap();
            zip.write_all(text.as_bytes()).unwrap();
        }
        zip.finish().unwrap().into_inner()
    }

    fn crate_file(&self) -> Vec<u8> {
        let Self { name, version, .. } = self;
        let manifest = format!("[package]\nname = '{name}'\nversion = '{version}'\n");
        let folder = format!("{name}-{version}");
        tar_gz(&[
            (&format!("{folder}/Cargo.toml"), &manifest),
            (&format!("{folder}/src/lib.rs"), ""),
        ])
    }
}

fn python_range(range: &str) -> String {
    match range.strip_prefix('^') {
        Some(least) => format!(">={least},<{}", least[..1].parse::<u8>().unwrap() + 1),
        None => format!("=={range}"),
    }
}

fn tar_gz(files: &[(&str, &str)]) -> Vec<u8> {
    gzip(&tar(files))
}

fn tar(files: &[(&str, impl AsRef<[u8]>)]) -> Vec<u8> {
    let mut tar = Vec::new();
    for (path, text) in files {
        let (mut header, text) = ([0; 512], text.as_ref());
        let fields =
            format!("{:07o} {:07} {:07} {:011o} {:011} {:8}0", 0o644, 0, 0, text.len(), 0, "");
        header[..path.len()].copy_from_slice(path.as_bytes());
        header[100..157].copy_from_slice(fields.as_bytes());
        header[257..265].copy_from_slice(b"ustar\x0000");
        let sum: u32 = header.iter().map(|&byte| u32::from(byte)).sum();
        header[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
        tar.extend(header.iter().chain(text));
        tar.resize(tar.len().next_multiple_of(512), 0);
    }
    tar.extend([0; 1024]);
    tar
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut gz = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gz.write_all(bytes).unwrap();
    gz.finish().unwrap()
}

fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

#[derive(Clone)]
pub(crate) struct Registry {
    pub(crate) url: String,
    releases: Arc<Mutex<Vec<Release>>>,
    /// Each request's path and `Authorization` value.
    requests: Arc<Mutex<Vec<(String, String)>>>,
}

impl Registry {
    pub(crate) fn start(releases: &[&str]) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let registry = Self { url, releases: Arc::default(), requests: Arc::default() };
        registry.publish(releases.iter().map(|it| release(it)));
        let server = registry.clone();
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let server = server.clone();
                std::thread::spawn(move || server.serve(&stream));
            }
        });
        registry
    }

    pub(crate) fn publish(&self, releases: impl IntoIterator<Item = Release>) {
        self.releases.lock().unwrap().extend(releases);
    }

    pub(crate) fn requests(&self) -> Vec<(String, String)> {
        self.requests.lock().unwrap().clone()
    }

    fn serve(&self, mut stream: &TcpStream) {
        let lines = BufReader::new(stream).lines().map_while(Result::ok);
        let head: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
        let Some(path) = head.first().and_then(|line| line.split(' ').nth(1)) else { return };
        let mut headers = head.iter().filter_map(|line| line.split_once(": "));
        let authorization =
            headers.find(|it| it.0.eq_ignore_ascii_case("authorization")).unwrap_or_default().1;
        self.requests.lock().unwrap().push((path.to_owned(), authorization.to_owned()));

        let body = self.answer(&path.trim_matches('/').split('/').collect::<Vec<_>>());
        let status = if body.is_some() { "200 OK" } else { "404 Not Found" };
        let kind = if path.starts_with("/simple") { "text/html" } else { "application/json" };
        let body = body.unwrap_or_default();
        let reply = format!(
            "HTTP/1.1 {status}\r\ncontent-type: {kind}\r\ncontent-length: {}\r\nconnection: close\r\n\r\n",
            body.len()
        );
        let body = if head[0].starts_with("HEAD") { &[][..] } else { &body };
        let _ = stream.write_all(&[reply.as_bytes(), body].concat());
    }

    fn answer(&self, path: &[&str]) -> Option<Vec<u8>> {
        let all = self.releases.lock().unwrap();
        let of = |name: &str| {
            Some(all.iter().filter(|it| it.name == name).collect::<Vec<_>>())
                .filter(|it| !it.is_empty())
        };
        let in_file =
            |name: &str, file: &str| of(name)?.into_iter().find(|it| file.contains(&it.version));
        let url = &self.url;
        Some(match *path {
            ["npm", name] => {
                let releases = of(name)?;
                let mut document =
                    json!({ "name": name, "dist-tags": { "latest": releases.last()?.version } });
                for it in releases {
                    let digest = base64::engine::general_purpose::STANDARD
                        .encode(Sha512::digest(it.tarball()));
                    let tarball = format!("{url}/npm/{name}/-/{name}-{}.tgz", it.version);
                    document["versions"][&it.version] = it.manifest();
                    document["versions"][&it.version]["dist"] =
                        json!({ "tarball": tarball, "integrity": format!("sha512-{digest}") });
                    document["time"][&it.version] = json!(it.time());
                }
                document.to_string().into()
            }
            ["npm", name, "-", file] => in_file(name, file)?.tarball(),
            ["simple", name] => {
                let link = |it: &Release| {
                    let file = format!("{name}-{}-py3-none-any.whl", it.version);
                    let yanked = if it.extra["yanked"] == true { " data-yanked" } else { "" };
                    let python = it.extra["python"].as_str().unwrap_or(">=3").replace('>', "&gt;");
                    let href = format!("../../wheels/{name}/{file}#sha256={}", sha256(&it.wheel()));
                    format!(
                        "<a href=\"{href}\" data-requires-python=\"{python}\"{yanked}>{file}</a><br>\n"
                    )
                };
                format!(
                    "<!DOCTYPE html><html><body>{}</body></html>",
                    of(name)?.into_iter().map(link).collect::<String>()
                )
                .into()
            }
            ["wheels", name, file] if file.ends_with(".whl") => in_file(name, file)?.wheel(),
            ["cargo", "config.json"] => json!({ "dl": format!("{url}/crates") }).to_string().into(),
            ["cargo", .., name] => {
                let line = |it: &Release| {
                    let need = |(name, range): &(String, String)| {
                        let range = if range.starts_with('^') {
                            range.clone()
                        } else {
                            format!("={range}")
                        };
                        json!({ "name": name, "req": range, "features": [], "optional": false, "default_features": true })
                    };
                    let deps: Vec<_> = it.needs.iter().map(need).collect();
                    let sum = sha256(&it.crate_file());
                    json!({ "name": name, "vers": it.version, "deps": deps, "cksum": sum, "features": {}, "yanked": false }).to_string() + "\n"
                };
                of(name)?.into_iter().map(line).collect::<String>().into()
            }
            ["crates", name, version, "download"] => in_file(name, version)?.crate_file(),
            _ => other_languages::answer(&all, path)?,
        })
    }
}
