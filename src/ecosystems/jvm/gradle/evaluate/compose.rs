//! The libraries that Compose Multiplatform's plugin offers by name, as in `compose.runtime`.

use super::conventions::release;
use super::state::Evaluator;
use super::text::Text;
use super::value::{MapId, Value};
use crate::ecosystems::jvm::gradle::model::{GradleProjectId, Plugin};
use crate::ecosystems::jvm::gradle::plugins::COMPOSE;

/// Each accessor, and its module after `org.jetbrains.compose.`. The desktop libraries of all
/// systems need the same others, so Linux stands for the current one.
const LIBRARIES: [(&str, &str); 31] = [
    ("animation", "animation:animation"),
    ("animationGraphics", "animation:animation-graphics"),
    ("components.resources", "components:components-resources"),
    ("components.uiToolingPreview", "components:components-ui-tooling-preview"),
    ("desktop.common", "desktop:desktop"),
    ("desktop.components.animatedImage", "components:components-animatedimage"),
    ("desktop.components.splitPane", "components:components-splitpane"),
    ("desktop.currentOs", "desktop:desktop-jvm-linux-x64"),
    ("desktop.linux_arm64", "desktop:desktop-jvm-linux-arm64"),
    ("desktop.linux_x64", "desktop:desktop-jvm-linux-x64"),
    ("desktop.macos_arm64", "desktop:desktop-jvm-macos-arm64"),
    ("desktop.macos_x64", "desktop:desktop-jvm-macos-x64"),
    ("desktop.uiTestJUnit4", "ui:ui-test-junit4"),
    ("desktop.windows_x64", "desktop:desktop-jvm-windows-x64"),
    ("foundation", "foundation:foundation"),
    ("html.core", "html:html-core"),
    ("html.svg", "html:html-svg"),
    ("html.testUtils", "html:html-test-utils"),
    ("material", "material:material"),
    ("material3", "material3:material3"),
    ("material3AdaptiveNavigationSuite", "material3:material3-adaptive-navigation-suite"),
    ("materialIconsExtended", "material:material-icons-extended"),
    ("preview", "ui:ui-tooling-preview"),
    ("runtime", "runtime:runtime"),
    ("runtimeSaveable", "runtime:runtime-saveable"),
    ("ui", "ui:ui"),
    ("uiTest", "ui:ui-test"),
    ("uiTestJUnit4", "ui:ui-test-junit4"),
    ("uiTooling", "ui:ui-tooling"),
    ("uiUtil", "ui:ui-util"),
    ("web.core", "web:web-core"),
];

impl Evaluator<'_> {
    pub(super) fn offer_compose(&mut self, project: GradleProjectId, plugin: &Plugin) {
        let top = self.open_map();
        for (accessor, module) in LIBRARIES {
            let version = match &plugin.version {
                None => Text::hole(),
                // These two are no longer released with the plugin.
                Some(own) if module.ends_with("icons-extended") && release(own) >= (1, 8, 0) => {
                    Text::new("1.7.3", None)
                }
                Some(own) if module.starts_with("material3") && release(own) > (1, 9, 0) => {
                    Text::new("1.9.0", None)
                }
                Some(own) => own.into(),
            };
            let mut path = accessor.split('.');
            let name = path.next_back().unwrap_or(accessor);
            let owner = path.fold(top, |outer, name| self.inner_map(outer, name));
            let notation = Text::new(&format!("{COMPOSE}.{module}:"), None).joined(&version);
            self.maps[owner].entries.insert(name.to_owned(), Value::Text(notation));
        }
        self.maps[top].entries.insert("dependencies".to_owned(), Value::Map(top));
        self.projects[project].compose = Some(top);
    }

    fn inner_map(&mut self, outer: MapId, name: &str) -> MapId {
        if let Some(Value::Map(inner)) = self.maps[outer].entries.get(name) {
            return *inner;
        }
        let inner = self.open_map();
        self.maps[outer].entries.insert(name.to_owned(), Value::Map(inner));
        inner
    }

    /// A member that it lacks is unknown, and not null.
    fn open_map(&mut self) -> MapId {
        let map = self.new_map([]);
        self.maps[map].is_open = true;
        map
    }
}
