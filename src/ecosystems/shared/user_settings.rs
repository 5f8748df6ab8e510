//! The user's own settings files.

use std::path::PathBuf;

use url::Url;

use crate::system::environment::variable;

/// The text of a file in the user's home folder, or at the path that a variable names instead.
/// It is empty if there is no such file.
pub(crate) fn read_user_file(variables: &[&str], in_home: &str) -> String {
    let named = variables.iter().find_map(|name| variable(name)).map(PathBuf::from);
    let path = named.or_else(|| Some(std::env::home_dir()?.join(in_home)));
    path.and_then(|path| crate::syntax::text::read(&path).ok()).unwrap_or_default()
}

/// Whether a login that the user keeps for a host may go to this address on it. A project that
/// names the host with `http` must not make it travel in the clear.
pub(crate) fn is_safe_for_login(url: &Url) -> bool {
    url.scheme() == "https" || matches!(url.host_str(), Some("localhost" | "127.0.0.1" | "[::1]"))
}
