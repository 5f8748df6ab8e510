//! One of conda's package specifications, such as `conda-forge::numpy=1.26.4=py312_0`.

use crate::inventory::{GraphBuilder, NodeId};
use crate::model::{EdgeKind, SharedLibrary, UncheckedReason};
use crate::syntax::text::Span;

/// conda's names that differ from PyPI's.
const PYPI_NAMES: &[(&str, &str)] = &[
    ("airflow", "apache-airflow"),
    ("dask-core", "dask"),
    ("docker-py", "docker"),
    ("matplotlib-base", "matplotlib"),
    ("msgpack-python", "msgpack"),
    ("opencv", "opencv-python"),
    ("py-opencv", "opencv-python"),
    ("py-xgboost", "xgboost"),
    ("pyqt", "pyqt5"),
    ("pytables", "tables"),
    ("python-duckdb", "duckdb"),
    ("python-graphviz", "graphviz"),
    ("pytorch", "torch"),
    ("pytorch-cpu", "torch"),
    ("pytorch-gpu", "torch"),
    ("redis-py", "redis"),
    ("seaborn-base", "seaborn"),
    ("superset", "apache-superset"),
    ("tensorflow-base", "tensorflow"),
];
/// conda splits Ray into packages with these endings.
const RAY_PARTS: &[&str] = &[
    "air",
    "all",
    "client",
    "core",
    "dashboard",
    "data",
    "default",
    "rllib",
    "serve",
    "train",
    "tune",
];
/// Programs and C libraries. A package of the same name on PyPI is something else.
const NATIVE: &[&str] = &[
    "blas",
    "bzip2",
    "ca-certificates",
    "cairo",
    "cudatoolkit",
    "cudnn",
    "curl",
    "expat",
    "ffmpeg",
    "fontconfig",
    "freetype",
    "gcc",
    "git",
    "glib",
    "gmp",
    "go",
    "graphviz",
    "hdf5",
    "icu",
    "jpeg",
    "krb5",
    "make",
    "mkl",
    "mysql",
    "ncurses",
    "nodejs",
    "openblas",
    "openjdk",
    "openssl",
    "pandoc",
    "pcre",
    "perl",
    "postgresql",
    "python",
    "python-abi",
    "qt",
    "readline",
    "redis",
    "rust",
    "sqlite",
    "tk",
    "tzdata",
    "vc",
    "xz",
    "yaml",
    "zeromq",
    "zlib",
    "zstd",
];
const NATIVE_PREFIXES: &[&str] = &["-", "bioconductor-", "cuda-", "lib", "perl-", "r-", "xorg-"];
/// Python packages that those prefixes would take in.
const NOT_NATIVE: &[&str] = &["libcst", "librosa", "libsass", "libtmux", "libpysal"];
/// KEV entries for C libraries that PyPI's wheels bundle and conda's builds link to: libwebp, and
/// FreeType twice.
const LIBRARY_CVES: &[&str] = &["CVE-2023-4863", "CVE-2020-15999", "CVE-2025-27363"];

/// The parts of a specification, as slices of its text.
pub(crate) struct Spec<'a> {
    name: &'a str,
    /// With its operator; empty if any version will do.
    pub(crate) version: &'a str,
    pub(crate) build: Option<&'a str>,
}

impl<'a> Spec<'a> {
    pub(crate) fn parse(text: &'a str) -> Option<Self> {
        let text = text.rsplit("::").next()?.trim();
        let end = text.find(|c: char| !c.is_ascii_alphanumeric() && !"-_.".contains(c));
        let (name, rest) = text.split_at(end.unwrap_or(text.len()));
        let rest = rest.trim();
        let (version, build) = match rest.strip_prefix('[') {
            Some(fields) => {
                let value = fields.split_once("version=").map_or("", |(_, value)| value);
                let quoted = value
                    .strip_prefix(['"', '\''])
                    .and_then(|inner| inner.split(['"', '\'']).next());
                (quoted.or(value.split([',', ']']).next())?, None)
            }
            None => split_build(rest.split('[').next()?),
        };
        let is_version =
            version.chars().all(|c| c.is_ascii_alphanumeric() || "=<>!~*.,|_+ ".contains(c));
        (!name.is_empty() && is_version).then_some(Self { name, version, build })
    }

