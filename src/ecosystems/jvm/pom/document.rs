//! One POM as it is written: nothing inherited, no property filled in.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use foldhash::HashMap;

use super::activation::Activation;
use super::coordinates::or;
use super::{Coordinates, Key};
use crate::syntax::text::Span;
use crate::syntax::xml::Element;
use crate::syntax::{InputError, SourceFile};

/// How long a chain of parents, or of BOMs importing BOMs, may be. Real ones stay under ten.
pub(crate) const MAX_ANCESTORS: usize = 64;

/// An element's text, empty if there is no such element.
#[derive(Clone, Debug, Default)]
pub(crate) struct Value {
    pub(crate) text: Arc<str>,
    /// Known only in the scanned files.
    pub(crate) span: Span,
}

/// A parsed POM file.
#[derive(Debug)]
pub(crate) struct Pom {
    pub(crate) path: PathBuf,
    /// Whether it is one of the scanned files, which a fix may edit.
    pub(crate) local: bool,
    /// Group and version are the parent's where they are left out.
    pub(crate) id: Coordinates,
    pub(crate) version_span: Span,
    pub(crate) parent: Option<Parent>,
    pub(crate) body: Section,
    pub(crate) profiles: Vec<Profile>,
    /// Where the artifact has moved. Empty parts stay as they are.
    pub(crate) relocation: Option<Coordinates>,
    /// Whether a comment sends Gradle to the `.module` file beside it.
    pub(crate) has_module_metadata: bool,
}

#[derive(Debug)]
pub(crate) struct Parent {
    pub(crate) id: Coordinates,
    /// The place of its version's text.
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
    /// The Java release in the configuration of the compiler plugin.
    pub(crate) compiler_release: Option<Arc<str>>,
}

/// A `<dependency>` element.
#[derive(Debug)]
pub(crate) struct Declaration {
    pub(crate) key: Key,
    pub(crate) version: Value,
    pub(crate) scope: Arc<str>,
    pub(crate) optional: Arc<str>,
    pub(crate) exclusions: Vec<Exclusion>,
    /// The place of its version's text, or else its artifact's.
    pub(crate) span: Span,
}

/// An `<exclusion>` element. Either part may be `*`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Exclusion {
    pub(crate) group: Arc<str>,
    pub(crate) artifact: Arc<str>,
}

impl Pom {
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
            relative_path: parent.child("relativePath").map(|path| path.text().replace('\\', "/")),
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
        let version = project.child("version");
        let distribution = project.child("distributionManagement");
        Ok(Self {
            path: source.path.clone(),
            local,
            id,
            version_span: version.map(|version| reader.span(version)).unwrap_or_default(),
            parent,
            body: reader.section(&project),
            profiles: profiles.collect(),
            relocation: distribution.and_then(|tag| tag.child("relocation")).map(coordinates),
            has_module_metadata: source.text.contains("published-with-gradle-metadata"),
        })
    }

    /// An error in this POM, at the line of `span` if that is known.
    pub(super) fn error_at(&self, span: Span, cause: impl fmt::Display) -> InputError {
        let line = (span.line > 0).then_some(span.line);
        InputError { line, ..InputError::new(&self.path, cause) }
    }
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

fn compiler_release(section: &Element) -> Option<Arc<str>> {
    let build = section.child("build")?;
    let holders = std::iter::once(build).chain(build.child("pluginManagement"));
    let plugins = holders.flat_map(|holder| holder.list("plugins"));
    let compilers =
        plugins.filter(|plugin| plugin.get("artifactId") == Some("maven-compiler-plugin"));
    let mut configurations = compilers.filter_map(|plugin| plugin.child("configuration"));
    let release = configurations.find_map(|settings| {
        ["release", "target", "source"].iter().find_map(|name| settings.get(name))
    });
    release.map(Arc::from)
}

/// Turns elements into values that know their place.
struct Reader<'a> {
    /// Present if spans are wanted.
    source: Option<&'a SourceFile>,
}

impl Reader<'_> {
    fn span(&self, element: &Element) -> Span {
        self.source.map(|source| source.span(element.text_range.clone())).unwrap_or_default()
    }

    fn value(&self, element: &Element) -> Value {
        Value { text: element.text().into(), span: self.span(element) }
    }

    fn section(&self, element: &Element) -> Section {
        let management = element.children.iter().filter(|tag| tag.name == "dependencyManagement");
        let properties = element.list("properties").map(|tag| (tag.name.into(), self.value(tag)));
        let modules = element.list("modules").chain(element.list("subprojects"));
        Section {
            properties: properties.collect(),
            dependencies: self.declarations(element).collect(),
            managed: management.flat_map(|list| self.declarations(list)).collect(),
            modules: modules.map(|module| self.value(module)).collect(),
            compiler_release: compiler_release(element),
        }
    }

    fn declarations(&self, holder: &Element) -> impl Iterator<Item = Declaration> {
        let exclusion = |element: &Element| Exclusion {
            group: text(element, "groupId"),
            artifact: text(element, "artifactId"),
        };
        holder.list("dependencies").map(move |element| {
            let (group, artifact) = (text(element, "groupId"), text(element, "artifactId"));
            let kind = element.get("type").unwrap_or("jar").into();
            let version = element.child("version");
            Declaration {
                key: Key::new([group, artifact, kind, text(element, "classifier")]),
                version: version.map(|version| self.value(version)).unwrap_or_default(),
                scope: text(element, "scope"),
                optional: text(element, "optional"),
                exclusions: element.list("exclusions").map(exclusion).collect(),
                span: self.span(version.or(element.child("artifactId")).unwrap_or(element)),
            }
        })
    }
}
