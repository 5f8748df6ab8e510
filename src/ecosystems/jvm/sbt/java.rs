//! The Java release that the options of a compiler ask for.

use itertools::Itertools;

use crate::ecosystems::jvm::pom::java_release;

pub(super) const OPTION_KEYS: [&str; 2] = ["javacOptions", "scalacOptions"];

/// The release follows as the next option, or after a colon.
const FLAGS: [&str; 4] = ["release", "target", "source", "java-output-version"];

/// `key` tells whose options they are: Scala's `-source` is a version of Scala.
pub(super) fn release_in(key: &str, options: &[&str]) -> Option<u32> {
    let words = options.iter().flat_map(|option| option.split([':', '=', ' ']));
    let releases = words.tuple_windows().filter_map(|(flag, value)| {
        let flag = flag.strip_prefix('-')?.trim_start_matches('-');
        let is_of_java = FLAGS.contains(&flag) && (flag != "source" || key == "javacOptions");
        java_release(value.trim_start_matches("jvm-")).filter(|_| is_of_java)
    });
    releases.max()
}
