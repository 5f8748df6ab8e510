//! One POM as it is written: nothing inherited, no property filled in.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use foldhash::HashMap;

use super::key::Key;
use super::profile::Activation;
use crate::syntax::text::Span;
use crate::syntax::xml::Element;
use crate::syntax::{InputError, SourceFile};

/// What names a POM in a repository.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Coordinates {
    pub(crate) group: Arc<str>,
    pub(crate) artifact: Arc<str>,
    pub(crate) version: Arc<str>,
}

impl Coordinates {
    /// The package's name in advisories.
    pub(crate) fn name(&self) -> String {
        format!("{}:{}", self.group, self.artifact)
    }
}

impl fmt::Display for Coordinates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.group, self.artifact, self.version)
    }
}

/// An element's text, empty if there is no such element.
#[derive(Clone, Debug, Default)]
pub(crate) struct Value {
    pub(crate) text: Arc<str>,
    /// Known only in the repository's own files.
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) struct Document {
    pub(crate) path: PathBuf,
    /// Whether it is one of the repository's own files, which a fix may edit.
    pub(crate) local: bool,
    /// Group and version are the parent's where they are left out.
    pub(crate) id: Coordinates,
    pub(crate) version_span: Span,
    pub(crate) parent: Option<Parent>,
    pub(crate) body: Section,
    pub(crate) profiles: Vec<Profile>,
    /// Where the artifact has moved. Empty parts stay as they are.
    pub(crate) relocation: Option<Coordinates>,
}

#[derive(Debug)]
pub(crate) struct Parent {
    pub(crate) id: Coordinates,
    /// Its version's text.
    pub(crate) span: Span,
    pub(crate) relative_path: Option<String>,
}

#[derive(Debug)]
pub(crate) struct Profile {
    pub(crate) id: String,
    pub(crate) activation: Activation,
    pub(crate) body: Section,
}

/// What a project and a profile can both hold.
#[derive(Debug)]
pub(crate) struct Section {
    pub(crate) properties: HashMap<String, Value>,
    pub(crate) dependencies: Vec<Declaration>,
    pub(crate) managed: Vec<Declaration>,
    pub(crate) modules: Vec<Value>,
}

/// A `<dependency>` element.
#[derive(Debug)]
pub(crate) struct Declaration {
    pub(crate) key: Key,
    pub(crate) version: Value,
    pub(crate) scope: Arc<str>,
    pub(crate) optional: Arc<str>,
    pub(crate) exclusions: Vec<Exclusion>,
    /// Its version's text, or else its artifact's.
    pub(crate) span: Span,
}

/// Either part may be `*`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Exclusion {
    pub(crate) group: Arc<str>,
    pub(crate) artifact: Arc<str>,
}

impl Document {
    pub(crate) fn parse(source: &SourceFile, local: bool) -> Result<Self, InputError> {
        let project = Element::parse(source)?;
        let line = |element: &Element| source.span(element.range.start..element.range.start).line;
        // A few early releases call the root `model`.
        if project.name != "project" && (local || project.name != "model") {
            let cause = format!("not a POM: its root is <{}>, not <project>", project.name);
            return Err(source.error_at(line(&project), cause));
        }
        if let Some(model) = project.child("modelVersion").filter(|_| local)
            && !matches!(model.text(), "4.0.0" | "4.1.0")
        {
            return Err(source.unknown_version(line(model), model.text(), "4.0.0 and 4.1.0"));
        }

        let reader = Reader { source: local.then_some(source) };
        let parent = project.child("parent").map(|parent| Parent {
            id: coordinates(parent),
            span: reader.span(parent.child("version").unwrap_or(parent)),
            relative_path: parent.child("relativePath").map(|it| it.text().replace('\\', "/")),
        });
        let mut id = coordinates(&project);
        if let Some(parent) = &parent {
            id.group = or(id.group, &parent.id.group);
            id.version = or(id.version, &parent.id.version);
        }
        let profiles = project.list("profiles").map(|profile| Profile {
            id: profile.get("id").unwrap_or("default").to_owned(),
            activation: profile.child("activation").map(Activation::new).unwrap_or_default(),
            body: reader.section(profile),
        });
        let distribution = project.child("distributionManagement");
        Ok(Self {
            path: source.path.clone(),
            local,
            id,
            version_span: project.child("version").map(|it| reader.span(it)).unwrap_or_default(),
            parent,
            body: reader.section(&project),
            profiles: profiles.collect(),
            relocation: distribution.and_then(|it| it.child("relocation")).map(coordinates),
        })
    }
}

pub(crate) fn or(text: Arc<str>, fallback: &Arc<str>) -> Arc<str> {
    if text.is_empty() { fallback.clone() } else { text }
}

fn text(element: &Element, child: &str) -> Arc<str> {
    element.get(child).map(Arc::from).unwrap_or_default()
}

fn coordinates(element: &Element) -> Coordinates {
    Coordinates {
        group: text(element, "groupId"),
        artifact: text(element, "artifactId"),
        version: text(element, "version"),
    }
}

struct Reader<'a> {
    /// Present if spans are wanted.
    source: Option<&'a SourceFile>,
}

impl Reader<'_> {
    fn span(&self, element: &Element) -> Span {
        self.source.map(|it| it.span(element.text_range.clone())).unwrap_or_default()
    }

    fn value(&self, element: &Element) -> Value {
        Value { text: element.text().into(), span: self.span(element) }
    }

    fn section(&self, element: &Element) -> Section {
        let management = element.children.iter().filter(|it| it.name == "dependencyManagement");
        let properties = element.list("properties").map(|it| (it.name.to_owned(), self.value(it)));
        let modules = element.list("modules").chain(element.list("subprojects"));
        Section {
            properties: properties.collect(),
            dependencies: self.declarations(element).collect(),
            managed: management.flat_map(|it| self.declarations(it)).collect(),
            modules: modules.map(|it| self.value(it)).collect(),
        }
    }

    fn declarations(&self, holder: &Element) -> impl Iterator<Item = Declaration> {
        holder.list("dependencies").map(|element| Declaration {
            key: Key::new([
                text(element, "groupId"),
                text(element, "artifactId"),
                element.get("type").unwrap_or("jar").into(),
                text(element, "classifier"),
            ]),
            version: element.child("version").map(|it| self.value(it)).unwrap_or_default(),
            scope: text(element, "scope"),
            optional: text(element, "optional"),
            exclusions: element
                .list("exclusions")
                .map(|it| Exclusion {
                    group: text(it, "groupId"),
                    artifact: text(it, "artifactId"),
                })
                .collect(),
            span: self
                .span(element.child("version").or(element.child("artifactId")).unwrap_or(element)),
        })
    }
}
