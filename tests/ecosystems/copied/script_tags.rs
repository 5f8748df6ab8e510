//! `fix` for script tags, and their `integrity` hashes.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::json;
use sha2::{Digest, Sha256, Sha384};

use crate::support::registry::{Registry, release};
use crate::support::{Run, Sandbox, advisory};

const SLIM: &str = "slim()";
const MINIFIED: &str = "minified()";

/// Runs `fix` on one page, and returns what it printed and the page.
fn fix(name: &str, page: &str, has_registry: bool, code: i32) -> (String, String) {
    let records = [
        advisory("GHSA-1", "CVE-2020-1001", "npm", "jquery", &[("0", "3.5.0")]),
        advisory("GHSA-2", "CVE-2020-1002", "npm", "chart", &[("0", "2.0.0")]),
    ];
    let sandbox = Sandbox::with_advisories(&records, &["CVE-2020-1001", "CVE-2020-1002"]);
    let registry = Registry::start(&[]);
    let content =
        json!({ "package/dist/jquery.min.js": MINIFIED, "package/dist/jquery.slim.js": SLIM });
    let chart = json!({ "package/chart.js": SLIM });
    registry.publish([
        release("jquery 3.5.0").with(json!({ "content": content })),
        release("chart 2.0.0").with(json!({ "content": chart })),
    ]);
    let mut command = sandbox.write(name, page).command(&["fix"]);
    if has_registry {
        command.env("npm_config_registry", format!("{}/npm/", registry.url));
    }
    let printed = Run::of(&mut command).exits(code).stdout;
    (Vec::from_iter(printed.split_whitespace()).join(" "), sandbox.read(name))
}

#[test]
fn each_hash_is_renewed_in_its_own_algorithm_from_the_file_that_the_address_names() {
    let markup = "<script src=\"//1.9.cdn.example/jquery/{1.9}/jquery-{1.9}.min.js\"\r\n  \
        integrity=\"{sha256-a+/=} {sha384-b}\" crossorigin></script>\r\n\
        <script integrity='{sha384-slim}' src='https://cdn.example/npm/jquery@{3.3.1}/dist/jquery.slim.js'></script>\r\n\
        <script src=\"/own/jquery-1.9.js\" integrity=\"sha384-b\"></script>\r\n\
        <!-- <script src=\"//cdn.example/jquery-3.3.1.js\"></script> -->";
    let pug =
        "script(src='//cdn.example/jquery-{3.3.1}.min.js',\n  integrity='{sha384-b}')\np hello\n";
    let replacements = [
        ("{1.9}", "3.5.0".to_owned()),
        ("{3.3.1}", "3.5.0".to_owned()),
        ("{sha256-a+/=}", format!("sha256-{}", STANDARD.encode(Sha256::digest(MINIFIED)))),
        ("{sha384-b}", format!("sha384-{}", STANDARD.encode(Sha384::digest(MINIFIED)))),
        ("{sha384-slim}", format!("sha384-{}", STANDARD.encode(Sha384::digest(SLIM)))),
    ];
    for (name, page) in [("a.html", markup), ("a.pug", pug)] {
        let renew = |page: String, (old, new): &(&str, String)| page.replace(old, new);
        let expected = replacements.iter().fold(page.to_owned(), renew);
        assert_eq!(fix(name, &page.replace(['{', '}'], ""), true, 0).1, expected);
    }
}

#[test]
fn a_tag_without_a_hash_needs_no_registry() {
    let page = |version| format!("<script src=\"//cdn.example/jquery-{version}.js\"></script>");
    assert_eq!(fix("a.html", &page("1.11.1"), false, 0).1, page("3.5.0"));
    let page =
        |version| format!("<script src=\"//cdn.example/chart@{version}/chart.min.js\"></script>");
    assert_eq!(fix("a.html", &page("1.0.0"), true, 0).1, page("2.0.0"));
}

#[test]
fn a_hash_or_a_file_that_cannot_be_had_leaves_the_tag_to_a_person() {
    for (path, hash, has_registry, reason) in [
        ("jquery-3.3.1.min.js", "integrity='sha384-a'", false, "the npm package cannot be had"),
        ("jquery-3.3.1.min.js", "integrity='{{ hash }}'", true, "it is not written in the tag"),
        ("jquery@3.3.1", "integrity='sha384-a'", true, "does not name one file"),
        ("chart@1.0.0/chart.min.js", "integrity='sha384-a'", true, "does not name one file"),
        ("chart@1.0.0/old.js", "", true, "find the file that replaces old.js"),
    ] {
        let page = format!("<script src='//cdn.example/{path}' {hash}></script>");
        let (printed, after) = fix("a.html", &page, has_registry, 1);
        assert!(printed.contains(reason), "{printed}");
        assert_eq!(after, page);
    }
}
