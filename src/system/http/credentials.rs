//! Credentials in addresses and headers.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use itertools::Itertools;
use percent_encoding::percent_decode_str;
use url::Url;

/// The endings, in lower case, of names whose values are secret, and what may follow each. A bare
/// `token:` is not among them, because Maven names such as `io.jsonwebtoken:jjwt` have it.
const SECRET_NAMES: [(&[&str], &[char]); 4] = [
    (&["authorization", "password", "_auth", "authtoken", "authident", "-token"], &['=', ':']),
    (&["token", "secret", "apikey", "api_key", "api-key"], &['=']),
    (&["\"token\"", "\"secret\""], &[':']),
    (&["bearer"], &[' ']),
];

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

/// Any text with its addresses passed through [`redact`], and cut off where the value of a secret
/// setting or header starts, since there is no telling where that value ends.
pub(crate) fn redact_text(text: &str) -> String {
    let secret = first_secret(&text.to_ascii_lowercase());
    let text = secret.map_or(text.to_owned(), |start| format!("{}[redacted]", &text[..start]));
    text.split(' ').map(redact_word).join(" ")
}

/// A word may hold several addresses, of any scheme.
fn redact_word(word: &str) -> String {
    let Some((prefix, rest)) = word.split_once("://") else { return word.to_owned() };
    let addresses = rest.split('?').next().unwrap_or_default().split("://");
    // With a scheme that it does not know, `Url` changes little else.
    let mut addresses = addresses.map(|rest| redact(&format!("x://{rest}")).replace("x://", ""));
    format!("{prefix}://{}", addresses.join("://"))
}

/// The offset of the first value that follows one of the [`SECRET_NAMES`].
fn first_secret(text: &str) -> Option<usize> {
    let values = SECRET_NAMES.iter().flat_map(|&(names, separators)| {
        let is_padding = move |next| " \"'\\".contains(next) && !separators.contains(&next);
        let after_names = names.iter().flat_map(|name| text.match_indices(name));
        let after_names = after_names.map(|(start, name)| &text[start + name.len()..]);
        after_names
            .filter_map(move |rest| rest.trim_start_matches(is_padding).strip_prefix(separators))
    });
    // A second `=` makes it a pinned requirement.
    values.filter(|value| !value.starts_with('=')).map(|value| text.len() - value.len()).min()
}
