//! The address of the remote `origin`.

use url::Url;

use crate::gate::Repository;

/// Where a repository was cloned from, without any credentials.
pub(crate) struct Origin {
    pub(crate) host: String,
    /// Without slashes at its ends, or `.git`.
    path: String,
}

impl Origin {
    /// `None` without such a remote, or for one that is a folder.
    pub(crate) fn of(repository: &Repository) -> Option<Self> {
        let address = repository.ask(&["config", "--get", "remote.origin.url"])?;
        let (host, path) = if address.contains("://") {
            let url = Url::parse(&address).ok()?;
            (url.host_str()?.to_owned(), url.path().to_owned())
        } else {
            // `git@host:owner/name.git`
            let (login, path) =
                address.split_once(':').filter(|(login, _)| !login.contains('/'))?;
            (login.rsplit('@').next()?.to_owned(), path.to_owned())
        };
        let path = path.trim_matches('/');
        Some(Self {
            host: host.to_lowercase(),
            path: path.strip_suffix(".git").unwrap_or(path).into(),
        })
    }

    /// The repository's name on a server, if that is where it is.
    pub(super) fn name_on(&self, server: &str) -> Option<String> {
        let server = Url::parse(server).ok().filter(|url| url.host_str() == Some(&self.host))?;
        // A server can be installed below a path, which SSH addresses leave out.
        let prefix = format!("{}/", server.path().trim_matches('/'));
        Some(self.path.strip_prefix(&prefix).unwrap_or(&self.path).to_owned())
    }
}
