//! Credentials in addresses and headers.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use percent_encoding::percent_decode_str;
use url::Url;

/// The value of an `Authorization` header.
pub(crate) fn basic(user: &str, password: &str) -> String {
    format!("Basic {}", STANDARD.encode(format!("{user}:{password}")))
}

/// Takes any user name and password out of an address, and gives them as [`basic`] does.
pub(crate) fn take_credentials(url: &mut Url) -> Option<String> {
    let decode = |part| percent_decode_str(part).decode_utf8_lossy();
    let authorization = (!url.username().is_empty() || url.password().is_some())
        .then(|| basic(&decode(url.username()), &decode(url.password().unwrap_or_default())));
    // These fail only for a URL that cannot have credentials.
    let _ = (url.set_username(""), url.set_password(None));
    authorization
}

/// A URL without the parts that may hold a secret, for messages.
pub(crate) fn redact(url: &str) -> String {
    let Ok(mut url) = Url::parse(url) else { return "an address".into() };
    take_credentials(&mut url);
    url.set_query(None);
    url.into()
}
