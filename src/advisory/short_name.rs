//! A name for a KEV entry that fits a column: `Log4j2 RCE` for the catalogue's
//! `Apache Log4j2 Remote Code Execution Vulnerability`.

use itertools::Itertools;

const MAX_CHARS: usize = 60;

/// The catalogue's phrases, and what stands for each.
const ABBREVIATIONS: [(&str, &str); 11] = [
    ("Remote Code Execution", "RCE"),
    ("Cross-Site Scripting (XSS)", "XSS"),
    ("Cross-Site Scripting", "XSS"),
    ("Server-Side Request Forgery (SSRF)", "SSRF"),
    ("Server-Side Request Forgery", "SSRF"),
    ("Denial-of-Service", "DoS"),
    ("Denial of Service", "DoS"),
    ("Deserialization of Untrusted Data", "Deserialization"),
    ("Authentication", "Auth"),
    ("Improper ", ""),
    (" Vulnerability", ""),
];

/// Products whose names say nothing without their vendor's.
const PLAIN_PRODUCTS: [&str; 6] = ["core", "cli", "platform", "server", "webmail", "multiple"];

/// `None` if the entry has no name.
pub(super) fn short_name(name: &str, vendor: &str, product: &str) -> Option<String> {
    let name = name.split_whitespace().join(" ");
    let (vendor, product) = (vendor.trim(), product.trim());
    let first_word = product.split(' ').next().unwrap_or_default();
    let stands_alone = |rest: &&str| {
        rest.starts_with(first_word)
            && !product.starts_with(vendor)
            && !PLAIN_PRODUCTS.contains(&first_word.to_lowercase().as_str())
    };
    let name = name.strip_prefix(&format!("{vendor} ")).filter(stands_alone).unwrap_or(&name);
    let abbreviate = |name: String, (long, short): &(&str, &str)| name.replace(long, short);
    let name = ABBREVIATIONS.iter().fold(name.to_owned(), abbreviate);
    let printable = name.chars().filter(|character| !character.is_control());
    Some(printable.take(MAX_CHARS).collect()).filter(|name: &String| !name.is_empty())
}
