//! What the engine walks: components, which are modules or projects, and what each one needs.

use std::sync::Arc;

use crate::ecosystems::jvm::gradle::model::{
    Category, Configuration, Declaration, Exclusion, GradleProjectId, Location, ModuleId, Target,
    Variant, VersionConstraint, VersionText,
};
use crate::ecosystems::jvm::pom::{self, Coordinates, MissingPom, Unavailable};

/// What versions compete under.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum ComponentId {
    Module(Arc<ModuleId>),
    Project(GradleProjectId),
}

impl ComponentId {
    pub(super) fn of(group: &str, name: &str) -> Self {
        Self::Module(Arc::new(module_id(group, name)))
    }

    pub(super) fn module(&self) -> Option<&Arc<ModuleId>> {
        match self {
            Self::Module(module) => Some(module),
            Self::Project(_) => None,
        }
    }
}

/// The side of a component that is asked for. One component can be in a graph with several.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Facet {
    pub(super) category: Category,
    /// For a module, `Configuration` holds the name of a capability.
    pub(super) variant: Variant,
}

impl Facet {
    pub(super) const LIBRARY: Self = Self { category: Category::Library, variant: Variant::Main };
}

/// A dependency or a constraint.
#[derive(Clone, Debug)]
pub(super) struct Need {
    pub(super) target: ComponentId,
    pub(super) version: VersionConstraint,
    pub(super) facet: Facet,
    /// They apply to all that lies below the target.
    pub(super) exclusions: Vec<Exclusion>,
    pub(super) is_forced: bool,
    /// `None` if it is published.
    pub(super) location: Option<Location>,
}

impl Need {
    /// An empty `version` asks for none in particular.
    pub(super) fn published(group: &str, name: &str, version: &str) -> Self {
        let version = VersionConstraint { require: unwritten(version), ..Default::default() };
        Self::new(ComponentId::of(group, name), version)
    }

    fn new(target: ComponentId, version: VersionConstraint) -> Self {
        let (exclusions, facet) = (Vec::new(), Facet::LIBRARY);
        Self { target, version, facet, exclusions, is_forced: false, location: None }
    }

    fn declared(declaration: &Declaration) -> Self {
        let need = match &declaration.target {
            Target::Module(module, version) => {
                Self::new(ComponentId::Module(module.clone().into()), (**version).clone())
            }
            Target::Project(id) => Self::new(ComponentId::Project(*id), Default::default()),
        };
        let options = &declaration.options;
        let everything = options.is_intransitive.then_some(EVERYTHING);
        Self {
            facet: Facet { category: options.category, variant: options.variant.clone() },
            exclusions: options.exclusions.iter().cloned().chain(everything).collect(),
            is_forced: options.is_forced,
            location: Some(declaration.location.clone()),
            ..need
        }
    }

    /// The version that a script sees as `requested.version`.
    pub(super) fn requested(&self) -> Option<&VersionText> {
        let VersionConstraint { strictly, require, prefer, .. } = &self.version;
        strictly.as_ref().or(require.as_ref()).or(prefer.as_ref())
    }
}

pub(super) const EVERYTHING: Exclusion = Exclusion { group: None, name: None };

/// One facet of a project, or of one version of a module.
#[derive(Debug, Default)]
pub(super) struct Component {
    pub(super) dependencies: Vec<Arc<Need>>,
    /// They take part in choosing a version, and bring nothing in.
    pub(super) constraints: Vec<Arc<Need>>,
    /// They apply to its own dependencies too.
    pub(super) exclusions: Vec<Exclusion>,
    /// Why it may need more than this.
    pub(super) missing: Option<Missing>,
}

impl Component {
    /// What the configurations of one hierarchy declare.
    pub(super) fn of_project(hierarchy: &[&Configuration]) -> Self {
        let mut component = Self::default();
        for Configuration { declarations, constraints, exclusions, .. } in hierarchy {
            component.dependencies.extend(declarations.iter().map(Need::declared).map(Arc::new));
            component.constraints.extend(constraints.iter().map(|constraint| {
                let target = ComponentId::Module(constraint.module.clone().into());
                let location = Some(constraint.location.clone());
                Arc::new(Need { location, ..Need::new(target, constraint.version.clone()) })
            }));
            component.exclusions.extend_from_slice(exclusions);
        }
        component
    }
}

/// Why a part of a tree is not known.
#[derive(Clone, Debug, thiserror::Error)]
pub(super) enum Missing {
    #[error("its dependencies are not known: its POM {}", .0.in_full())]
    Pom(Unavailable),
    #[error("its dependencies may be incomplete: its Gradle module metadata {}", .0.in_full())]
    Metadata(Unavailable),
    #[error("it may lack dependencies or versions of its {0}")]
    Ancestor(MissingPom),
    #[error("this BOM may set versions, but its POM {}", .0.in_full())]
    Bom(Unavailable),
    #[error("its POM names {0} with a property that is not defined")]
    UndefinedProperty(Coordinates),
    #[error("which version {} means is not known: its list of versions {}", .0, .1.in_full())]
    VersionList(String, Unavailable),
    #[error("nothing that could be read sets its version")]
    Version,
}

impl Missing {
    /// The range, as Maven writes it, in which a version that is not known must lie.
    pub(super) fn range(&self) -> Option<String> {
        let Self::VersionList(written, _) = self else { return None };
        match written.strip_suffix(".+") {
            Some(prefix) => Some(format!("[{prefix},{prefix}.99999]")),
            None => pom::is_range(written).then(|| written.clone()),
        }
    }

    /// Why the repository did not give what is missing, if it was asked.
    pub(super) fn cause(&self) -> Option<&Unavailable> {
        match self {
            Self::Pom(cause) | Self::Metadata(cause) | Self::Bom(cause) => Some(cause),
            Self::VersionList(_, cause) | Self::Ancestor(MissingPom { cause, .. }) => Some(cause),
            Self::UndefinedProperty(_) | Self::Version => None,
        }
    }
}

pub(super) fn module_id(group: &str, name: &str) -> ModuleId {
    ModuleId { group: group.to_owned(), name: name.to_owned() }
}

pub(super) fn coordinates(ModuleId { group, name }: &ModuleId, version: &str) -> Coordinates {
    Coordinates { group: (**group).into(), artifact: (**name).into(), version: version.into() }
}

/// A version that no text of the repository sets. `None` if it is empty.
pub(super) fn unwritten(version: &str) -> Option<VersionText> {
    (!version.is_empty()).then(|| VersionText { text: version.to_owned(), origin: None })
}

/// A published exclusion, in which either part may be `*`.
pub(super) fn exclusion(group: &str, name: &str) -> Exclusion {
    let part = |text: &str| (text != "*").then(|| text.to_owned());
    Exclusion { group: part(group), name: part(name) }
}

pub(super) fn pom_exclusions(exclusions: &[pom::Exclusion]) -> Vec<Exclusion> {
    exclusions.iter().map(|written| exclusion(&written.group, &written.artifact)).collect()
}
