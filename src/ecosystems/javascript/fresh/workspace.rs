//! The projects that one install covers: the root, its workspace's members, and linked folders.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use serde_json::Value;
use typed_index_collections::TiVec;

use super::dependency::{Content, Dependency, Source, Wanted};
use crate::ecosystems::javascript::extract::catalog::Catalogs;
use crate::ecosystems::javascript::extract::{package_json, specifier};
use crate::ecosystems::javascript::formats::{BUN, NPM, PNPM, YARN_BERRY, YARN_CLASSIC};
use crate::ecosystems::shared::workspace::members;
use crate::inventory::{FileTree, Manifest};
use crate::model::{Ecosystem, EdgeKind, Format, Override, ProjectId, Version};
use crate::syntax::text::Span;
use crate::syntax::{Document, MAX_DEPTH, SourceFile};
use crate::system::paths::normalize;

/// The order in which npm reads the tables. Of two entries for one name, the later counts.
const SECTIONS: [(&str, EdgeKind); 4] = [
    ("peerDependencies", EdgeKind::Peer),
    ("dependencies", EdgeKind::Normal),
    ("optionalDependencies", EdgeKind::Optional),
    ("devDependencies", EdgeKind::Dev),
];

pub(super) struct Workspace {
    /// That of the package manager which the project uses.
    pub(super) format: Format,
    /// The root first.
    pub(super) projects: TiVec<ProjectId, Project>,
    /// By name.
    pub(super) members: BTreeMap<String, ProjectId>,
    pub(super) overrides: Vec<Override>,
    /// The root's `package.json`.
    pub(super) settings: Value,
}

pub(super) struct Project {
    pub(super) manifest: Arc<SourceFile>,
    pub(super) name: Option<String>,
    pub(super) version: Option<Version>,
    pub(super) declarations: Vec<Declaration>,
}

pub(super) struct Declaration {
    pub(super) dependency: Arc<Dependency>,
    pub(super) span: Span,
    /// The catalog that holds its range.
    pub(super) catalog: Option<String>,
}

impl Workspace {
    /// The workspace whose root is in this folder.
    pub(super) fn read(tree: &FileTree, folder: &Path) -> anyhow::Result<Self> {
        let path = folder.join("package.json");
        // A pnpm workspace needs no manifest at its root.
        let source = tree.open(&path)?.unwrap_or_else(|| SourceFile::new(&path, "{}".to_owned()));
        let settings = source.text.parse().unwrap_or_default();
        let format = package_manager(tree, folder, &settings);
        let (root, catalogs) = root_manifest(tree, &source, format)?;

        let (projects, members_by_name) = Default::default();
        let overrides = root.overrides.clone();
        let mut workspace =
            Self { format, projects, members: members_by_name, overrides, settings };
        workspace.add(source)?;
        for folder in members(tree, &root) {
            let Some(id) = workspace.project_in(tree, &folder)? else { continue };
            workspace.members.extend(workspace.projects[id].name.clone().map(|name| (name, id)));
        }
        // Reading a project's declarations adds the folders that they link to.
        let mut next = 0;
        while next < workspace.projects.len() {
            let id = ProjectId::from(next);
            workspace.projects[id].declarations = workspace.declarations(tree, id, &catalogs)?;
            next += 1;
        }
        Ok(workspace)
    }

    pub(super) fn find(&self, tree: &FileTree, manifest: &Path) -> Option<ProjectId> {
        let wanted = tree.on_disk(manifest);
        self.projects.position(|project| tree.on_disk(&project.manifest.path) == wanted)
    }

    /// Whether a plain range takes a member that fits it. pnpm wants `workspace:` for that.
    pub(super) fn links_members(&self) -> bool {
        self.format != PNPM
    }

    pub(super) fn link_to(&self, project: ProjectId) -> Content {
        Content::Project(project, self.projects[project].version.clone())
    }

    /// `None` if the repository has no `package.json` in that folder.
    fn project_in(&mut self, tree: &FileTree, folder: &Path) -> anyhow::Result<Option<ProjectId>> {
        let path = normalize(&folder.join("package.json"));
        if let Some(known) = self.find(tree, &path) {
            return Ok(Some(known));
        }
        anyhow::ensure!(path.iter().count() < MAX_DEPTH, "its linked folders nest too deeply");
        let source = if tree.contains(&path) { tree.open(&path)? } else { None };
        source.map(|source| self.add(source)).transpose()
    }

    fn add(&mut self, source: SourceFile) -> anyhow::Result<ProjectId> {
        let document = Document::json(&source)?;
        let name = document.root().get("name").text().map(str::to_owned);
        let version = document.root().get("version").text();
        let version = version.and_then(|text| Version::parse(Ecosystem::Npm, text).ok());
        let project =
            Project { manifest: Arc::new(source), name, version, declarations: Vec::new() };
        Ok(self.projects.push_and_get_key(project))
    }

