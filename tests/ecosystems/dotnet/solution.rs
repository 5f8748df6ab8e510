//! A repository of .NET projects, with a feed on the loopback interface.

use std::io::Write;
use std::path::PathBuf;
use std::process::Command;

use serde_json::{Value, json};
use wiremock::{Mock, MockServer, Request, ResponseTemplate, matchers};

use crate::support::listing::lines;
use crate::support::{Run, Sandbox, advisory, write};

/// Serves the files in a folder. One that holds only a number is answered with that status.
pub(super) struct Server {
    runtime: tokio::runtime::Runtime,
    mock: MockServer,
}

impl Server {
    pub(super) fn of(folder: PathBuf) -> Self {
        let respond = move |request: &Request| {
            let body = std::fs::read(folder.join(&request.url.path()[1..]));
            let body = body.unwrap_or_else(|_| "404".into());
            let status = String::from_utf8_lossy(&body).parse().unwrap_or(200_u16);
            ResponseTemplate::new(status).set_body_bytes(body)
        };
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        let mock = runtime.block_on(MockServer::builder().start());
        runtime.block_on(Mock::given(matchers::any()).respond_with(respond).mount(&mock));
        Self { runtime, mock }
    }

    pub(super) fn address(&self) -> String {
        self.mock.uri()
    }

    /// For each request so far, whether it had a credential.
    pub(super) fn logins(&self) -> Vec<bool> {
        let requests = self.runtime.block_on(self.mock.received_requests()).unwrap();
        requests.iter().map(|request| request.headers.contains_key("authorization")).collect()
    }
}

/// In its advisories, `Image` below 2.0 is exploited.
pub(super) struct Solution {
    pub(super) sandbox: Sandbox,
    pub(super) server: Server,
}

impl Solution {
    /// Each release is `Name version`, then its dependencies as `Name:range`. A word such as
    /// `@net6.0` starts a framework's group.
    pub(super) fn with_feed(releases: &[&str]) -> Self {
        let flaw = advisory("GHSA-1", "CVE-2020-1001", "NuGet", "Image", &[("0", "2.0.0")]);
        let sandbox = Sandbox::with_advisories(&[flaw], &["CVE-2020-1001"]);
        let solution = Self { server: Server::of(sandbox.scratch("feed")), sandbox };
        solution.serve_index(&solution.server.address());
        solution.sandbox.write(
            "nuget.config",
            config(&format!("<packageSources>{}</packageSources>", solution.source("feed"))),
        );
        for release in releases {
            let (id, version) = id_and_version(release);
            let same = releases
                .iter()
                .map(|other| id_and_version(other))
                .filter(|(other, _)| *other == id);
            let versions = Vec::from_iter(same.map(|(_, version)| version));
            solution.serve(&format!("flat/{id}/index.json"), json!({ "versions": versions }));
            solution.serve(&format!("flat/{id}/{version}/{id}.nuspec"), nuspec(release));
        }
        solution
    }

    /// Like [`Self::with_feed`], and each release has an archive too.
    pub(super) fn with_archives(releases: &[&str]) -> Self {
        let solution = Self::with_feed(releases);
        releases.iter().for_each(|release| solution.serve_archive(release, &[]));
        solution
    }

    pub(super) fn serve_archive(&self, release: &str, files: &[&str]) {
        let (id, version) = id_and_version(release);
        let path = format!("feed/flat/{id}/{version}/{id}.{version}.nupkg");
        write(&self.sandbox.scratch(&path), archive(release, files));
    }

    pub(super) fn serve(&self, path: &str, content: impl ToString) {
        write(&self.sandbox.scratch("feed").join(path), content.to_string());
    }

    /// `base` is the server that the service index sends its clients to.
    pub(super) fn serve_index(&self, base: &str) {
        let resources = json!([
            { "@id": format!("{base}/flat/"), "@type": "PackageBaseAddress/3.0.0" },
            { "@id": format!("{base}/dates/"), "@type": ["RegistrationsBaseUrl/3.6.0"] },
        ]);
        self.serve("index.json", json!({ "version": "3.0.0", "resources": resources }));
    }

    pub(super) fn source(&self, key: &str) -> String {
        format!(
            r#"<add key="{key}" value="{}/index.json" allowInsecureConnections="true"/>"#,
            self.server.address()
        )
    }

    /// Writes `NAME/NAME.csproj` for .NET 8.
    pub(super) fn project(&self, name: &str, body: &str) -> &Self {
        let framework = "<PropertyGroup><TargetFramework>net8.0</TargetFramework></PropertyGroup>";
        let text =
            format!("<Project Sdk=\"Microsoft.NET.Sdk\">\n  {framework}\n  {body}\n</Project>\n");
        let stem = name.rsplit('/').next().unwrap();
        self.sandbox.write(&format!("{name}/{stem}.csproj"), text);
        self
    }

