//! The three things that name a JAR: `pom.properties`, its manifest, and its file name.

/// Longer values are not names or versions.
const MAX_VALUE_BYTES: usize = 200;

/// A Maven artifact at one version.
pub(super) struct Artifact {
    pub(super) group: String,
    pub(super) id: String,
    pub(super) version: String,
}

impl Artifact {
    pub(super) fn of_pom_properties(text: &str) -> Option<Self> {
        let value = |key: &str| {
            let mut pairs = text.lines().filter_map(|line| line.split_once(['=', ':']));
            let (_, value) = pairs.rfind(|(name, _)| name.trim() == key)?;
            Some(value.trim()).filter(|value| is_token(value)).map(str::to_owned)
        };
        Some(Self {
            group: value("groupId")?,
            id: value("artifactId")?,
            version: value("version")?,
        })
    }
}

/// Whether a text can be one part of Maven coordinates.
pub(super) fn is_token(text: &str) -> bool {
    (1..=MAX_VALUE_BYTES).contains(&text.len())
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-+".contains(&byte))
}

/// The main section of `META-INF/MANIFEST.MF`. What it lacks is empty.
#[derive(Default)]
pub(super) struct JarManifest {
    pub(super) title: String,
    pub(super) symbolic_name: String,
    pub(super) module_name: String,
    pub(super) vendor_id: String,
    pub(super) version: String,
}

impl JarManifest {
    pub(super) fn parse(text: &str) -> Self {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        // A line that starts with a space goes on from the one before it.
        let main_section = text.split("\n\n").next().unwrap_or_default().replace("\n ", "");
        let value = |key: &str| {
            let mut pairs = main_section.lines().filter_map(|line| line.split_once(':'));
            let found = pairs.find(|(name, _)| name.eq_ignore_ascii_case(key));
            found.map_or("", |(_, value)| value.trim().trim_matches('"'))
        };
        // OSGi adds directives to a name, and Solr a commit and a date to its version.
        let first_word = |key| value(key).split([';', ' ']).next().unwrap_or_default();
        let versions = ["Implementation-Version", "Bundle-Version"].map(first_word);
        Self {
            title: value("Implementation-Title").to_owned(),
            symbolic_name: first_word("Bundle-SymbolicName").to_owned(),
            module_name: first_word("Automatic-Module-Name").to_owned(),
            vendor_id: first_word("Implementation-Vendor-Id").to_owned(),
            version: versions.into_iter().find(|text| is_version(text)).unwrap_or("").to_owned(),
        }
    }

    /// What it calls its JAR.
    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        let names = [&self.title, &self.symbolic_name, &self.module_name];
        names.into_iter().map(String::as_str).filter(|name| !name.is_empty())
    }
}

fn is_version(text: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_digit()) && is_token(text)
}

/// An archive's name, taken apart as Maven builds it.
pub(super) struct FileName<'a> {
    pub(super) artifact: &'a str,
    /// Empty if it has none.
    pub(super) version: &'a str,
    /// All but the extension.
    pub(super) stem: &'a str,
}

impl<'a> FileName<'a> {
    pub(super) fn parse(name: &'a str) -> Self {
        let stem = name.rsplit_once('.').map_or(name, |(stem, _)| stem);
        let mut splits = stem.match_indices('-').map(|(at, _)| (&stem[..at], &stem[at + 1..]));
        let (artifact, version) = splits.find(|(_, rest)| is_version(rest)).unwrap_or((stem, ""));
        Self { artifact, version, stem }
    }
}
