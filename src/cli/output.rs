//! Standard output, standard error and report files.

use std::io::{ErrorKind, Write};
use std::path::Path;

use anstyle::{AnsiColor, Style};
use anyhow::Context;

use crate::report::escape;

/// Writes a report. Colours are dropped unless it goes to a terminal. Untrusted text in it
/// must have been through [`escape`].
pub(super) fn print(report: &str) -> anyhow::Result<()> {
    let write = |out: &mut dyn Write| out.write_all(report.as_bytes()).and_then(|()| out.flush());
    let written = if report.contains('\u{1b}') {
        write(&mut anstream::AutoStream::auto(std::io::stdout().lock()))
    } else {
        write(&mut std::io::stdout().lock())
    };
    match written {
        // A reader such as `head` has seen all it wants; the verdict stands.
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        written => written.context("cannot write to standard output"),
    }
}

/// Where standard output goes, in relation to standard error.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Streams {
    /// To the same terminal, pipe or file.
    Merged,
    /// To a pipe of its own. A CI runner reads both pipes into one log.
    Piped,
    /// To a file or to nowhere, so each stream must stand alone.
    Apart,
}

#[cfg(unix)]
pub(super) fn streams() -> Streams {
    use std::os::fd::{AsFd, BorrowedFd};
    use std::os::unix::fs::{FileTypeExt, MetadataExt};

    let metadata =
        |stream: BorrowedFd| std::fs::File::from(stream.try_clone_to_owned()?).metadata();
    match (metadata(std::io::stdout().as_fd()), metadata(std::io::stderr().as_fd())) {
        (Ok(out), Ok(errors)) if (out.dev(), out.ino()) == (errors.dev(), errors.ino()) => {
            Streams::Merged
        }
        (Ok(out), _) if out.file_type().is_fifo() || out.file_type().is_socket() => Streams::Piped,
        _ => Streams::Apart,
    }
}

#[cfg(not(unix))]
pub(super) fn streams() -> Streams {
    use std::io::IsTerminal;

    let are_terminals = std::io::stdout().is_terminal() && std::io::stderr().is_terminal();
    if are_terminals { Streams::Merged } else { Streams::Apart }
}

pub(super) fn save(path: &Path, report: &str) -> anyhow::Result<()> {
    std::fs::write(path, report).with_context(|| format!("cannot write {}", path.display()))
}

/// Like [`save`], for a report that is written piece by piece.
pub(super) fn save_with(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let file = std::fs::File::create(path).map_err(anyhow::Error::from);
    file.and_then(|mut file| write(&mut file))
        .with_context(|| format!("cannot write {}", path.display()))
}

pub(super) fn create_folder(path: &Path) -> anyhow::Result<()> {
    std::fs::create_dir_all(path).with_context(|| format!("cannot make {}", path.display()))
}

pub(super) fn warning(message: &str) {
    diagnostic(AnsiColor::Yellow.on_default().bold(), "warning", message);
}

pub(super) fn error(message: &str) {
    diagnostic(AnsiColor::Red.on_default().bold(), "error", message);
}

fn diagnostic(style: Style, label: &str, message: &str) {
    // There is nowhere left to report a failure to write to standard error.
    let _ = writeln!(anstream::stderr(), "{style}{label}:{style:#} {}", escape::lines(message));
}
