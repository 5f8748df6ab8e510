//! The digest that certificates, fingerprints and cache names use.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::ensure;
use sha2::{Digest, Sha256};

/// SHA-256 in hexadecimal.
pub(crate) fn digest(bytes: &[u8]) -> String {
    hexadecimal(&Sha256::digest(bytes))
}

/// The [`digest`] of a regular file of any size.
pub(crate) fn digest_of_file(path: &Path) -> anyhow::Result<String> {
    // Asked before opening, because opening a pipe waits for a writer.
    ensure!(std::fs::metadata(path)?.is_file(), "it is not a regular file");
    let (mut file, mut hasher, mut buffer) = (File::open(path)?, Sha256::new(), vec![0; 64 << 10]);
    loop {
        match file.read(&mut buffer)? {
            0 => return Ok(hexadecimal(&hasher.finalize())),
            count => hasher.update(&buffer[..count]),
        }
    }
}

fn hexadecimal(bytes: &[u8]) -> String {
    let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
    let mut text = String::with_capacity(2 * bytes.len());
    text.extend(digits.filter_map(|digit| char::from_digit(digit.into(), 16)));
    text
}
