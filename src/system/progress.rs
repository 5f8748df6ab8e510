//! How slow work tells the command line what it is doing, without printing.

/// Receives progress and warnings.
pub(crate) trait Progress: Sync {
    /// Starts a task of `total` units, if known. It ends when the result is dropped.
    fn start(&self, label: &str, unit: Unit, total: Option<u64>) -> Box<dyn Task>;
    fn warn(&self, message: &str);
}

/// A running task, such as a download.
pub(crate) trait Task: Send + Sync {
    fn advance(&self, by: u64);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unit {
    Bytes,
    Items,
}
