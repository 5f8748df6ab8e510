//! Why only Gradle can write a lockfile.

use crate::ecosystems::jvm::gradle::model::{Gap, ModuleId};

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum Obstacle {
    #[error("the build is not read whole ({}:{}: {})", .0.location.file.display(), .0.location.span.line, .0.reason)]
    Gap(Gap),
    #[error("its tree is not all known ({name}: {reason})")]
    Unknown { name: String, reason: String },
    #[error(
        "it locks {configuration} differently from what the scripts show, so what becomes of {module} is not known"
    )]
    Differs { configuration: String, module: ModuleId },
    #[error("the new version of the plugin {0} may bring other tools")]
    Plugin(String),
    #[error("it locks the build's plugins, which change")]
    ScriptClasspath,
    #[error("it is in the format of {0}'s plugin")]
    Format(&'static str),
    #[error("its line {0} is not understood")]
    InvalidLine(u32),
}