    fn declarations(
        &mut self,
        tree: &FileTree,
        project: ProjectId,
        catalogs: &Catalogs,
    ) -> anyhow::Result<Vec<Declaration>> {
        let source = Arc::clone(&self.projects[project].manifest);
        let document = Document::json(&source)?;
        let mut all = Vec::new();
        for (section, kind) in SECTIONS {
            for (name, value) in document.root().get(section).entries()? {
                let written = value.text().unwrap_or_default();
                let listed = catalogs.look_up(name, written);
                let text = listed.map_or(written, |(_, specifier)| specifier);
                let mut wanted = Wanted::new(name, text);
                if let Some(linked) = self.linked(tree, &source, name, text)? {
                    wanted.source = Source::Project(linked);
                }
                let meta = document.root().at(&["peerDependenciesMeta", name, "optional"]);
                let is_optional_peer = kind == EdgeKind::Peer && meta.is_true();
                let name = name.into();
                let dependency =
                    Dependency { name, wanted, kind, is_optional_peer, is_bundled: false };
                let catalog = listed.map(|(catalog, _)| catalog.to_owned());
                all.push(Declaration {
                    dependency: dependency.into(),
                    span: value.span(),
                    catalog,
                });
            }
        }
        Ok(all)
    }

    /// The project that a specifier such as `workspace:*` or `file:../lib` points to.
    fn linked(
        &mut self,
        tree: &FileTree,
        manifest: &SourceFile,
        name: &str,
        text: &str,
    ) -> anyhow::Result<Option<ProjectId>> {
        if let Some(wanted) = text.strip_prefix("workspace:") {
            let (alias, _) = specifier::split_name(wanted);
            let is_root =
                self.projects.first().is_some_and(|root| root.name.as_deref() == Some(name));
            let member = self.members.get(alias).or(self.members.get(name)).copied();
            if let Some(project) = member.or(is_root.then(ProjectId::default)) {
                return Ok(Some(project));
            }
        }
        let Some(folder) = specifier::folder(text) else { return Ok(None) };
        self.project_in(tree, &manifest.sibling(folder))
    }
}

/// The package manager that `packageManager` or a settings file names; else npm.
fn package_manager(tree: &FileTree, folder: &Path, manifest: &Value) -> Format {
    let has = |name: &str| tree.is_file(&folder.join(name));
    match manifest["packageManager"].as_str().and_then(|text| text.split_once('@')) {
        Some(("npm", _)) => NPM,
        Some(("pnpm", _)) => PNPM,
        Some(("bun", _)) => BUN,
        Some(("yarn", version)) if version.starts_with("1.") => YARN_CLASSIC,
        Some(("yarn", _)) => YARN_BERRY,
        _ if has("pnpm-workspace.yaml") => PNPM,
        _ if has(".yarnrc.yml") => YARN_BERRY,
        _ if has(".yarnrc") => YARN_CLASSIC,
        _ => NPM,
    }
}

/// The root's members and the overrides that its package manager obeys, and its catalogs.
fn root_manifest(
    tree: &FileTree,
    source: &SourceFile,
    format: Format,
) -> anyhow::Result<(Manifest, Catalogs)> {
    let (obeyed, settings_file): (&[&str], _) = match format {
        NPM => (&["overrides"], None),
        BUN => (&["overrides", "resolutions"], Some("package.json")),
        PNPM => (&["pnpm", "resolutions"], Some("pnpm-workspace.yaml")),
        _ => (&["resolutions"], Some(".yarnrc.yml")),
    };
    let mut manifest = package_json::parse(source)?;
    manifest.overrides.retain(|entry| obeyed.contains(&entry.keys[0].as_str()));
    let mut catalogs = Catalogs::default();
    let file = settings_file.map(|name| tree.open(&source.sibling(name))).transpose()?.flatten();
    let Some(file) = file else { return Ok((manifest, catalogs)) };
    let documents =
        if format == BUN { vec![Document::json(&file)?] } else { Document::yaml(&file)? };
    for settings in documents.iter().map(Document::root) {
        catalogs.add(settings)?;
        if !settings.get("workspaces").is_list() {
            catalogs.add(settings.get("workspaces"))?;
        }
        if format == PNPM {
            let mut own = Manifest::new(&file, None);
            package_json::add_overrides(&mut own, settings.get("overrides"), &["overrides"])?;
            manifest.overrides.extend(own.overrides);
            manifest.members = settings.get("packages").texts()?.map(str::to_owned).collect();
        }
    }
    Ok((manifest, catalogs))
}
