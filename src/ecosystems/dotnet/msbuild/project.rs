//! What an evaluated project asks NuGet for.

use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashMapExt};
use itertools::Itertools;

use super::file::Place;
use super::files::in_any_case;
use super::gap::{Gap, GapCause};
use super::implicit::{self, RUNTIME};
use super::imports::FirstPass;
use super::items::{Item, Metadata, SecondPass};
use super::properties::{Properties, Value, to_path};
use crate::ecosystems::dotnet::range::Range;
use crate::system::paths::folder_of;

/// One project, for one framework and one [`super::Variant`].
pub(crate) struct Project {
    pub(crate) path: PathBuf,
    /// The name under which it takes the place of a package.
    pub(crate) name: String,
    /// Its target frameworks. Empty if they cannot be worked out.
    pub(crate) frameworks: Vec<String>,
    /// Its `Configurations` property.
    pub(crate) configurations: String,
    /// Whether it is evaluated again for each framework, as `TargetFrameworks` asks.
    pub(crate) is_cross_targeting: bool,
    pub(crate) packages: Vec<PackageReference>,
    pub(crate) projects: Vec<ProjectReference>,
    /// The `PackageVersion` items of central package management.
    pub(crate) central: Vec<PackageReference>,
    /// Whether central versions also hold for transitive packages.
    pub(crate) pins_transitives: bool,
    pub(crate) gaps: Vec<Gap>,
    pub(crate) is_test: bool,
    /// Whether an SDK other than .NET's own may add references.
    pub(crate) has_other_sdk: bool,
    pub(crate) uses_asp_net: bool,
    /// Whether packages that the framework supplies are left out, from .NET 10.
    pub(crate) prunes: bool,
}

#[derive(PartialEq)]
pub(crate) struct PackageReference {
    pub(crate) name: String,
    pub(crate) place: Place,
    /// `None` if it cannot be worked out.
    pub(crate) version: Option<(Range, Value)>,
    /// Projects that refer to this one do not get it.
    pub(crate) is_private: bool,
    /// The SDK chooses its version.
    pub(crate) is_implicit: bool,
}

#[derive(PartialEq)]
pub(crate) struct ProjectReference {
    pub(crate) path: PathBuf,
    pub(crate) place: Place,
    pub(crate) is_private: bool,
}

impl Project {
    /// `start` is the project's own `<Project>` element.
    pub(super) fn new(path: &Path, start: &Place, first: &FirstPass) -> Self {
        let FirstPass { properties, item_groups, sdks, .. } = first;
        let runtime = implicit::references_runtime(properties);
        let runtime = Vec::from_iter(runtime.then(|| Item::reference(RUNTIME, start)));
        let SecondPass { mut items, mut gaps, .. } =
            SecondPass::run(runtime, item_groups, properties, folder_of(path));
        // The project's own reference takes the place of the SDK's.
        if items.iter().any(|item| item.name.eq_ignore_ascii_case(RUNTIME) && item.place != *start)
        {
            items.retain(|item| item.name != RUNTIME || item.place != *start);
        }
        gaps.extend(first.gaps.iter().cloned());
        let of_kind = |kind: &'static str| items.iter().filter(move |item| item.kind == kind);
        let key = |item: &&Item| item.name.to_ascii_lowercase();

        let mut central = HashMap::new();
        for item in of_kind("packageversion") {
            central.entry(key(&item)).or_insert(item);
        }
        let references = of_kind("packagereference").chain(of_kind("globalpackagereference"));
        let references = references.unique_by(key);
        let packages = references.map(|item| {
            PackageReference::new(item, central.get(&key(&item)).copied())
                .with_the_sdks_version(item, properties)
        });
        let packages = packages.collect_vec();
        let pins_transitives = properties.is("centralpackagetransitivepinningenabled", "true")
            && properties.is("managepackageversionscentrally", "true");
        let projects =
            of_kind("projectreference").filter(|item| !item.is("referenceoutputassembly", "false"));
        let as_spelled_on_disk =
            |path: PathBuf| in_any_case(properties.tree, &path).unwrap_or(path);
        let projects = projects.map(|item| ProjectReference {
            path: as_spelled_on_disk(to_path(&item.name, folder_of(path))),
            place: item.place.clone(),
            is_private: item.is("privateassets", "all"),
        });
        let projects = projects.collect_vec();

        let frameworks = frameworks(properties).unwrap_or_default();
        if frameworks.is_empty() && !packages.is_empty() {
            gaps.push(Gap::at(start, GapCause::Framework));
        }
        let names = ["packageid", "assemblyname", "msbuildprojectname"];
        let name =
            names.into_iter().filter_map(|key| properties.text(key)).find(|name| !name.is_empty());
        Self {
            path: path.to_owned(),
            name: name.unwrap_or_default(),
            is_test: properties.is("istestproject", "true")
                || packages
                    .iter()
                    .any(|package| package.name.eq_ignore_ascii_case("Microsoft.NET.Test.Sdk")),
            has_other_sdk: sdks.iter().any(|sdk| !sdk.starts_with("microsoft.net.sdk")),
            uses_asp_net: sdks.iter().any(|sdk| sdk == "microsoft.net.sdk.web")
                || of_kind("frameworkreference")
                    .any(|item| key(&item) == "microsoft.aspnetcore.app"),
            prunes: properties.is("restoreenablepackagepruning", "")
                || properties.is("restoreenablepackagepruning", "true"),
            central: of_kind("packageversion")
                .unique_by(key)
                .map(|item| PackageReference::new(item, None))
                .collect(),
            pins_transitives,
            configurations: properties.text("configurations").unwrap_or_default(),
            is_cross_targeting: !properties.is("targetframeworks", ""),
            frameworks,
            packages,
            projects,
            gaps,
        }
    }

