//! `repositories { }`.

use crate::ecosystems::jvm::gradle::evaluate::state::Evaluator;
use crate::ecosystems::jvm::gradle::evaluate::value::{Invocation, Object, RepositoryOwner, Value};
use crate::ecosystems::jvm::gradle::model::Repository;
use crate::ecosystems::jvm::gradle::script::{Expression, Kind};

impl Evaluator<'_> {
    pub(super) fn repositories_call(
        &mut self,
        owner: RepositoryOwner,
        call: &Invocation,
    ) -> Option<Value> {
        let repository = match call.name {
            // JCenter now redirects to Maven Central.
            "mavenCentral" | "jcenter" => Repository::MavenCentral,
            "google" => Repository::Google,
            "gradlePluginPortal" => Repository::PluginPortal,
            "mavenLocal" => Repository::MavenLocal,
            "maven" => self.maven_repository(call),
            "ivy" | "flatDir" => Repository::Other,
            "exclusiveContent" | "forRepository" => {
                return Some(
                    self.configure(call.block.as_ref(), Object::Repositories(owner).into()),
                );
            }
            _ => return None,
        };
        let repositories = match owner {
            RepositoryOwner::Project(project) => &mut self.projects[project].model.repositories,
            RepositoryOwner::Settings(build) => &mut self.builds[build].repositories,
        };
        if !repositories.contains(&repository) {
            repositories.push(repository);
        }
        Some(Value::Unknown)
    }

    fn maven_repository(&mut self, call: &Invocation) -> Repository {
        let address = self.address(call).unwrap_or_default();
        let text = address.to_text();
        if text.as_str().starts_with("http") {
            return Repository::Maven(text.known().map(str::to_owned));
        }
        let path = text.as_str().trim_start_matches("file://").trim_start_matches("file:");
        let folder =
            self.path_of(&self.projects[self.nearest_project()].model.folder, &Value::text(path));
        folder
            .filter(|folder| !self.tree.list(folder).is_empty())
            .map_or(Repository::Maven(None), Repository::Folder)
    }

    /// From `maven(url)`, `maven { url = … }` or `maven { url … }`. Credentials are never evaluated.
    fn address(&mut self, call: &Invocation) -> Option<Value> {
        if let Some(address) = call.argument("url", 0) {
            return Some(address.clone());
        }
        let block = call.block.as_ref()?;
        let is_url = |name: &Expression| matches!(&name.kind, Kind::Name(name) | Kind::Member(_, name) if matches!(&**name, "url" | "setUrl"));
        let address = block.function.body.iter().find_map(|statement| match &statement.kind {
            Kind::Assign(target, value) if is_url(target) => Some(&**value),
            Kind::Call(call) if is_url(&call.callee) => Some(&call.arguments.first()?.value),
            _ => None,
        })?;
        self.in_frame(block.frame, |this| this.evaluate(address)).ok()
    }
}
