//! What an update of a `packages.config` project changes: the entry, the entries that the new release
//! needs higher, and the paths by which the project refers into `packages/NAME.VERSION`.

use std::path::{Path, PathBuf};

use itertools::Itertools;

use crate::ecosystems::dotnet::edit::{Edit, Site, SiteKind, paths_into};
use crate::ecosystems::dotnet::feed::{Archive, Feeds, Request};
use crate::ecosystems::dotnet::framework::Framework;
use crate::ecosystems::dotnet::platform::newer_framework;
use crate::ecosystems::dotnet::range::{self, Range};
use crate::ecosystems::dotnet::solution::projects_in;
use crate::inventory::FileTree;
use crate::model::{NewerPlatform, Version};
use crate::syntax::Document;
use crate::system::paths::folder_of;

/// The files in which binding redirects are written, in lower case.
const SETTINGS: [&str; 2] = ["app.config", "web.config"];

/// Why an update is not a matter of editing text.
#[derive(Debug, thiserror::Error)]
pub(super) enum NotEditable {
    #[error(transparent)]
    Framework(NewerPlatform),
    #[error("{0}")]
    Unknown(String),
    #[error("{0} copies files into the project or runs a script there")]
    ChangesProject(String),
    #[error("{0} needs {1}, which the project does not have yet")]
    NewDependency(String, String),
    #[error("{0} has other assemblies or build files than the installed release")]
    OtherFiles(String),
    #[error("{} redirects the version of {}", .0.display(), .1)]
    Redirected(PathBuf, String),
    #[error("{0} allows only {1}")]
    Held(String, String),
}

impl NotEditable {
    fn unknown(cause: impl Into<anyhow::Error>) -> Self {
        Self::Unknown(format!("{:#}", cause.into()))
    }
}

/// One `<package>`.
struct Installed {
    name: String,
    version: Version,
    /// As it is written, which is how its folder is named.
    written: String,
    site: Site,
    framework: Framework,
    allowed: Option<Range>,
}

pub(super) struct Update<'a> {
    tree: &'a FileTree,
    feeds: &'a Feeds,
    folder: &'a Path,
    installed: Vec<Installed>,
}

impl<'a> Update<'a> {
    pub(super) fn new(tree: &'a FileTree, file: &'a Path, feeds: &'a Feeds) -> Option<Self> {
        let source = tree.open(file).ok()??;
        let document = Document::xml(&source).ok()?;
        let installed = document.root().get("packages").all("package").filter_map(|entry| {
            let (name, written) = (entry.get("@id").text()?, entry.get("@version").text()?);
            let mut span = entry.span_of(&format!("\"{written}\""));
            (span.column, span.end_column) = (span.column + 1, span.end_column.checked_sub(1)?);
            let site = Site::written(file, &source.text, span, name);
            Some(Installed {
                name: name.to_owned(),
                version: range::version(written)?,
                written: written.to_owned(),
                site: site.filter(|site| site.old_text() == Some(written))?,
                framework: Framework::parse(
                    entry.get("@targetFramework").text().unwrap_or("net48"),
                ),
                allowed: entry.get("@allowedVersions").text().and_then(Range::parse),
            })
        });
        Some(Self { tree, feeds, folder: folder_of(file), installed: installed.collect() })
    }

    pub(super) fn edits(&self, name: &str, to: &Version) -> Result<Vec<Edit>, NotEditable> {
        let moves = self.moves(name, to)?;
        self.check_dependants(&moves)?;
        let mut edits = Vec::new();
        for (package, version) in &moves {
            let edit = if edits.is_empty() { Edit::target } else { Edit::minimum };
            let sites = [package.site.clone()].into_iter().chain(self.folders(package, version)?);
            edits.extend(sites.map(|site| edit(site, version)));
        }
        Ok(edits)
    }

    fn named(&self, name: &str) -> Option<&Installed> {
        self.installed.iter().find(|package| package.name.eq_ignore_ascii_case(name))
    }

    fn needs(&self, package: &Installed, version: &Version) -> Result<Vec<Request>, NotEditable> {
        let found = self.feeds.find(&Request::at_least(&package.name, version), &package.framework);
        let unknown = |cause| NotEditable::Unknown(format!("{}: {cause}", package.name));
        found.dependencies.clone().map_err(unknown)
    }

