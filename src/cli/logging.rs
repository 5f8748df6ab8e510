//! What `-v` shows: the stages' `tracing` events, on standard error.

use std::io::{self, Write};

use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::util::SubscriberInitExt;

use crate::report::escape;

/// Shows kevgraph's own events. Those of its libraries could hold request headers.
pub(super) fn show_events() {
    let own = Targets::new().with_target(env!("CARGO_CRATE_NAME"), Level::DEBUG);
    let format = tracing_subscriber::fmt().with_max_level(Level::DEBUG).without_time();
    format.with_target(false).with_writer(|| SafeStderr).finish().with(own).init();
}

/// Takes one whole event a write. Events quote outside text, so it is escaped, and stripped of
/// credentials.
struct SafeStderr;

impl Write for SafeStderr {
    fn write(&mut self, event: &[u8]) -> io::Result<usize> {
        let text = String::from_utf8_lossy(event);
        writeln!(io::stderr(), "{}", escape::line(text.trim_end()))?;
        Ok(event.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
