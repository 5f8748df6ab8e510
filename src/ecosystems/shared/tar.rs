//! Finds one file in a tar archive.

use std::io::{self, Read};

const BLOCK: u64 = 512;

/// The content of the first file whose path is wanted. An archive that is cut short is an error.
pub(crate) fn member<R: Read>(
    mut archive: R,
    is_wanted: impl Fn(&str) -> bool,
) -> io::Result<Option<io::Take<R>>> {
    let mut header = [0; BLOCK as usize];
    loop {
        archive.read_exact(&mut header)?;
        let field =
            |bytes: &[u8]| String::from_utf8_lossy(bytes).trim_matches(['\0', ' ']).to_owned();
        let (path, size) = (field(&header[..100]), field(&header[124..136]));
        let Ok(size) = u64::from_str_radix(&size, 8) else { return Ok(None) };
        // The other types are folders, links and extended headers.
        let is_file = matches!(header[156], b'0' | 0);
        if is_file && is_wanted(path.trim_start_matches("./")) {
            return Ok(Some(archive.take(size)));
        }
        io::copy(&mut archive.by_ref().take(size.next_multiple_of(BLOCK)), &mut io::sink())?;
    }
}
