//! What `-v` shows: the stages' `tracing` events, on standard error.

use std::io::{self, IsTerminal, Write};

use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::util::SubscriberInitExt;

use crate::report::escape;
use crate::system::http::redact_text;

/// Shows kevgraph's own events. Those of its libraries could hold request headers.
pub(super) fn show_events() {
    let own = Targets::new().with_target(env!("CARGO_CRATE_NAME"), Level::DEBUG);
    let format = tracing_subscriber::fmt().with_max_level(Level::DEBUG).without_time();
    format.with_target(false).with_writer(|| SafeStderr).finish().with(own).init();
}

/// Writes events, each of which comes whole in one call, through [`safe_line`].
struct SafeStderr;

impl Write for SafeStderr {
    fn write(&mut self, event: &[u8]) -> io::Result<usize> {
        // A progress bar may be on this line. It is erased, and draws itself again on the next.
        let erase = if io::stderr().is_terminal() { "\r\x1b[2K" } else { "" };
        let line = format!("{erase}{}\n", safe_line(&String::from_utf8_lossy(event)));
        io::stderr().write_all(line.as_bytes())?;
        Ok(event.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Events quote outside text, so each is escaped, and stripped of credentials as a last defence.
fn safe_line(event: &str) -> String {
    redact_text(&escape::line(event.trim_end()))
}

#[cfg(test)]
mod tests {
    #[test]
    fn credentials_are_stripped_and_package_names_are_not() {
        for (event, expected) in [
            ("GET https://me:pw@a.invalid/@b/c?sig=pw ok", "GET https://a.invalid/@b/c ok"),
            (
                "git+ssh://pw@a.invalid/,ftp://me:pw@b.invalid",
                "git+ssh://a.invalid/,ftp://b.invalid",
            ),
            ("https://me:p/w@a.invalid", "https://an address"),
            ("//a.invalid/:_authToken=pw", "//a.invalid/:_authToken=[redacted]"),
            ("https://pw-token:pw@a.invalid", "https://an address"),
            ("_password = 'p w'", "_password =[redacted]"),
            ("{\"Authorization\": \"Basic pw\"}", "{\"Authorization\":[redacted]"),
            ("sent\nBearer\tpw", "sent\\nBearer [redacted]"),
            ("io.jsonwebtoken:jjwt pytoken==1", "io.jsonwebtoken:jjwt pytoken==1"),
        ] {
            assert_eq!(super::safe_line(event), expected);
        }
    }
}
