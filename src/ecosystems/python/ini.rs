//! The files of Python's `configparser`: `setup.cfg` and `pip.conf`.

pub(super) struct Setting<'a> {
    pub(super) section: &'a str,
    pub(super) key: &'a str,
    /// The lines of its value that are not blank, trimmed, as slices of the file.
    pub(super) lines: Vec<&'a str>,
}

pub(super) fn settings(text: &str) -> Vec<Setting<'_>> {
    let mut settings = Vec::<Setting>::new();
    // The indent of the key whose value may go on.
    let (mut section, mut open_indent) = ("", None);
    for line in text.lines() {
        let content = line.trim();
        let indent = line.len() - line.trim_start().len();
        if content.is_empty() || content.starts_with(['#', ';']) {
            continue;
        }
        if let Some(last) =
            settings.last_mut().filter(|_| open_indent.is_some_and(|of| indent > of))
        {
            last.lines.push(content);
        } else if let Some((name, _)) =
            content.strip_prefix('[').and_then(|rest| rest.split_once(']'))
        {
            (section, open_indent) = (name, None);
        } else if let Some((key, value)) = content.split_once(['=', ':']) {
            let lines = Vec::from_iter(Some(value.trim()).filter(|value| !value.is_empty()));
            settings.push(Setting { section, key: key.trim(), lines });
            open_indent = Some(indent);
        }
    }
    settings
}
