//! A running command and the processes that it has started, which end together.

use std::io;
use std::process::{Child, Command, ExitStatus, Stdio};

/// The process group that a command runs in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Group {
    /// kevgraph's, so that it can ask on the terminal for a passphrase.
    Shared,
    /// A new one, by which the processes that it leaves in the background are found.
    Own,
}

pub(super) struct ProcessTree {
    child: Child,
    #[cfg_attr(not(unix), allow(dead_code))]
    group: Group,
}

impl ProcessTree {
    pub(super) fn spawn(mut command: Command, group: Group) -> io::Result<Self> {
        #[cfg(unix)]
        if group == Group::Own {
            std::os::unix::process::CommandExt::process_group(&mut command, 0);
        }
        Ok(Self { child: command.spawn()?, group })
    }

    pub(super) fn try_wait(&mut self) -> io::Result<Option<ExitStatus>> {
        self.child.try_wait()
    }

    /// Ends whatever still runs. A process that is already gone is no error.
    pub(super) fn end(mut self) {
        let is_running = matches!(self.child.try_wait(), Ok(None));
        self.end_others(is_running);
        drop(self.child.kill().and_then(|()| self.child.wait()));
    }

    /// A running command first gets a moment to clean up, as it would after Ctrl-C.
    #[cfg(unix)]
    fn end_others(&mut self, is_running: bool) {
        use wait_timeout::ChildExt;

        let id = self.child.id();
        let mut targets = Vec::from_iter((self.group == Group::Own).then(|| format!("-{id}")));
        if is_running {
            // One that has left the group is still found below its parent.
            targets.extend(unix::family_of(id).iter().map(u32::to_string));
            unix::signal("TERM", &targets);
            drop(self.child.wait_timeout(std::time::Duration::from_secs(2)));
        }
        unix::signal("KILL", &targets);
    }

    #[cfg(not(unix))]
    fn end_others(&mut self, is_running: bool) {
        if is_running {
            let id = self.child.id().to_string();
            quietly(Command::new("taskkill").args(["/T", "/F", "/PID", &id]));
        }
    }
}

fn quietly(command: &mut Command) {
    drop(command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).status());
}

#[cfg(unix)]
mod unix {
    use std::collections::HashMap;
    use std::fs;
    use std::process::Command;

    use itertools::Itertools;

    /// Sends a signal to processes, and to groups, whose ids are negative. The standard library
    /// can signal only a child, so the shell does it.
    pub(super) fn signal(name: &str, targets: &[String]) {
        if !targets.is_empty() {
            let script = r#"for target; do kill -s "$0" -- "$target"; done"#;
            super::quietly(Command::new("/bin/sh").args(["-c", script, name]).args(targets));
        }
    }

    /// A process and all its descendants.
    pub(super) fn family_of(root: u32) -> Vec<u32> {
        let mut children = children_from_proc().or_else(children_from_ps).unwrap_or_default();
        let (mut family, mut waiting) = (Vec::new(), vec![root]);
        while let Some(id) = waiting.pop() {
            family.push(id);
            waiting.extend(children.remove(&id).unwrap_or_default());
        }
        family
    }

    /// Each process's children, by its id.
    type Children = HashMap<u32, Vec<u32>>;

    fn children_from_proc() -> Option<Children> {
        let parent_and_child = |entry: fs::DirEntry| {
            let id = entry.file_name().to_str()?.parse().ok()?;
            let status = fs::read(entry.path().join("stat")).ok()?;
            // After the program's name, which may hold anything, come its state and its parent.
            let status = String::from_utf8_lossy(&status);
            Some((status.rsplit_once(')')?.1.split_whitespace().nth(1)?.parse().ok()?, id))
        };
        let processes = fs::read_dir("/proc").ok()?.flatten();
        Some(processes.filter_map(parent_and_child).into_group_map()).filter(|all| !all.is_empty())
    }

    fn children_from_ps() -> Option<Children> {
        let output = Command::new("ps").args(["-A", "-o", "ppid=", "-o", "pid="]).output().ok()?;
        let text = String::from_utf8_lossy(&output.stdout);
        let ids = text.split_whitespace().filter_map(|word| word.parse::<u32>().ok());
        Some(ids.tuples().into_group_map())
    }
}