    pub(crate) fn reference(&self, name: &str) -> Option<&PackageReference> {
        self.packages.iter().find(|package| package.name.eq_ignore_ascii_case(name))
    }

    pub(crate) fn central_version(&self, name: &str) -> Option<&PackageReference> {
        self.central.iter().find(|package| package.name.eq_ignore_ascii_case(name))
    }

    /// The central version that holds for a package that the project does not reference.
    pub(crate) fn pin(&self, name: &str) -> Option<&PackageReference> {
        self.pins_transitives.then(|| self.central_version(name))?
    }
}

impl PackageReference {
    pub(crate) fn range(&self) -> Option<&Range> {
        self.version.as_ref().map(|(range, _)| range)
    }

    fn new(item: &Item, central: Option<&Item>) -> Self {
        let sources = [item.get("versionoverride"), item.get("version")].into_iter();
        let mut sources = sources.chain(central.map(|central| central.get("version")));
        let version = match sources.find(|source| !matches!(source, Metadata::Absent)) {
            Some(Metadata::Known(value)) => Range::parse(&value.text).zip(Some(value.clone())),
            _ => None,
        };
        let is_private = item.kind == "globalpackagereference" || item.is("privateassets", "all");
        let (name, place) = (item.name.clone(), item.place.clone());
        Self { name, place, version, is_private, is_implicit: false }
    }

    /// Fills in the version of one of .NET Core's own packages, if the reference has none.
    fn with_the_sdks_version(mut self, item: &Item, properties: &Properties) -> Self {
        if self.version.is_none()
            && matches!(item.get("version"), Metadata::Absent)
            && let Some(value) = implicit::version(&self.name, properties)
        {
            self.is_implicit = value.property.is_none();
            self.is_private |= self.name == RUNTIME && !value.text.starts_with("1.");
            self.version = Range::parse(&value.text).zip(Some(value));
        }
        self
    }
}

fn frameworks(properties: &Properties) -> Option<Vec<String>> {
    for key in ["targetframeworks", "targetframework"] {
        let list = properties.text(key)?;
        let names = list.split(';').map(str::trim).filter(|name| !name.is_empty()).unique();
        if let names @ [_, ..] = &names.map(str::to_owned).collect_vec()[..] {
            return Some(names.to_vec());
        }
    }
    // A project from before the SDK.
    if properties.is("targetplatformidentifier", "UAP") {
        return Some(vec![format!("uap{}", properties.text("targetplatformminversion")?)]);
    }
    let version =
        properties.text("targetframeworkversion").filter(|version| !version.is_empty())?;
    let family = properties.text("targetframeworkidentifier").filter(|family| !family.is_empty());
    // No .NET Framework is above 4, so such a version is Xamarin's.
    let is_desktop =
        version.starts_with("v4") || version.starts_with("v3") || version.starts_with("v2");
    let default = if is_desktop { ".NETFramework" } else { "MonoAndroid" };
    Some(vec![format!("{},Version={version}", family.as_deref().unwrap_or(default))])
}
