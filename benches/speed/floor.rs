//! The least that any scanner must do: start, read the lockfile and skip through its JSON.

pub(crate) const FLAG: &str = "--floor";

pub(crate) fn run(lockfile: &str) -> anyhow::Result<()> {
    serde_json::from_slice::<serde::de::IgnoredAny>(&std::fs::read(lockfile)?)?;
    Ok(())
}
