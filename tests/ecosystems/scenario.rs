//! The project that every real package manager is tested on. It has a vulnerable package for each
//! way in which one can be held:
//!
//! | Package | Case |
//! |---|---|
//! | `direct` | declared, with a range that bars the fix |
//! | `inner` | transitive, with the fix inside its dependant's range |
//! | `held` | out of range, until `tight` is upgraded |
//! | `forced` | out of range for good |
//! | `twice` | installed at two majors |
//! | `pinned` | held by the project's own override |
//! | `member` | declared by a workspace member |
//!
//! `bystander` has a newer version, and must stay where it is.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::support::advisory;
use crate::support::project::{list, text};
use crate::support::workshop::Workshop;

const FLAWED: [&str; 7] = ["direct", "inner", "held", "forced", "twice", "pinned", "member"];
const FIRST: &[&str] = &[
    "bystander 1.0.0",
    "twice 2.0.0",
    "loose 1.0.0 inner:^1.0.0",
    "tight 1.0.0 held:1.0.0",
    "stuck 1.0.0 forced:1.0.0",
    "one 1.0.0 twice:^1.0.0",
    "two 1.0.0 twice:^2.0.0",
    "holder 1.0.0 pinned:^1.0.0",
];
const LATER: &[&str] = &[
    "bystander 1.1.0",
    "twice 2.1.0",
    "twice 2.2.0",
    "tight 1.1.0 held:1.0.0",
    "tight 1.2.0 held:1.1.0",
    "tight 1.3.0 held:1.2.0",
];

/// How to set the project up for one package manager.
pub(crate) struct Manager {
    pub(crate) ecosystem: &'static str,
    /// Writes the manifests.
    pub(crate) write: fn(&Workshop),
    /// The command that writes the lockfile.
    pub(crate) lock: &'static str,
    /// A command that fails if the lockfile does not agree with the manifests.
    pub(crate) frozen: &'static str,
    /// The flawed packages whose printed step is an edit in words.
    pub(crate) in_words: &'static [&'static str],
}

impl Manager {
    fn workshop(&self) -> Workshop {
        let flaw = |(number, name)| {
            let ranges = [("0", "1.1.0"), ("2.0.0", "2.1.0")];
            advisory(
                &format!("GHSA-{number}"),
                &format!("CVE-2020-{number}"),
                self.ecosystem,
                name,
                &ranges,
            )
        };
        let at = |version: &str| FLAWED.map(|name| format!("{name} {version}"));
        let (first, fixed, newest) = (at("1.0.0"), at("1.1.0"), at("1.2.0"));
        let first: Vec<&str> =
            first.iter().map(String::as_str).chain(FIRST.iter().copied()).collect();
        let later: Vec<&str> =
            fixed.iter().chain(&newest).map(String::as_str).chain(LATER.iter().copied()).collect();
        let workshop = Workshop::new(&first, &(1001..).zip(FLAWED).map(flaw).collect::<Vec<_>>());
        (self.write)(&workshop);
        workshop.lock_then_publish(self.lock, &later);
        workshop
    }

    /// `fix` moves each flawed package to exactly its first fixed version, and nothing else.
    pub(crate) fn fixes(&self) -> Workshop {
        let workshop = self.workshop();
        let moved = |it: String| match it.split_once(' ').unwrap() {
            ("tight", _) => "tight 1.2.0".to_owned(),
            (name, version) if FLAWED.contains(&name) => format!("{name} {}.1.0", &version[..1]),
            _ => it,
        };
        let expected: BTreeSet<String> = workshop.installed().into_iter().map(moved).collect();
        let names: Vec<_> = workshop.files().into_keys().collect();
        let page = workshop.run(&["fix"]).exits(0).stdout;
        assert!(!page.contains("Undone"), "{page}");
        assert_eq!(workshop.installed(), expected, "{page}");

        let files = workshop.files();
        assert_eq!(files.keys().cloned().collect::<Vec<_>>(), names);
        assert!(files.values().all(|it| !String::from_utf8_lossy(it).contains("kevgraph")));
        workshop.run(&["fix"]).exits(0);
        assert!(workshop.files() == files);
        workshop.shell(self.frozen);
        workshop.run(&["check"]).exits(0);
        workshop
    }

    /// The commands that `check` prints, run word for word, clear what they say.
    pub(crate) fn commands_work(&self, options: &[&str]) {
        let workshop = self.workshop();
        let before = workshop.report(options);
        let mut claimed = Vec::new();
        for step in list(&before["gate_plan"]["steps"]) {
            match step["command"].as_str() {
                Some(command) => {
                    workshop.shell(command);
                    claimed.extend(
                        list(&step["clears"]).iter().map(|it| it.as_u64().unwrap() as usize),
                    );
                }
                None => assert!(
                    self.in_words.contains(&text(&step["package"])) && step["edit"].is_string(),
                    "{step}"
                ),
            }
        }
        let name = |finding: &Value| format!("{} {}", finding["package"], finding["version"]);
        let rest =
            list(&before["findings"]).iter().enumerate().filter(|it| !claimed.contains(&it.0));
        let left: Vec<_> = list(&workshop.report(&[])["findings"]).iter().map(name).collect();
        assert_eq!(
            left,
            rest.map(|it| name(it.1)).collect::<Vec<_>>(),
            "{:#}",
            before["gate_plan"]
        );
        assert!(claimed.len() >= 3 && workshop.installed().contains("bystander 1.0.0"));
        workshop.shell(self.frozen);
    }
}

/// One test for `fix`, which also looks for these texts in a manifest, and one for the commands.
macro_rules! manager {
    ($name:ident, $manager:expr, $file:literal has $texts:expr $(, $test:ident with $options:expr)*) => {
        mod $name {
            use super::*;

            #[test]
            #[ignore = "needs the package manager"]
            fn fix_passes_the_gate_and_keeps_the_manifests_style() {
                let manifest = $manager.fixes().sandbox.read($file);
                for text in $texts {
                    assert!(manifest.contains(text), "{text} is not in\n{manifest}");
                }
            }

            $(
                #[test]
                #[ignore = "needs the package manager"]
                fn $test() {
                    $manager.commands_work(&$options);
                }
            )*
        }
    };
}
pub(crate) use manager;

pub(crate) const RESOLVE: [&str; 1] = ["--resolve"];
