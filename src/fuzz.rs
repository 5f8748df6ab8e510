//! What `fuzz/` calls. Each target takes any bytes, and must neither panic nor hang.

use std::sync::LazyLock;

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::certificate::Certificate;
use crate::inventory::{self, FileTree, Selection};
use crate::model::{Ecosystem, Requirement, Version};
use crate::report::graph;
use crate::syntax::text;
use crate::{db, ecosystems, gate, study};

pub type Target = fn(&[u8]);

pub fn target(name: &str) -> Option<Target> {
    Some(match name {
        // They differ in their seeds, so that each family of readers gets its own time.
        "javascript" | "python" | "maven" | "gradle" | "other-files" | "copied" | "references" => {
            files
        }
        "archive" => |bytes| repository(vec![("a.war", bytes)]),
        "settings" => settings,
        "text" => encodings,
        "version" => versions,
        "index" => db::fuzz::index,
        "pack" => db::fuzz::pack,
        "osv-record" => db::fuzz::osv_record,
        "osv-export" => db::fuzz::osv_export,
        "feed" => db::fuzz::feed,
        "registry" => ecosystems::fuzz::listings,
        "certificate" => |bytes| _ = Certificate::parse(&String::from_utf8_lossy(bytes)),
        _ => return None,
    })
}

/// A repository: each file is a form feed, its path on one line, then its content.
fn files(bytes: &[u8]) {
    let files = bytes.split(|&byte| byte == b'\x0c').filter_map(|file| {
        let (path, content) = file.split_at(memchr::memchr(b'\n', file)?);
        Some((str::from_utf8(path).ok()?, &content[1..]))
    });
    repository(files.collect());
}

fn repository(files: Vec<(&str, &[u8])>) {
    let paths = files.iter().map(|(path, _)| path.into()).collect();
    let selection = Selection { paths, ..Selection::default() };
    // Inside a pool, the readers start no threads of their own.
    static POOL: LazyLock<ThreadPool> = LazyLock::new(|| {
        ThreadPoolBuilder::new().num_threads(1).stack_size(inventory::STACK).build().unwrap()
    });
    let inventory = POOL.install(|| {
        inventory::read(&FileTree::in_memory(files), &selection, &ecosystems::table(None).files)
    });
    assert!(graph::graphml(&inventory).is_ok());
}

/// Policy, VEX, corpus manifests, registry settings, wheel metadata, and manifests as `fix` rewrites them.
fn settings(bytes: &[u8]) {
    let Ok(text) = text::decode_any_code_page(bytes.to_vec()) else { return };
    gate::fuzz(&text);
    let _ = study::corpus::manifest::parse(&text);
    ecosystems::fuzz::settings_and_edits(&text);
}

/// A rewrite that changes nothing keeps the text.
fn encodings(bytes: &[u8]) {
    let Ok(decoded) = text::decode_any_code_page(bytes.to_vec()) else { return };
    assert!(!decoded.contains('\r'));
    if let Ok(saved) = text::rewrite(bytes, |text| Ok(text.to_owned())) {
        assert_eq!(text::decode_any_code_page(saved).ok(), Some(decoded));
    }
}

/// Each line is a version or a range, in every ecosystem.
fn versions(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    for ecosystem in Ecosystem::ALL {
        let lines = text.lines().take(4);
        let versions: Vec<_> =
            lines.clone().flat_map(|line| Version::parse(ecosystem, line)).collect();
        for range in lines.filter_map(|line| Requirement::parse(ecosystem, line)) {
            versions.iter().for_each(|version| _ = range.allows(version));
        }
        for version in &versions {
            let _ = (version.release(), version.is_compatible(&versions[0]));
            assert_eq!(Version::parse(ecosystem, version.as_str()).ok().as_ref(), Some(version));
        }
    }
}
