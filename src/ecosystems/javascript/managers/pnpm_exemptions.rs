//! When pnpm locks a release that is newer than its default age limit, it exempts that release in
//! `pnpm-workspace.yaml`. A frozen install fails without the exemption, so `fix` keeps it, and
//! nothing else that pnpm writes there.

use std::cell::RefCell;
use std::fs;
use std::ops::Range;
use std::path::Path;

use crate::fix::ScratchCopy;

const HEADING: &str = "minimumReleaseAgeExclude:";

pub(super) struct Exemptions<'a> {
    scratch: &'a ScratchCopy,
    file: &'a Path,
    /// The whole list as pnpm last changed it.
    written: RefCell<Option<String>>,
}

impl<'a> Exemptions<'a> {
    pub(super) fn new(scratch: &'a ScratchCopy, file: &'a Path) -> Self {
        Self { scratch, file, written: RefCell::default() }
    }

    /// Calls `pnpm` with the exemptions so far, notes those that it adds, and undoes its edit.
    pub(super) fn collect(&self, pnpm: impl FnOnce() -> anyhow::Result<()>) -> anyhow::Result<()> {
        self.write()?;
        let path = self.scratch.path(self.file);
        let (bytes, before) = (fs::read(&path).ok(), self.scratch.read(self.file)?);
        let outcome = pnpm();
        let after = self.scratch.read(self.file)?;
        if after != before {
            let [old, new] = [&before, &after].map(|text| &text[list_in(text)]);
            if old != new {
                self.written.replace(Some(new.to_owned()));
            }
            fs::remove_file(&path)?;
            bytes.map(|bytes| fs::write(&path, bytes)).transpose()?;
        }
        outcome
    }

    /// Puts the list into the file, if pnpm has changed it.
    pub(super) fn write(&self) -> anyhow::Result<()> {
        let Some(list) = &*self.written.borrow() else { return Ok(()) };
        self.scratch.edit(self.file, |text| {
            let mut text: String = text.lines().flat_map(|line| [line, "\n"]).collect();
            text.replace_range(list_in(&text), &format!("{}\n", list.trim_end()));
            Ok(text)
        })
    }
}

/// The lines of the list with its heading, or the end of the text if it has none.
fn list_in(text: &str) -> Range<usize> {
    let lines = || text.split_inclusive('\n');
    let start = lines().take_while(|line| !line.starts_with(HEADING)).map(str::len).sum();
    let (mut end, mut position) = (start, start);
    for line in text[start..].split_inclusive('\n') {
        let is_filler = line.trim().is_empty() || line.starts_with('#');
        if position > start && !is_filler && !line.starts_with([' ', '-', ']']) {
            break;
        }
        position += line.len();
        end = if is_filler { end } else { position };
    }
    start..end
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_list_ends_before_the_next_key_and_its_comment() {
        let list = "minimumReleaseAgeExclude:\n- a@1.0.0\n# why\n\n- b\n";
        let text = format!("packages: []\n{list}\n# ours\noverrides:\n  c: 1.0.0\n");
        assert_eq!(&text[super::list_in(&text)], list);
        assert_eq!(super::list_in("packages: []\n"), 13..13);
    }
}
