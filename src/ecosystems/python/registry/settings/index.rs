//! One package index, and the credentials that the user has for it.

use itertools::Itertools;
use url::{Host, Url};

use crate::ecosystems::shared::user_settings::read_user_file;
use crate::resolve::fetch;
use crate::system::environment::variable;
use crate::system::http;

#[derive(Clone)]
pub(crate) struct Index {
    pub(crate) url: Url,
    /// The value of the `Authorization` header.
    pub(crate) authorization: Option<String>,
    /// What uv, Poetry, PDM or Pipenv calls it.
    pub(super) name: Option<String>,
    /// The setting that names it, for the log.
    pub(super) setting: &'static str,
}

impl Index {
    /// Reads an address, or uv's `name=address`.
    pub(super) fn parse(setting: &'static str, text: &str) -> Option<Self> {
        let named = text.split_once('=').filter(|(name, _)| !name.contains([':', '/']));
        let (name, address) = named.map_or((None, text), |(name, address)| (Some(name), address));
        let (url, authorization) = fetch::address(address).ok()?;
        Some(Self { url, authorization, name: name.map(str::to_owned), setting })
    }

    /// For an index that the user's own settings name.
    pub(super) fn with_users_login(self) -> Self {
        let by_name = || self.login_in_variables("UV_INDEX");
        let login = self.authorization.clone().or_else(by_name).or_else(|| self.login_in_netrc());
        Self { authorization: login, ..self }
    }

    /// For an index that the project names. A change can point a name at any address, so a login
    /// that is kept under a name is used only if the user gives that name the same address.
    pub(super) fn with_login_given_for_it(self, users: &[Index]) -> Self {
        let same = users.iter().find(|own| own.url == self.url);
        let of_same = || same?.authorization.clone();
        let of_poetry = || {
            let address = variable(&self.variable_name("POETRY_REPOSITORIES", "URL")?)?;
            let is_same = Url::parse(&address).ok()?.origin() == self.url.origin();
            self.login_in_variables("POETRY_HTTP_BASIC").filter(|_| is_same)
        };
        // `.netrc` goes by host alone, so the project must not be able to drop the encryption.
        let in_netrc = || self.login_in_netrc().filter(|_| self.is_private_connection());
        let login = of_same().or(self.authorization.clone()).or_else(of_poetry).or_else(in_netrc);
        Self { authorization: login, ..self }
    }

    /// What to do about a login that is set under this index's name and was not sent.
    pub(crate) fn advice_on_unused_login(&self) -> Option<String> {
        let name = self.name.as_deref().filter(|_| self.authorization.is_none())?;
        let setting = if self.login_in_variables("UV_INDEX").is_some() {
            format!("UV_INDEX={name}=ADDRESS")
        } else {
            self.login_in_variables("POETRY_HTTP_BASIC")?;
            format!("{}=ADDRESS", self.variable_name("POETRY_REPOSITORIES", "URL")?)
        };
        Some(format!("its login is sent only to an address that you name: set {setting}"))
    }

    fn variable_name(&self, prefix: &str, suffix: &str) -> Option<String> {
        let name = self.name.as_ref()?.to_ascii_uppercase();
        let name = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        Some(format!("{prefix}_{name}_{suffix}"))
    }

    fn login_in_variables(&self, prefix: &str) -> Option<String> {
        let value = |suffix| variable(&self.variable_name(prefix, suffix)?);
        match (value("USERNAME"), value("PASSWORD")) {
            (None, None) => None,
            (user, password) => {
                Some(http::basic(&user.unwrap_or_default(), &password.unwrap_or_default()))
            }
        }
    }

    fn login_in_netrc(&self) -> Option<String> {
        login(&read_user_file(&["NETRC"], ".netrc"), self.url.host_str()?)
    }

    fn is_private_connection(&self) -> bool {
        self.url.scheme() == "https"
            || matches!(self.url.host(), Some(Host::Ipv4(address)) if address.is_loopback())
    }
}

/// The `Authorization` value for a host's entry in a `.netrc`.
pub(super) fn login(netrc: &str, host: &str) -> Option<String> {
    let words = netrc.split_whitespace().collect_vec();
    let mut entries = words.split(|word| ["machine", "default"].contains(word));
    let entry = entries.find(|entry| entry.first() == Some(&host))?;
    let value = |key: &str| entry.windows(2).find(|pair| pair[0] == key).map(|pair| pair[1]);
    Some(http::basic(value("login")?, value("password")?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_netrc_login_goes_only_to_its_own_host() {
        let netrc = "machine a.invalid\n  login u\n  password p\nmachine b.invalid login v\n\
                     default login w password q\n";
        assert_eq!(login(netrc, "a.invalid").as_deref(), Some("Basic dTpw"));
        assert_eq!([login(netrc, "b.invalid"), login(netrc, "c.invalid")], [None, None]);
    }

    #[test]
    fn only_an_equals_sign_before_the_address_ends_a_name() {
        let address = "https://proxy.invalid/to=https-mirror/simple/";
        for (text, name) in [(address.to_owned(), None), (format!("ours={address}"), Some("ours"))]
        {
            let index = Index::parse("", &text).unwrap();
            assert_eq!((index.url.as_str(), index.name.as_deref()), (address, name));
        }
    }
}
