//! A package's own manifest.

use std::path::Path;

use anyhow::ensure;
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::request::Request;
use crate::ecosystems::dotnet::framework::Framework;
use crate::ecosystems::dotnet::range::Range;
use crate::syntax::{Document, Item, SourceFile, text};

/// The largest real ones are under 100 KB.
pub(super) const MAX_BYTES: usize = 4 << 20;

/// The cache holds it in this form.
#[derive(Serialize, Deserialize)]
pub(super) struct Nuspec {
    pub(super) id: String,
    groups: Vec<Group>,
}

#[derive(Serialize, Deserialize)]
struct Group {
    /// Empty for every framework.
    framework: String,
    dependencies: Vec<Dependency>,
}

#[derive(Serialize, Deserialize)]
struct Dependency {
    id: String,
    range: String,
}

impl Nuspec {
    /// `id` is the package that was asked for, in lower case.
    pub(super) fn parse(bytes: Vec<u8>, id: &str) -> anyhow::Result<Self> {
        ensure!(
            bytes.len() <= MAX_BYTES,
            "its nuspec is larger than the limit of {} MiB",
            MAX_BYTES >> 20
        );
        let source = SourceFile::new(Path::new("its nuspec"), text::decode_any_code_page(bytes)?);
        let document = Document::xml(&source)?;
        let metadata = document.root().at(&["package", "metadata"]);
        let own_id = metadata.get("id").text().unwrap_or_default();
        ensure!(own_id.to_lowercase() == id, "what the source gave is not its nuspec");
        let all = metadata.get("dependencies");
        // Dependencies outside a group count only if there is no group.
        let is_grouped = all.all("group").next().is_some();
        let groups = all.all("group").chain((!is_grouped).then_some(all));
        Ok(Self { id: own_id.to_owned(), groups: groups.map(Group::new).collect() })
    }

    /// Those of the one group that is nearest to the framework. NuGet takes a range that it cannot
    /// read to allow any version.
    pub(super) fn dependencies(&self, framework: &Framework) -> Vec<Request> {
        let groups = self.groups.iter().map(|group| (Framework::parse(&group.framework), group));
        let groups = groups.collect_vec();
        let nearest = framework.nearest(&groups, |(framework, _)| framework);
        let dependencies = nearest.into_iter().flat_map(|(_, group)| &group.dependencies);
        let request = |Dependency { id, range }: &Dependency| Request {
            name: id.clone(),
            range: Range::parse(range).or_else(|| Range::parse("")),
        };
        dependencies.map(request).collect()
    }

    /// The frameworks of its groups, if a project for `framework` can use none of them.
    pub(super) fn only_for(&self, framework: &Framework) -> Vec<String> {
        let names = self.groups.iter().map(|group| group.framework.clone()).collect_vec();
        let parsed = names.iter().map(|name| Framework::parse(name)).collect_vec();
        let fits = !framework.is_known() || framework.nearest(&parsed, |parsed| parsed).is_some();
        if fits { Vec::new() } else { names }
    }
}

impl Group {
    fn new(group: Item) -> Self {
        let text = |item: Item, key| item.get(key).text().unwrap_or_default().to_owned();
        let dependency = |item| Dependency { id: text(item, "@id"), range: text(item, "@version") };
        let dependencies = group.all("dependency").map(dependency).collect();
        Self { framework: text(group, "@targetFramework"), dependencies }
    }
}
