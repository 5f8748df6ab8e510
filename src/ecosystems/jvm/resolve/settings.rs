//! Which repositories the user's own Maven would read.
//!
//! Nothing here comes from the scanned project, whose `<repositories>` and `.mvn/settings.xml` a
//! pull request can edit.

use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use url::Url;

use super::installed::Installed;
use crate::syntax::SourceFile;
use crate::syntax::xml::Element;
use crate::system::http;

/// The headers with which repository managers take a token.
const TOKEN_HEADERS: [&str; 5] =
    ["authorization", "private-token", "job-token", "deploy-token", "x-jfrog-art-api"];

type Headers = Vec<(&'static str, String)>;

pub(crate) enum Address {
    Folder(PathBuf),
    Web {
        /// Without credentials or a final slash.
        url: String,
        headers: Headers,
        /// Whether the user chose it, rather than Maven's authors.
        chosen: bool,
    },
}

#[derive(Default)]
pub(crate) struct Settings {
    local_repository: Option<PathBuf>,
    mirrors: Vec<Mirror>,
    /// The id and URL of each repository of the active profiles.
    repositories: Vec<(String, String)>,
    servers: Vec<(String, Headers)>,
}

struct Mirror {
    id: String,
    of: String,
    url: String,
    blocked: bool,
}

impl Settings {
    pub(crate) fn of_user() -> anyhow::Result<Self> {
        let mut settings = Self::default();
        if let Some(home) = home() {
            settings.add(&home.join(".m2/settings.xml"))?;
        }
        Ok(settings)
    }

    /// Adds a file's settings, if it exists, below those already read.
    fn add(&mut self, path: &Path) -> anyhow::Result<()> {
        if !path.is_file() {
            return Ok(());
        }
        self.add_source(&SourceFile::new(path, crate::syntax::text::read(path)?))
    }

    fn add_source(&mut self, source: &SourceFile) -> anyhow::Result<()> {
        // Only the message is kept: the line at fault could hold a password.
        let root = Element::parse(source).map_err(|error| anyhow::anyhow!("{error}"))?;
        let text = |element: &Element, name| element.get(name).map(substitute).unwrap_or_default();
        let local = root.get("localRepository").map(|it| substitute(it).into());
        self.local_repository = self.local_repository.take().or(local);
        self.mirrors.extend(root.list("mirrors").map(|it| Mirror {
            id: text(it, "id"),
            of: text(it, "mirrorOf"),
            url: text(it, "url"),
            blocked: it.get("blocked") == Some("true"),
        }));
        for profile in root.list("profiles") {
            let listed = root.list("activeProfiles").any(|it| Some(it.text()) == profile.get("id"));
            let by_default = profile.child("activation").and_then(|it| it.get("activeByDefault"));
            if listed || by_default == Some("true") {
                let repositories = profile.list("repositories");
                self.repositories.extend(repositories.map(|it| (text(it, "id"), text(it, "url"))));
            }
        }
        for server in root.list("servers") {
            let properties =
                server.child("configuration").into_iter().flat_map(|it| it.list("httpHeaders"));
            let tokens = properties.filter_map(|it| {
                let name = text(it, "name").to_ascii_lowercase();
                Some((*TOKEN_HEADERS.iter().find(|&&known| known == name)?, text(it, "value")))
            });
            let login = server
                .get("username")
                .map(|user| basic(&substitute(user), &text(server, "password")));
            self.servers.push((text(server, "id"), tokens.chain(login).collect()));
        }
        Ok(())
    }

    pub(crate) fn local_repository(&self) -> Option<PathBuf> {
        (java_property("maven.repo.local").map(PathBuf::from))
            .or_else(|| self.local_repository.clone())
            .or_else(|| Some(home()?.join(".m2/repository")))
    }

    /// The remote repositories, in the order to ask them. `installed` is called only if neither
    /// the flag nor the user's settings replace Maven's default.
    pub(crate) fn remotes(
        mut self,
        flag: Option<&str>,
        installed: impl FnOnce() -> Option<Installed>,
    ) -> anyhow::Result<Vec<Address>> {
        if let Some(flag) = flag {
            let known = self.mirrors.iter().map(|it| (&it.id, &it.url));
            let mut known = known.chain(self.repositories.iter().map(|it| (&it.0, &it.1)));
            let same = known.find(|it| it.1.trim_end_matches('/') == flag.trim_end_matches('/'));
            let address = self.address(same.map(|it| it.0.as_str()), flag, true);
            return Ok(vec![address.context("--maven-repo")?]);
        }
        let mut wanted = self.repositories.clone();
        let mut default = None;
        if !wanted.iter().any(|it| it.0 == "central") {
            if self.mirror("central", "https:").is_some() {
                wanted.push(("central".into(), "https:".into()));
            } else if let Some(installed) = installed() {
                installed.global_settings.iter().try_for_each(|path| self.add(path))?;
                default = installed.repositories.last().filter(|it| it.0 == "central").cloned();
                wanted.extend(installed.repositories);
            }
        }
        let (mut seen, mut addresses) = (Vec::new(), Vec::new());
        for repository in &wanted {
            let (id, url) = match self.mirror(&repository.0, &repository.1) {
                Some(mirror) if mirror.blocked => continue,
                Some(mirror) => (&mirror.id, &mirror.url),
                None => (&repository.0, &repository.1),
            };
            if !seen.contains(&url) {
                seen.push(url);
                let chosen = default.as_ref().is_none_or(|it| it.1 != *url);
                let address = self.address(Some(id), url, chosen);
                addresses
                    .push(address.with_context(|| format!("repository {id} in settings.xml"))?);
            }
        }
        Ok(addresses)
    }

    fn mirror(&self, id: &str, url: &str) -> Option<&Mirror> {
        let external = !["file:", "//localhost", "//127.0.0.1"].iter().any(|it| url.contains(it));
        let covers = |mirror: &&Mirror| {
            let patterns = || mirror.of.split(',').map(str::trim);
            !patterns().any(|it| it.strip_prefix('!') == Some(id))
                && patterns().any(|pattern| match pattern {
                    "*" => true,
                    "external:*" => external,
                    "external:http:*" => external && url.starts_with("http:"),
                    _ => pattern == id,
                })
        };
        self.mirrors.iter().find(|it| it.of == id).or_else(|| self.mirrors.iter().find(covers))
    }

    fn address(&self, server: Option<&str>, text: &str, chosen: bool) -> anyhow::Result<Address> {
        let folder = |path: PathBuf| {
            ensure!(path.is_dir(), "{} is not a folder", path.display());
            Ok(Address::Folder(path))
        };
        if !text.contains("://") && !text.starts_with("file:") {
            return folder(text.into());
        }
        let mut url = Url::parse(text).context("not a URL")?;
        match url.scheme() {
            "file" => return folder(url.to_file_path().ok().context("not a local path")?),
            "http" | "https" => {}
            other => bail!("{other}: addresses cannot be read"),
        }
        let headers = match http::take_credentials(&mut url) {
            None => self.servers.iter().find(|it| Some(&*it.0) == server).map(|it| it.1.clone()),
            Some(value) => Some(vec![("authorization", value)]),
        };
        let url = url.as_str().trim_end_matches('/').to_owned();
        Ok(Address::Web { url, headers: headers.unwrap_or_default(), chosen })
    }
}

fn basic(user: &str, password: &str) -> (&'static str, String) {
    ("authorization", http::basic(user, password))
}

/// A `-Dname=value` from the variables that the `mvn` script passes on.
fn java_property(name: &str) -> Option<String> {
    let prefix = format!("-D{name}=");
    ["MAVEN_ARGS", "MAVEN_OPTS"].into_iter().find_map(|variable| {
        let options = std::env::var(variable).ok()?;
        options.split_whitespace().rev().find_map(|it| it.strip_prefix(&prefix)).map(str::to_owned)
    })
}

fn home() -> Option<PathBuf> {
    java_property("user.home").map(PathBuf::from).or_else(std::env::home_dir)
}

/// Fills in `${env.NAME}`, `${user.home}` and properties from `MAVEN_OPTS`.
fn substitute(mut text: &str) -> String {
    let mut filled = String::new();
    while let Some((before, rest)) = text.split_once("${")
        && let Some((name, after)) = rest.split_once('}')
    {
        let value = match name {
            "user.home" => home().map(|it| it.display().to_string()),
            _ => {
                java_property(name).or_else(|| std::env::var(name.trim_start_matches("env.")).ok())
            }
        };
        filled.extend([before, &value.unwrap_or_else(|| format!("${{{name}}}"))]);
        text = after;
    }
    filled + text
}

#[cfg(fuzzing)]
pub(crate) fn fuzz(text: &str) {
    let mut settings = Settings::default();
    let _ = settings.add_source(&SourceFile::new("".as_ref(), text.to_owned()));
    settings.repositories.iter().for_each(|(id, url)| _ = settings.mirror(id, url));
}
