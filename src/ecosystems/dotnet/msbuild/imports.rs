//! MSBuild's first pass: it follows imports and sets properties, in order, and puts the items
//! aside until all properties are known.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::condition::{both, holds, not};
use super::file::{Element, Place, Text};
use super::files::{Files, in_any_case, matches};
use super::gap::{Gap, GapCause};
use super::properties::{Properties, to_path};
use crate::ecosystems::dotnet::framework::Framework;
use crate::syntax::MAX_DEPTH;
use crate::system::paths::{file_name, folder_of};

/// How the names of SDKs start that add no package but the platform's own tools and runtime.
const PLAIN_SDKS: [&str; 10] = [
    "microsoft.net.sdk",
    "microsoft.build.",
    "microsoft.docker.sdk",
    "microsoft.visualstudio.",
    "microsoft.dotnet.",
    "msbuild.sdk.",
    "mstest.sdk",
    "aspire.apphost.sdk",
    "wixtoolset.sdk",
    "godot.net.sdk",
];

/// How the names of properties start that lead into MSBuild's or Visual Studio's installation.
const TOOL_FOLDERS: [&str; 9] = [
    "$(msbuildextensionspath",
    "$(msbuildtoolspath",
    "$(msbuildbinpath",
    "$(msbuildsdkspath",
    "$(vstoolspath",
    "$(vctargetspath",
    "$(fsharptargetspath",
    "$(wixtargetspath",
    "$(wapprojpath",
];

/// An `<ItemGroup>`, and whether what is around it applies.
pub(super) struct ItemGroup {
    pub(super) element: Rc<Element>,
    pub(super) applies: Option<bool>,
}

pub(super) struct FirstPass<'a> {
    files: &'a Files<'a>,
    project: &'a Path,
    pub(super) properties: Properties<'a>,
    pub(super) item_groups: Vec<ItemGroup>,
    /// In lower case.
    pub(super) sdks: Vec<String>,
    pub(super) gaps: Vec<Gap>,
    imported: HashSet<PathBuf>,
    depth: usize,
}

impl<'a> FirstPass<'a> {
    pub(super) fn run(
        files: &'a Files<'a>,
        project: &'a Path,
        root: &Element,
        properties: Properties<'a>,
    ) -> Self {
        let (item_groups, sdks, gaps) = Default::default();
        let imported = HashSet::from([project.to_owned()]);
        let mut pass =
            Self { files, project, properties, item_groups, sdks, gaps, imported, depth: 0 };
        let start = &root.content.place;
        if root.attribute("sdk").is_some() {
            pass.properties.set_default("usingmicrosoftnetsdk", "true");
        }
        pass.import_nearest("Directory.Build.props", "importdirectorybuildprops", start);
        match pass.properties.text("directorypackagespropspath").filter(|path| !path.is_empty()) {
            Some(path) => pass.import(&to_path(&path, folder_of(project)), Some(true), start),
            None => pass.import_nearest(
                "Directory.Packages.props",
                "importdirectorypackagesprops",
                start,
            ),
        }
        pass.set_sdk_defaults();
        pass.read(root, Some(true));
        pass.infer_properties();
        pass.import_nearest("Directory.Build.targets", "importdirectorybuildtargets", start);
        if pass.sdks.iter().any(|sdk| sdk == "microsoft.build.centralpackageversions") {
            pass.import_nearest("Packages.props", "enablecentralpackageversions", start);
        }
        pass
    }

    /// `switch` is the property that turns the import off.
    fn import_nearest(&mut self, name: &str, switch: &str, from: &Place) {
        let path = self.files.nearest(folder_of(self.project), name);
        if let Some(path) = path.filter(|_| !self.properties.is(switch, "false")) {
            self.import(&path, Some(true), from);
        }
    }

    fn set_sdk_defaults(&mut self) {
        let name = self.properties.text("msbuildprojectname").unwrap_or_default();
        self.properties.set_default("assemblyname", &name);
        self.properties.set_default("outputtype", "Library");
        self.properties.set_default("configurations", "Debug;Release");
    }

    fn infer_properties(&mut self) {
        let language = match self.project.extension().and_then(|extension| extension.to_str()) {
            Some("fsproj") => "F#",
            Some("vbproj") => "VB",
            _ => "C#",
        };
        self.properties.set_default("language", language);
        let Some(name) = self.properties.text("targetframework").filter(|name| !name.is_empty())
        else {
            return;
        };
        let framework = Framework::parse(&name);
        let version = framework.version_text();
        self.properties.set_default("targetframeworkidentifier", framework.identifier());
        self.properties.set_default("targetframeworkversion", &format!("v{version}"));
        self.properties.set_default("_targetframeworkversionwithoutv", &version);
        self.properties.set_default("targetplatformidentifier", &framework.platform);
    }