    /// Writes a file that projects import.
    pub(super) fn import(&self, path: &str, body: &str) -> &Self {
        self.sandbox.write(path, format!("<Project>\n  {body}\n</Project>\n"));
        self
    }

    pub(super) fn command(&self, args: &[&str]) -> Command {
        let mut command = self.sandbox.command(args);
        command.env("HOME", self.sandbox.scratch("home"));
        for name in ["APPDATA", "DOTNET_CLI_HOME", "NUGET_PACKAGES"] {
            command.env_remove(name);
        }
        command
    }

    pub(super) fn run(&self, args: &[&str]) -> Run {
        Run::of(&mut self.command(args))
    }

    pub(super) fn report(&self, args: &[&str]) -> Value {
        self.run(&[&["check", "--format", "json"], args].concat()).json()
    }

    /// `Name version` for each package of the project `App`, then `?` for each gap.
    #[track_caller]
    pub(super) fn installed(&self) -> String {
        let graph = self.run(&["graph", "App"]).exits(0).json();
        let brief = |line: &String| match line.starts_with('?') {
            true => "?".to_owned(),
            false => Vec::from_iter(line.split(' ').take(2)).join(" "),
        };
        Vec::from_iter(lines(&graph).iter().map(brief)).join(", ")
    }
}

fn id_and_version(release: &str) -> (String, &str) {
    let mut words = release.split(' ');
    (words.next().unwrap().to_lowercase(), words.next().unwrap())
}

pub(super) fn nuspec(release: &str) -> String {
    let element = |word: &str| match word.split_once(':') {
        Some((id, range)) => format!(r#"<dependency id="{id}" version="{range}"/>"#),
        None => format!(r#"</group><group targetFramework="{}">"#, &word[1..]),
    };
    let (id, groups) = (
        release.split(' ').next().unwrap(),
        String::from_iter(release.split(' ').skip(2).map(element)),
    );
    let version = id_and_version(release).1;
    // A release that starts with a framework has no group for all of them.
    let groups = format!("<group>{groups}</group>").replace("<group></group>", "");
    format!(
        "<package><metadata><id>{id}</id><version>{version}</version><authors>a</authors>\
         <description>d</description><dependencies>{groups}</dependencies></metadata></package>"
    )
}

/// A `.nupkg` with the release's nuspec and these files.
pub(super) fn archive(release: &str, files: &[&str]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    let options = zip::write::SimpleFileOptions::default().last_modified_time(Default::default());
    let manifest = format!("{}.nuspec", id_and_version(release).0);
    for path in [&*manifest].iter().chain(files) {
        zip.start_file(*path, options).unwrap();
        zip.write_all(nuspec(release).as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

pub(super) fn config(body: &str) -> String {
    format!("<configuration>{body}</configuration>")
}

/// An item group from words: `Name:range` and `Name` are packages, `>Name` is a project, `=Name:range`
/// a central version, and a `!` at the end makes a reference private.
pub(super) fn items(words: &str) -> String {
    let item = |word: &str| {
        let private = if word.ends_with('!') { r#" PrivateAssets="all""# } else { "" };
        let word = word.trim_end_matches('!');
        let (kind, word) = word
            .strip_prefix('=')
            .map_or(("PackageReference", word), |rest| ("PackageVersion", rest));
        match (word.strip_prefix('>'), word.split_once(':')) {
            (Some(name), _) => {
                format!(r#"<ProjectReference Include="..\{name}\{name}.csproj"{private} />"#)
            }
            (_, Some((name, range))) => {
                format!(r#"<{kind} Include="{name}" Version="{range}"{private} />"#)
            }
            _ => format!(r#"<{kind} Include="{word}"{private} />"#),
        }
    };
    format!("<ItemGroup>{}</ItemGroup>", String::from_iter(words.split(' ').map(item)))
}

/// A property group from words of the form `Name=value`.
pub(super) fn properties(words: &str) -> String {
    let pairs = words.split(' ').map(|word| word.split_once('=').unwrap());
    format!(
        "<PropertyGroup>{}</PropertyGroup>",
        String::from_iter(pairs.map(|(name, value)| format!("<{name}>{value}</{name}>")))
    )
}

pub(super) const CENTRAL: &str = "ManagePackageVersionsCentrally=true";
pub(super) const PINNING: &str =
    "ManagePackageVersionsCentrally=true CentralPackageTransitivePinningEnabled=true";
