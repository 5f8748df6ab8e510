//! Which repositories the user's own Maven would read.
//!
//! None of them comes from the scanned project, whose `<repositories>` and `.mvn/settings.xml` a
//! pull request can edit.

use std::collections::HashMap;
use std::env;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use tracing::debug;
use url::Url;

use super::installed::InstalledMaven;
use crate::ecosystems::shared::default_registry::default_registry;
use crate::model::Ecosystem;
use crate::syntax::SourceFile;
use crate::syntax::xml::Element;
use crate::system::http;

/// The headers with which repository managers take a token.
const TOKEN_HEADERS: [&str; 5] =
    ["authorization", "private-token", "job-token", "deploy-token", "x-jfrog-art-api"];

type Headers = Vec<(&'static str, String)>;

/// Where a remote repository is.
pub(super) enum Address {
    Folder(PathBuf),
    Web {
        /// Without credentials or a final slash.
        url: String,
        headers: Headers,
        /// Whether the user or the project chose it, rather than Maven's authors.
        user_chosen: bool,
    },
}

/// Which kinds of version a repository is asked for.
#[derive(Clone, Copy)]
pub(super) struct Policy {
    pub(super) releases: bool,
    pub(super) snapshots: bool,
}

impl Policy {
    const ALL: Self = Self { releases: true, snapshots: true };

    fn of(repository: &Element) -> Self {
        let is_enabled = |kind| {
            let enabled = repository.child(kind).and_then(|policy| policy.get("enabled"));
            enabled.is_none_or(|text| substitute(text).eq_ignore_ascii_case("true"))
        };
        Self { releases: is_enabled("releases"), snapshots: is_enabled("snapshots") }
    }
}

/// A `<repository>`, before mirrors are applied.
#[derive(Clone)]
struct Listed {
    id: String,
    url: String,
    policy: Policy,
}

impl Listed {
    fn new(id: impl Into<String>, url: impl Into<String>) -> Self {
        Self { id: id.into(), url: url.into(), policy: Policy::ALL }
    }

    fn is_central(&self) -> bool {
        self.id == "central"
    }
}

/// What matters here of one or more `settings.xml` files.
#[derive(Default)]
pub(super) struct Settings {
    local_repository: Option<PathBuf>,
    mirrors: Vec<Mirror>,
    /// Those of the active profiles.
    repositories: Vec<Listed>,
    /// The id and credentials of each `<server>`.
    servers: Vec<(String, Headers)>,
}

struct Mirror {
    id: String,
    /// The patterns of `<mirrorOf>`.
    of: String,
    url: String,
    blocked: bool,
}

impl Settings {
    pub(super) fn of_user() -> anyhow::Result<Self> {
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
        let local = root.get("localRepository").map(|path| substitute(path).into());
        self.local_repository = self.local_repository.take().or(local);
        self.mirrors.extend(root.list("mirrors").map(|mirror| Mirror {
            id: text(mirror, "id"),
            of: text(mirror, "mirrorOf"),
            url: text(mirror, "url"),
            blocked: mirror.get("blocked") == Some("true"),
        }));
        for profile in root.list("profiles") {
            let listed = root.list("activeProfiles").any(|id| Some(id.text()) == profile.get("id"));
            let by_default = profile.child("activation").and_then(|on| on.get("activeByDefault"));
            if listed || by_default == Some("true") {
                self.repositories.extend(profile.list("repositories").map(|repository| Listed {
                    id: text(repository, "id"),
                    url: text(repository, "url"),
                    policy: Policy::of(repository),
                }));
            }
        }
        for server in root.list("servers") {
            let properties =
                server.child("configuration").into_iter().flat_map(|tag| tag.list("httpHeaders"));
            let tokens = properties.filter_map(|header| {
                let name = text(header, "name").to_ascii_lowercase();
                Some((*TOKEN_HEADERS.iter().find(|&&known| known == name)?, text(header, "value")))
            });
            let password = text(server, "password");
            let login =
                server.get("username").map(|user| http::basic(&substitute(user), &password));
            let login = login.map(|value| ("authorization", value));
            self.servers.push((text(server, "id"), tokens.chain(login).collect()));
        }
        Ok(())
    }

    pub(super) fn local_repository(&self) -> Option<PathBuf> {
        (java_property("maven.repo.local").map(PathBuf::from))
            .or_else(|| self.local_repository.clone())
            .or_else(|| Some(home()?.join(".m2/repository")))
    }

    /// The remote repositories, in the order to ask them. `installed` is called only if neither
    /// `--maven-repo` nor the user's settings replace Maven's default.
    pub(super) fn remotes(
        mut self,
        maven_repo: Option<&str>,
        installed: impl FnOnce() -> Option<InstalledMaven>,
    ) -> anyhow::Result<Vec<(Address, Policy)>> {
        if let Some(wanted) = maven_repo {
            debug!("--maven-repo replaces Maven's own repositories");
            // A server's credentials go only to the address that the settings give for it.
            let mirrors = self.mirrors.iter().map(|mirror| (&mirror.id, &mirror.url));
            let listed = self.repositories.iter().map(|listed| (&listed.id, &listed.url));
            let is_wanted = |url: &str| url.trim_end_matches('/') == wanted.trim_end_matches('/');
            let same = mirrors.chain(listed).find(|(_, url)| is_wanted(url));
            let address = self.address(same.map(|(id, _)| id.as_str()), wanted, true);
            return Ok(vec![(address.context("--maven-repo")?, Policy::ALL)]);
        }
        let mut wanted = self.repositories.clone();
        let mut default_url = None;
        if !wanted.iter().any(Listed::is_central) {
            wanted.extend(self.defaults(installed)?);
            default_url = wanted.last().filter(|last| last.is_central()).map(|last| &last.url);
        }
        let mut remotes = Vec::<(Address, Policy)>::new();
        let mut places = HashMap::new();
        for Listed { id, url, policy } in &wanted {
            let mirror = self.mirror(id, url);
            debug!(mirror = mirror.map(|mirror| &mirror.id), "Maven lists the repository {id}");
            let (id, url) = mirror.map_or((id, url), |mirror| (&mirror.id, &mirror.url));
            if mirror.is_some_and(|mirror| mirror.blocked) {
                debug!("the mirror {id} is blocked");
                continue;
            }
            // A mirror serves whatever any repository behind it does.
            let place = *places.entry(url).or_insert(remotes.len());
            match remotes.get_mut(place) {
                Some((_, merged)) => {
                    merged.releases |= policy.releases;
                    merged.snapshots |= policy.snapshots;
                }
                None => {
                    let address = self.address(Some(id), url, default_url != Some(url));
                    let context = || format!("repository {id} in settings.xml");
                    remotes.push((address.with_context(context)?, *policy));
                }
            }
        }
        Ok(remotes)
    }

    /// A repository that a project names, without any credential in its address. `None` if a mirror
    /// stands in for it, or if it is plain HTTP to another machine, which Gradle refuses too.
    pub(super) fn remote_of_project(&self, text: &str) -> Option<(Address, Policy)> {
        let mut url = Url::parse(text).ok().filter(|_| self.mirror("project", text).is_none())?;
        let is_local = url.scheme() == "http" && url.host_str() == Some("127.0.0.1");
        if url.scheme() != "https" && !is_local {
            return None;
        }
        http::take_credentials(&mut url);
        url.set_query(None);
        url.set_fragment(None);
        let url = url.as_str().trim_end_matches('/').to_owned();
        debug!("the build names the Maven repository at {url}");
        Some((Address::Web { url, headers: Headers::new(), user_chosen: true }, Policy::ALL))
    }

    /// The repositories that Maven has without the user's profiles, with `central` last.
    fn defaults(
        &mut self,
        installed: impl FnOnce() -> Option<InstalledMaven>,
    ) -> anyhow::Result<Vec<Listed>> {
        if self.mirror("central", "https:").is_some() {
            return Ok(vec![Listed::new("central", "https:")]);
        }
        let Some(InstalledMaven { repositories, global_settings }) = installed() else {
            let central = default_registry(Ecosystem::Maven).map(|url| Listed::new("central", url));
            return Ok(Vec::from_iter(central));
        };
        debug!("settings.xml does not replace central, so the installed Maven names it");
        global_settings.iter().try_for_each(|path| self.add(path))?;
        let with_policy = |(id, url): (String, String)| {
            let known = self.repositories.iter().find(|listed| listed.id == id);
            Listed { policy: known.map_or(Policy::ALL, |listed| listed.policy), id, url }
        };
        Ok(repositories.into_iter().map(with_policy).collect())
    }

    /// The mirror that stands in for a repository. One that names it alone beats any pattern.
    fn mirror(&self, id: &str, url: &str) -> Option<&Mirror> {
        let external =
            !["file:", "//localhost", "//127.0.0.1"].iter().any(|part| url.contains(part));
        let covers = |mirror: &&Mirror| {
            let patterns = || mirror.of.split(',').map(str::trim);
            !patterns().any(|pattern| pattern.strip_prefix('!') == Some(id))
                && patterns().any(|pattern| match pattern {
                    "*" => true,
                    "external:*" => external,
                    "external:http:*" => external && url.starts_with("http:"),
                    _ => pattern == id,
                })
        };
        self.mirrors
            .iter()
            .find(|mirror| mirror.of == id)
            .or_else(|| self.mirrors.iter().find(covers))
    }

    /// Reads a URL or a path. Credentials in the URL beat those of the `<server>` with this id.
    fn address(
        &self,
        server: Option<&str>,
        text: &str,
        user_chosen: bool,
    ) -> anyhow::Result<Address> {
        let folder = |path: PathBuf| {
            ensure!(path.is_dir(), "{} is not a folder", path.display());
            debug!("using the Maven repository in {}", path.display());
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
        let server = self.servers.iter().find(|(id, _)| Some(id.as_str()) == server);
        let headers = match http::take_credentials(&mut url) {
            Some(value) => vec![("authorization", value)],
            None => server.map(|(_, headers)| headers.clone()).unwrap_or_default(),
        };
        let url = url.as_str().trim_end_matches('/').to_owned();
        debug!("using the Maven repository at {}", http::redact(&url));
        Ok(Address::Web { url, headers, user_chosen })
    }
}

/// A `-Dname=value` from the variables that the `mvn` script passes on.
fn java_property(name: &str) -> Option<String> {
    let prefix = format!("-D{name}=");
    ["MAVEN_ARGS", "MAVEN_OPTS"].into_iter().find_map(|variable| {
        let options = env::var(variable).ok()?;
        Some(options.split_whitespace().rev().find_map(|arg| arg.strip_prefix(&prefix))?.into())
    })
}

pub(super) fn home() -> Option<PathBuf> {
    java_property("user.home").map(PathBuf::from).or_else(env::home_dir)
}

/// Fills in `${env.NAME}`, `${user.home}` and properties from `MAVEN_OPTS`.
fn substitute(mut text: &str) -> String {
    let mut filled = String::new();
    while let Some((before, rest)) = text.split_once("${")
        && let Some((name, after)) = rest.split_once('}')
    {
        let value = match name {
            "user.home" => home().map(|home| home.display().to_string()),
            _ => java_property(name).or_else(|| env::var(name.trim_start_matches("env.")).ok()),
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
    settings.repositories.iter().for_each(|listed| _ = settings.mirror(&listed.id, &listed.url));
}
