//! What a lockfile's entry really installs. A package manager fetches the entry's address and does
//! not compare what it gets with the entry's name and version, so the address wins.

use std::borrow::Cow;

use super::specifier::registry_tarball;
use crate::inventory::GraphBuilder;
use crate::model::{Ecosystem, Version};

/// The name and version that an entry installs from `address`. Warns if they are not its own.
pub(super) fn installed<'a>(
    graph: &mut GraphBuilder,
    name: &'a str,
    version: &'a str,
    address: &'a str,
) -> (Cow<'a, str>, &'a str) {
    let Some((real_name, real_version)) = other_release(name, version, address) else {
        return (name.into(), version);
    };
    warn(graph, (name, version), (&real_name, real_version));
    (real_name, real_version)
}

/// Each release is a name and a version.
pub(super) fn warn(graph: &mut GraphBuilder, claimed: (&str, &str), real: (&str, &str)) {
    let ((name, version), (real_name, real_version)) = (claimed, real);
    let file = graph.graph.file.display();
    graph.graph.warnings.push(format!(
        "{file}: the entry for {name} {version} installs {real_name} {real_version}, which is \
         checked in its place"
    ));
}

pub(super) fn is_same_version(one: &str, other: &str) -> bool {
    let parse = |text| Version::parse(Ecosystem::Npm, text).ok();
    one == other || parse(one).is_some_and(|one| Some(one) == parse(other))
}

/// The release that an address names, if it names one and that is not the claimed one.
fn other_release<'a>(
    name: &'a str,
    version: &str,
    address: &'a str,
) -> Option<(Cow<'a, str>, &'a str)> {
    let path_end = memchr::memchr2(b'#', b'?', address.as_bytes()).unwrap_or(address.len());
    let path = address[..path_end].strip_suffix(".tgz")?;
    let unscoped = name.rsplit(['/']).next()?;
    // Nearly every address has the usual form, which shows without taking it apart.
    let usual = [version, "-", unscoped, "/-/", name, "/"];
    let before = usual.into_iter().try_fold(path, |rest, part| rest.strip_suffix(part));
    if before.is_some() {
        return None;
    }
    let (real_name, real_version) = registry_tarball(address).or_else(|| {
        let in_file = path.rsplit('/').next()?.strip_prefix(unscoped)?.strip_prefix('-')?;
        Version::parse(Ecosystem::Npm, in_file).is_ok().then_some((name.into(), in_file))
    })?;
    // What looks like a scope before the claimed name may be a folder of a company's registry.
    let is_same_name = real_name.eq_ignore_ascii_case(name)
        || real_name.split_once('/').is_some_and(|(_, unscoped)| unscoped == name);
    match is_same_name {
        true if is_same_version(version, real_version) => None,
        true => Some((name.into(), real_version)),
        false => Some((real_name, real_version)),
    }
}

#[cfg(test)]
mod tests {
    use super::other_release;

    #[test]
    fn only_an_address_that_names_another_release_overrules_the_entry() {
        for (name, path, expected) in [
            ("a", "a/-/a-2.0.0.tgz#f00", None),
            ("@s/a", "@s%2fa/-/@s/a-2.0.0.tgz", None),
            ("a", "@team/a/-/a-2.0.0+build.tgz", None),
            ("a", "files/0a1b2c.tgz", None),
            ("a", "a/-/a-1.0.0.tgz", Some("a 1.0.0")),
            ("a", "a/-/a-1.0.0.tgz?/a/-/a-2.0.0.tgz", Some("a 1.0.0")),
            ("a", "b/download/b-1.0.0.tgz?cache=0", Some("b 1.0.0")),
            ("a", "files/a-1.0.0.tgz", Some("a 1.0.0")),
            ("@s/a", "a/-/a-2.0.0.tgz", Some("a 2.0.0")),
        ] {
            let address = format!("https://npm.registry.invalid/{path}");
            let found = other_release(name, "2.0.0", &address);
            let found = found.map(|(name, version)| format!("{name} {version}"));
            assert_eq!(found.as_deref(), expected, "{path}");
        }
    }
}
