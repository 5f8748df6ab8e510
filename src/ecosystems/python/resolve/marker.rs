//! Environment markers, such as `python_version < "3.11" and extra == "test"`.

use crate::model::{Ecosystem, Requirement, Version};
use crate::syntax::MAX_DEPTH;

/// The install that markers are evaluated for: CPython on x86-64 Linux.
#[derive(Clone, Copy)]
pub(super) struct Environment<'a> {
    pub(super) python: &'a Version,
    /// The extra that was asked for, normalized; empty for none.
    pub(super) extra: &'a str,
}

impl Environment<'_> {
    /// A marker that cannot be read holds, so that its dependency is checked.
    pub(super) fn meets(self, marker: &str) -> bool {
        Parser { environment: self, rest: marker, is_any_system: false }.whole()
    }

    /// Whether a marker may hold on another system with the same Python version.
    pub(super) fn meets_elsewhere(self, marker: &str) -> bool {
        Parser { environment: self, rest: marker, is_any_system: true }.whole()
    }

    fn variable(self, name: &str) -> Option<String> {
        let [major, minor, _] = self.python.release();
        let value = match name.replace('.', "_").as_str() {
            "python_version" => return Some(format!("{major}.{minor}")),
            "python_full_version" | "implementation_version" => self.python.as_str(),
            "extra" => self.extra,
            "os_name" => "posix",
            "sys_platform" if major == 2 => "linux2",
            "sys_platform" => "linux",
            "platform_system" => "Linux",
            "platform_machine" => "x86_64",
            "platform_python_implementation" | "python_implementation" => "CPython",
            "implementation_name" => "cpython",
            "platform_release" | "platform_version" => "",
            _ => return None,
        };
        Some(value.to_owned())
    }
}

struct Parser<'a> {
    environment: Environment<'a>,
    rest: &'a str,
    /// Every test of the system or the interpreter is taken to hold.
    is_any_system: bool,
}

impl Parser<'_> {
    fn whole(mut self) -> bool {
        self.any(0).filter(|_| self.rest.trim().is_empty()).unwrap_or(true)
    }

    fn any(&mut self, depth: usize) -> Option<bool> {
        let mut holds = self.all(depth)?;
        while self.skip("or") {
            holds |= self.all(depth)?;
        }
        Some(holds)
    }

    fn all(&mut self, depth: usize) -> Option<bool> {
        let mut holds = self.term(depth)?;
        while self.skip("and") {
            holds &= self.term(depth)?;
        }
        Some(holds)
    }

    fn term(&mut self, depth: usize) -> Option<bool> {
        if depth < MAX_DEPTH && self.skip("(") {
            return self.any(depth + 1).filter(|_| self.skip(")"));
        }
        let before = self.rest.trim_start();
        let left = self.value()?;
        let operators = ["===", "==", "!=", "<=", ">=", "~=", "<", ">", "in", "not"];
        let operator = operators.into_iter().find(|operator| self.skip(operator))?;
        (operator != "not" || self.skip("in")).then_some(())?;
        let sides = [before, self.rest.trim_start()];
        let names = |start: &str| sides.iter().any(|side| side.starts_with(start));
        let right = self.value()?;
        if self.is_any_system
            && ["platform", "sys", "os", "implementation_name"].into_iter().any(names)
        {
            return Some(true);
        }
        if names("extra") {
            let [left, right] = [&left, &right].map(|name| Ecosystem::PyPi.normalize(name));
            return compare_text(&left, operator, &right);
        }
        compare_versions(&left, operator, &right).or_else(|| compare_text(&left, operator, &right))
    }

    /// A string, or what a variable holds.
    fn value(&mut self) -> Option<String> {
        let text = self.rest.trim_start();
        if let Some(quote) = text.chars().next().filter(|first| ['"', '\''].contains(first)) {
            let (value, rest) = text[1..].split_once(quote)?;
            self.rest = rest;
            return Some(value.to_owned());
        }
        let end = text.find(|c: char| !c.is_ascii_alphabetic() && !"._".contains(c));
        let (name, rest) = text.split_at(end.unwrap_or(text.len()));
        self.rest = rest;
        self.environment.variable(name)
    }

    fn skip(&mut self, word: &str) -> bool {
        self.rest.trim_start().strip_prefix(word).map(|rest| self.rest = rest).is_some()
    }
}

fn compare_versions(left: &str, operator: &str, right: &str) -> Option<bool> {
    let is_number = |text: &str| text.starts_with(|c: char| c.is_ascii_digit());
    (is_number(left) && is_number(right) && !["in", "not"].contains(&operator)).then_some(())?;
    let range = Requirement::parse(Ecosystem::PyPi, &format!("{operator}{right}"))?;
    Some(range.allows(&Version::parse(Ecosystem::PyPi, left).ok()?))
}

fn compare_text(left: &str, operator: &str, right: &str) -> Option<bool> {
    Some(match operator {
        "==" | "===" => left == right,
        "!=" => left != right,
        "<" => left < right,
        "<=" => left <= right,
        ">" => left > right,
        ">=" => left >= right,
        "in" => right.contains(left),
        "not" => !right.contains(left),
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markers_are_evaluated_for_linux_and_versions_compare_as_versions() {
        let python = Version::parse(Ecosystem::PyPi, "3.10.4").unwrap();
        let environment = Environment { python: &python, extra: "a-b" };
        for (marker, expected) in [
            ("python_version > '3.9'", true),
            ("'3.9' >= python_version", false),
            ("python_version == '3.*' and python_full_version<\"3.10.2\"", false),
            ("python_version in '2.7 3.10'", true),
            ("sys_platform == 'win32' and os_name == 'nt' or platform_machine == 'x86_64'", true),
            (
                "sys_platform == 'win32' and (os_name == 'nt' or platform_machine == 'x86_64')",
                false,
            ),
            ("'linux' not in sys.platform", false),
            ("extra == 'A_b'", true),
            ("extra == 'a'", false),
            ("unknown == 'x'", true),
            (&"(".repeat(100_000), true),
        ] {
            assert_eq!(environment.meets(marker), expected, "{marker}");
        }
        assert!(environment.meets_elsewhere("os_name == 'nt' and python_version > '3'"));
        assert!(!environment.meets_elsewhere("os_name == 'nt' and python_version < '3'"));
    }
}
