//! Progress bars and warnings on standard error.

use crate::progress::{Progress, Task, Unit};

pub(super) struct Terminal;

impl Progress for Terminal {
    fn start(&self, label: &str, unit: Unit, total: Option<u64>) -> Box<dyn Task> {
        todo!()
    }

    fn warn(&self, message: &str) {
        super::output::warning(message);
    }
}