    pub(super) fn is_named(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    /// Its name on PyPI, unless it is not a Python package.
    pub(crate) fn pypi_name(&self) -> Option<String> {
        let name = self.name.to_ascii_lowercase().replace(['_', '.'], "-");
        if self.is_from_pypi() {
            return Some(name);
        }
        if name.strip_prefix("ray-").is_some_and(|part| RAY_PARTS.contains(&part)) {
            return Some("ray".to_owned());
        }
        let has_prefix = NATIVE_PREFIXES.iter().any(|prefix| name.starts_with(prefix));
        let is_native = NATIVE.contains(&&*name) || (has_prefix && !NOT_NATIVE.contains(&&*name));
        let renamed =
            PYPI_NAMES.iter().find(|(own, _)| *own == name).map(|&(_, other)| other.to_owned());
        renamed.or((!is_native).then_some(name))
    }

    /// `=1.2` stands for every 1.2.x, but `=1.2.3` is as good as one version.
    pub(crate) fn pinned_version(&self) -> Option<&'a str> {
        let number = self.version.trim_start_matches(['=', ' ']);
        let is_plain =
            !number.is_empty() && !number.contains(['<', '>', '!', '~', '*', ',', '|', '=']);
        let is_prefix = self.version.starts_with('=') && !self.version.starts_with("==");
        (is_plain && (!is_prefix || self.build.is_some() || number.matches('.').count() >= 2))
            .then_some(number)
    }

    /// The versions that it allows, in PEP 440's syntax, with `||` between alternatives.
    pub(super) fn range(&self) -> Option<String> {
        let clause = |text: &str| {
            let number = text.trim().trim_start_matches(['=', ' ']);
            let stem = number.trim_end_matches(['*', '.']);
            match number.chars().next() {
                Some('<' | '>' | '!' | '~') => number.to_owned(),
                _ if stem.is_empty() => "*".to_owned(),
                _ if stem != number || !text.trim().starts_with("==") => format!("=={stem}.*"),
                _ => format!("=={number}"),
            }
        };
        let all_of = |text: &str| text.split(',').map(clause).collect::<Vec<_>>().join(",");
        let alternatives: Vec<_> = self.version.split('|').map(all_of).collect();
        Some(alternatives.join(" || ")).filter(|range| range != "*")
    }

    /// Adds it to a graph, and says whether it is a Python package. `span_of` finds a part of it.
    pub(crate) fn add_to(
        &self,
        graph: &mut GraphBuilder,
        root: NodeId,
        span_of: impl Fn(&str) -> Span,
    ) -> bool {
        let Some(name) = self.pypi_name() else { return false };
        if let Some(version) = self.pinned_version() {
            let id = graph.package(&name, version, span_of(version), None);
            graph.edge(root, id, EdgeKind::Normal, Some(&format!("=={version}")));
        } else {
            graph.unchecked(
                &name,
                self.range().as_deref(),
                span_of(self.name).line,
                None,
                UncheckedReason::NotPinned,
            );
        }
        if !self.is_from_pypi() {
            graph.graph.shared_libraries.push(SharedLibrary { package: name, cves: LIBRARY_CVES });
        }
        true
    }

    /// `conda list --export` marks what pip installed.
    fn is_from_pypi(&self) -> bool {
        self.build == Some("pypi_0")
    }
}

/// A build follows the version after `=` or a space.
fn split_build(text: &str) -> (&str, Option<&str>) {
    let ends_version = |&(offset, _): &(usize, &str)| {
        text[..offset].ends_with(|c: char| c.is_ascii_alphanumeric() || c == '*')
            && text[offset + 1..]
                .starts_with(|c: char| c.is_ascii_alphanumeric() || "*_".contains(c))
    };
    match text.match_indices(['=', ' ']).find(ends_version) {
        Some((offset, _)) => (&text[..offset], Some(text[offset + 1..].trim())),
        None => (text.trim_end(), None),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_specification_is_a_pin_or_a_range() {
        for (text, expected) in [
            ("a=1.2.3", "1.2.3"),
            ("forge/linux-64::a==1.2", "1.2"),
            ("a=1.2=py39_0", "1.2"),
            ("a 1.2 py39_0", "1.2"),
            ("a[version='1.2', build=x]", "1.2"),
            ("a=1.2", "==1.2.*"),
            ("a =1.2.3*", "==1.2.3.*"),
            ("a >= 1.2, <2|3.*", ">= 1.2,<2 || ==3.*"),
            ("a=*=cuda*", "any"),
            ("a", "any"),
        ] {
            let spec = Spec::parse(text).unwrap();
            let found = spec.pinned_version().map(str::to_owned).or(spec.range());
            assert_eq!((spec.name, found.as_deref().unwrap_or("any")), ("a", expected), "{text}");
        }
    }
}
