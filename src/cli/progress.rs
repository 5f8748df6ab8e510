//! Progress bars and warnings on standard error.

use std::sync::LazyLock;
use std::time::Duration;

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};

use crate::system::progress::{Progress, Task, Unit};

/// Draws nothing unless standard error is a terminal.
static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

pub(super) struct Terminal;

impl Progress for Terminal {
    fn start(&self, label: &str, unit: Unit, total: Option<u64>) -> Box<dyn Task> {
        let template = match (unit, total) {
            (Unit::Bytes, Some(_)) => "{msg:28} {bar:24} {bytes}/{total_bytes}, {eta} left",
            (Unit::Bytes, None) => "{msg:28} {spinner} {bytes}",
            (Unit::Items, Some(_)) => "{msg:28} {bar:24} {human_pos}/{human_len}",
            (Unit::Items, None) => "{msg:28} {spinner} {human_pos}",
        };
        let style =
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = total.map_or_else(ProgressBar::no_length, ProgressBar::new);
        let bar = BARS.add(bar.with_style(style));
        bar.set_message(label.to_owned());
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(120));
        }
        Box::new(Bar(bar))
    }

    fn warn(&self, message: &str) {
        BARS.suspend(|| super::output::warning(message));
    }
}

struct Bar(ProgressBar);

impl Task for Bar {
    fn advance(&self, by: u64) {
        self.0.inc(by);
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.0.finish_and_clear();
        BARS.remove(&self.0);
    }
}