    /// Reads the children of a `<Project>`, a `<When>` or an `<ImportGroup>`.
    fn read(&mut self, parent: &Element, applies: Option<bool>) {
        self.add_sdks(parent.attribute("sdk"));
        for element in &parent.children {
            match element.name.as_str() {
                "itemgroup" if element.children.is_empty() => {}
                "itemgroup" => {
                    self.item_groups.push(ItemGroup { element: Rc::clone(element), applies })
                }
                "choose" => self.choose(element, applies),
                "sdk" => self.add_sdks(element.attribute("name")),
                "target" => self.check_target(element),
                "propertygroup" | "import" | "importgroup" => {
                    let applies = both(applies, self.holds(element));
                    match element.name.as_str() {
                        _ if applies == Some(false) => {}
                        "propertygroup" => self.set_properties(element, applies),
                        "import" => self.follow(element, applies),
                        _ => self.read(element, applies),
                    }
                }
                _ => {}
            }
        }
    }

    fn holds(&self, element: &Element) -> Option<bool> {
        let is_import = element.name.starts_with("import");
        let file = if is_import { &element.content.place.file } else { self.project };
        holds(element, &self.properties, folder_of(file))
    }

    fn choose(&mut self, choose: &Element, mut is_open: Option<bool>) {
        for branch in &choose.children {
            let holds = self.holds(branch);
            if both(is_open, holds) != Some(false) {
                self.read(branch, both(is_open, holds));
            }
            is_open = both(is_open, not(holds));
        }
    }

    fn set_properties(&mut self, group: &Element, applies: Option<bool>) {
        for property in &group.children {
            match both(applies, self.holds(property)) {
                Some(true) => {
                    let value = self.properties.evaluate(&property.content);
                    self.properties.set(&property.name, value);
                }
                Some(false) => {}
                None => self.properties.set(&property.name, None),
            }
        }
    }

    fn add_sdks(&mut self, names: Option<&Text>) {
        let Some(Text { text, place }) = names else { return };
        for name in text.split(';').filter_map(|sdk| sdk.split('/').next()).map(str::trim) {
            let sdk = name.to_ascii_lowercase();
            if !sdk.is_empty() && !PLAIN_SDKS.iter().any(|start| sdk.starts_with(start)) {
                self.gaps.push(Gap::at(place, GapCause::Sdk(name.to_owned())));
            }
            self.sdks.push(sdk);
        }
    }

    /// A target is a program, which a restore may run.
    fn check_target(&mut self, target: &Element) {
        let items = target.children.iter().flat_map(|group| &group.children);
        let references = items.filter(|item| item.name == "packagereference");
        let added = references.filter_map(|reference| reference.attribute("include"));
        self.gaps.extend(added.map(|name| Gap::at(&name.place, GapCause::Target)));
    }

    /// Follows an `<Import>`.
    fn follow(&mut self, import: &Element, applies: Option<bool>) {
        if import.attribute("sdk").is_some() {
            return self.add_sdks(import.attribute("sdk"));
        }
        let Some(written) = import.attribute("project") else { return };
        let (lower_case, place) = (written.text.to_ascii_lowercase(), &written.place);
        if TOOL_FOLDERS.iter().any(|folder| lower_case.contains(folder)) {
            return;
        }
        let Some(value) = self.properties.evaluate(written) else {
            return self.gaps.push(Gap::at(place, GapCause::Import));
        };
        for text in value.text.split(';').filter(|text| !text.trim().is_empty()) {
            let path = to_path(text, folder_of(&place.file));
            let pattern = file_name(&path);
            if path.iter().any(|part| part == "**") {
                self.gaps.push(Gap::at(place, GapCause::Import));
            } else if pattern.contains('*') {
                let tree = self.properties.tree;
                let Some(folder) = in_any_case(tree, folder_of(&path)) else { continue };
                for (name, _) in tree.list(&folder) {
                    if matches(pattern, &name) {
                        self.import(&folder.join(name), applies, place);
                    }
                }
            } else {
                self.import(&path, applies, place);
            }
        }
    }

    fn import(&mut self, path: &Path, applies: Option<bool>, from: &Place) {
        if !self.imported.insert(path.to_owned()) {
            return;
        }
        match self.files.get(path) {
            _ if self.depth >= MAX_DEPTH => self.gaps.push(Gap::at(from, GapCause::TooDeep)),
            Ok(Some(root)) => {
                self.depth += 1;
                self.read(&root, applies);
                self.depth -= 1;
            }
            Ok(None) if is_left_by_a_restore(path) => {}
            Ok(None) => self.gaps.push(Gap::at(from, GapCause::Import)),
            Err(error) => self.gaps.push(Gap::at(from, GapCause::Unreadable(error.to_string()))),
        }
    }
}

/// What an installed package adds to a build cannot change what is restored.
fn is_left_by_a_restore(path: &Path) -> bool {
    path.iter().any(|part| ["packages", ".paket", ".nuget"].iter().any(|name| part == *name))
}