    /// The package, and all that its new release needs higher, each at the lowest that will do.
    fn moves(&self, name: &str, to: &Version) -> Result<Vec<(&Installed, Version)>, NotEditable> {
        let unread = || NotEditable::Unknown(format!("the entry of {name} cannot be edited"));
        let mut pending = vec![(self.named(name).ok_or_else(unread)?, to.clone())];
        let mut moves = Vec::<(&Installed, Version)>::new();
        while let Some((package, to)) = pending.pop() {
            match moves.iter_mut().find(|(moved, _)| moved.name == package.name) {
                Some((_, version)) if *version >= to => continue,
                Some((_, version)) => *version = to.clone(),
                None => moves.push((package, to.clone())),
            }
            let Installed { name, version, framework, .. } = package;
            if let Some(platform) = newer_framework(self.feeds, framework, name, &[version], &to) {
                return Err(NotEditable::Framework(platform));
            }
            for need in self.needs(package, &to)? {
                let new = || NotEditable::NewDependency(format!("{name} {to}"), need.name.clone());
                let installed = self.named(&need.name).ok_or_else(new)?;
                if need.range.as_ref().is_some_and(|range| !range.allows(&installed.version)) {
                    let lowest = self.feeds.find(&need, framework).version.clone();
                    pending.extend(
                        lowest.filter(|to| *to > installed.version).map(|to| (installed, to)),
                    );
                }
            }
        }
        Ok(moves)
    }

    fn check_dependants(&self, moves: &[(&Installed, Version)]) -> Result<(), NotEditable> {
        let target = |name: &str| {
            Some(&moves.iter().find(|(moved, _)| moved.name.eq_ignore_ascii_case(name))?.1)
        };
        for package in &self.installed {
            let Installed { name, version, allowed, .. } = package;
            if let Some((range, to)) = allowed.as_ref().zip(target(name))
                && !range.allows(to)
            {
                return Err(NotEditable::Held(
                    "allowedVersions".to_owned(),
                    format!("{name} {range}"),
                ));
            }
            for need in self.needs(package, target(name).unwrap_or(version))? {
                if let Some((range, to)) = need.range.zip(target(&need.name))
                    && !range.allows(to)
                {
                    return Err(NotEditable::Held(name.clone(), format!("{} {range}", need.name)));
                }
            }
        }
        Ok(())
    }

    /// The projects that refer into a package's folder, if the new release can simply take its place.
    fn folders(&self, package: &Installed, to: &Version) -> Result<Vec<Site>, NotEditable> {
        let Installed { name, version, written, .. } = package;
        let archive = |version| self.feeds.archive(name, version).map_err(NotEditable::unknown);
        let (old, new, release) = (archive(version)?, archive(to)?, format!("{name} {to}"));
        if [&old, &new]
            .iter()
            .any(|archive| archive.has("content") || archive.has("tools/install.ps1"))
        {
            return Err(NotEditable::ChangesProject(release));
        }
        let mut sites = Vec::new();
        for file in projects_in(self.tree, self.folder) {
            let text = self.tree.read(&file).map_err(NotEditable::unknown)?.unwrap_or_default();
            let paths = paths_into(&text, name, written).map(|(_, path)| path.replace('\\', "/"));
            let paths = paths.collect_vec();
            for path in &paths {
                if !new.has(path) || referenced_beside(&old, path) != referenced_beside(&new, path)
                {
                    return Err(NotEditable::OtherFiles(release));
                }
                self.check_redirects(path)?;
            }
            let kind = SiteKind::PackageFolder { package: name.clone(), old: written.clone() };
            sites.extend((!paths.is_empty()).then_some(Site { file, kind }));
        }
        Ok(sites)
    }

    /// A redirect names an assembly's own version, which only the assembly tells.
    fn check_redirects(&self, path: &str) -> Result<(), NotEditable> {
        let Some(assembly) = path.rsplit('/').next().and_then(|name| name.strip_suffix(".dll"))
        else {
            return Ok(());
        };
        let names = self.tree.list(self.folder).into_iter().map(|(name, _)| name);
        for name in names.filter(|name| SETTINGS.contains(&&*name.to_lowercase())) {
            let file = self.folder.join(name);
            let text = self.tree.read(&file).map_err(NotEditable::unknown)?.unwrap_or_default();
            if [format!("name=\"{assembly}\""), format!("{assembly}, Version")]
                .iter()
                .any(|sign| text.contains(sign))
            {
                return Err(NotEditable::Redirected(file, assembly.to_owned()));
            }
        }
        Ok(())
    }
}

/// The assemblies and MSBuild files in the folder of one of an archive's files.
fn referenced_beside<'a>(archive: &'a Archive, path: &str) -> Vec<&'a str> {
    let path = path.to_lowercase();
    let is_referenced =
        |file: &&str| [".dll", ".props", ".targets"].iter().any(|end| file.ends_with(end));
    let is_beside = |file: &&str| folder_of(Path::new(file)) == folder_of(Path::new(&path));
    archive.files().filter(is_referenced).filter(is_beside).sorted().collect()
}
