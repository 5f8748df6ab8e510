//! The library and version that a script's address pins.

use itertools::Itertools;

use super::mention::Mention;
use crate::model::Version;
use crate::syntax::edit::splice;

/// Longer texts are not versions.
const MAX_VERSION_BYTES: usize = 40;

/// `None` for an address on the same site: the file that it names speaks for itself.
pub(super) fn library(address: &str) -> Option<Mention<'_>> {
    let (scheme, rest) = address.split_once("//")?;
    if !["", "http:", "https:"].iter().any(|known| scheme.eq_ignore_ascii_case(known)) {
        return None;
    }
    let (_host, path) = rest.split(['?', '#']).next()?.split_once('/')?;
    let segments = path.split('/').collect_vec();
    jquery(&segments).or_else(|| npm_package(path).filter(|found| found.package != "jquery"))
}

/// The address with another version wherever its path has the old one.
pub(super) fn moved(address: &str, old: &str, to: &Version) -> String {
    let host = address.find("//").map_or(0, |start| start + 2);
    let path = host + address[host..].find('/').unwrap_or(0);
    let is_whole = |&(at, _): &(usize, &str)| {
        let is_inside = address[..at].ends_with(|next: char| next.is_ascii_digit());
        at > path && !is_inside && leading_version(&address[at..]) == Some(old)
    };
    let places = address.match_indices(old).filter(is_whole);
    splice(address, places.map(|(at, _)| (at..at + old.len(), to.to_string())))
}

/// The file of the npm package that an address stands for once it has the version `to`. `None`
/// where the CDN chooses the file.
pub(super) fn path_in_package(address: &str, library: &Mention, to: &Version) -> Option<String> {
    let path = address.split(['?', '#']).next()?;
    if let Some((_, rest)) = path.split_once(&format!("@{}", library.version)) {
        let file = rest.strip_prefix('/').filter(|file| !file.is_empty())?;
        return Some(file.replace(library.version, to.as_str()));
    }
    let file = path.rsplit('/').next()?.to_lowercase();
    let build = file
        .rsplit_once(library.version)
        .map_or(file.strip_prefix("jquery"), |(_, build)| Some(build));
    Some(format!("dist/jquery{}", build?))
}

/// `jquery-3.3.1.min.js`, or `jquery.min.js` below `jquery/3.3.1` or `jquery@3.3.1`.
fn jquery<'a>(segments: &[&'a str]) -> Option<Mention<'a>> {
    let file = segments.last()?;
    let after_at = |segment: &&'a str| {
        whole_version(strip_prefix_in_any_case(segment, "jquery@")?.trim_start_matches('@'))
    };
    let in_folder = || {
        let mut pairs = segments.iter().tuple_windows();
        pairs.find_map(|(folder, version): (&&str, &&'a str)| {
            whole_version(version).filter(|_| folder.eq_ignore_ascii_case("jquery"))
        })
    };
    let version = match version_in_jquery_name(file) {
        Some(version) => version,
        None if is_jquery_file(file) => segments.iter().find_map(after_at).or_else(in_folder)?,
        // A CDN serves a package's main file under its bare name.
        None => after_at(file)?,
    };
    Some(Mention { package: "jquery", version })
}

/// `NAME@1.2.3` or `@SCOPE/NAME@1.2.3`, at the start of the path or after `npm/`.
fn npm_package(path: &str) -> Option<Mention<'_>> {
    let path = path.strip_prefix("npm/").unwrap_or(path);
    let at = 1 + path.get(1..)?.find('@')?;
    let (package, rest) = (&path[..at], &path[at + 1..]);
    let version = whole_version(rest.split('/').next()?)?;
    let is_name = package.matches('/').count() == usize::from(package.starts_with('@'))
        && package.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"@/._-".contains(&byte));
    (is_name && version.split('.').count() >= 3).then_some(Mention { package, version })
}

/// What is left of a script's name without `.slim`, `.min` and the like.
fn stem(name: &str) -> Option<&str> {
    let stem = name.strip_suffix(".download").unwrap_or(name).strip_suffix(".js")?;
    let builds = [".min", "-min", ".pack", ".slim"];
    Some(builds.iter().fold(stem, |stem, build| stem.strip_suffix(build).unwrap_or(stem)))
}

/// Whether a file is named as jQuery itself is, and not as a plugin.
pub(super) fn is_jquery_file(name: &str) -> bool {
    stem(name).is_some_and(|stem| stem.eq_ignore_ascii_case("jquery"))
        || version_in_jquery_name(name).is_some()
}

pub(super) fn version_in_jquery_name(name: &str) -> Option<&str> {
    let rest = strip_prefix_in_any_case(stem(name)?, "jquery")?;
    whole_version(rest.strip_prefix(['-', '.', '_'])?)
}

fn strip_prefix_in_any_case<'a>(text: &'a str, prefix: &str) -> Option<&'a str> {
    let (start, rest) = text.split_at_checked(prefix.len())?;
    start.eq_ignore_ascii_case(prefix).then_some(rest)
}

fn whole_version(text: &str) -> Option<&str> {
    leading_version(text).filter(|version| *version == text)
}

/// The version with which a text starts: two numbers or more, and perhaps `-rc.1` or the like.
pub(super) fn leading_version(text: &str) -> Option<&str> {
    let text = &text[..text.floor_char_boundary(MAX_VERSION_BYTES)];
    let run = |text: &str, is_part: fn(char) -> bool| {
        text[..text.find(|next| !is_part(next)).unwrap_or(text.len())].trim_end_matches('.').len()
    };
    let (numbers, rest) = text.split_at(run(text, |next| next.is_ascii_digit() || next == '.'));
    if !numbers.contains('.') || numbers.split('.').any(str::is_empty) {
        return None;
    }
    let is_prerelease = ["-alpha", "-beta", "-rc", "-pre"].iter().any(|tag| rest.starts_with(tag));
    let is_word = |next: char| next.is_ascii_alphanumeric() || next == '.';
    let suffix = if is_prerelease { 1 + run(&rest[1..], is_word) } else { 0 };
    Some(&text[..numbers.len() + suffix])
}
