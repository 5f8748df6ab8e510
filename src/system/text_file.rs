//! Reads a file within a size limit, detects its encoding, and converts from and to it.

use std::io::Read;
use std::path::Path;

use anyhow::{Context, anyhow, bail, ensure};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The largest file that is read. The largest real lockfiles are a tenth of this.
const MAX_BYTES: u64 = 128 << 20;

/// Reads a regular file, within the size limit.
pub(crate) fn read_bytes(path: &Path) -> anyhow::Result<Vec<u8>> {
    // Asked before opening, because opening a pipe waits for a writer.
    let metadata = std::fs::metadata(path)?;
    ensure!(metadata.is_file(), "it is not a regular file");
    let mut bytes = Vec::new();
    if metadata.len() <= MAX_BYTES {
        bytes.reserve_exact(metadata.len() as usize + 1);
        std::fs::File::open(path)?.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    }
    if metadata.len().max(bytes.len() as u64) > MAX_BYTES {
        bail!("it is larger than the limit of {} MiB", MAX_BYTES >> 20);
    }
    Ok(bytes)
}

/// How a file's text is stored, so that an edit can be written in the same way.
#[derive(Clone, Copy)]
pub(crate) struct FileEncoding {
    charset: Charset,
    /// The byte-order mark, if there is one.
    bom: &'static [u8],
}

/// `encoding_rs` has no UTF-32.
#[derive(Clone, Copy, PartialEq)]
enum Charset {
    Standard(&'static Encoding),
    Utf32 { little_endian: bool },
}

impl FileEncoding {
    pub(crate) fn detect(bytes: &[u8]) -> anyhow::Result<Self> {
        let (charset, bom): (_, &[u8]) = match bytes {
            [0xff, 0xfe, 0, 0, ..] => (Charset::Utf32 { little_endian: true }, b"\xff\xfe\0\0"),
            [0, 0, 0xfe, 0xff, ..] => (Charset::Utf32 { little_endian: false }, b"\0\0\xfe\xff"),
            [0xef, 0xbb, 0xbf, ..] => (Charset::Standard(UTF_8), b"\xef\xbb\xbf"),
            [0xff, 0xfe, ..] => (Charset::Standard(UTF_16LE), b"\xff\xfe"),
            [0xfe, 0xff, ..] => (Charset::Standard(UTF_16BE), b"\xfe\xff"),
            [1..=0x7f, 0, 1..=0x7f, 0, ..] => (Charset::Standard(UTF_16LE), b""),
            [0, 1..=0x7f, 0, 1..=0x7f, ..] => (Charset::Standard(UTF_16BE), b""),
            _ => (Charset::Standard(declared_in_xml(bytes)?.unwrap_or(UTF_8)), b""),
        };
        Ok(Self { charset, bom })
    }

    /// Falls back to Windows-1252 for bytes that are not UTF-8. That gives every byte a character,
    /// so a rewrite keeps any code page intact.
    pub(crate) fn or_code_page(self, bytes: &[u8]) -> Self {
        let is_legacy = self.charset == Charset::Standard(UTF_8)
            && Encoding::utf8_valid_up_to(bytes) < bytes.len();
        if is_legacy { Self { charset: Charset::Standard(WINDOWS_1252), ..self } } else { self }
    }

    pub(crate) fn decode(self, mut bytes: Vec<u8>) -> anyhow::Result<String> {
        bytes.drain(..self.bom.len());
        let text = match self.charset {
            Charset::Standard(encoding) if encoding == UTF_8 => {
                String::from_utf8(bytes).map_err(|error| {
                    let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
                    let line = memchr::memchr_iter(b'\n', valid).count() + 1;
                    anyhow!(
                        "line {line} is not UTF-8 and the file names no encoding; save it as UTF-8"
                    )
                })?
            }
            Charset::Standard(encoding) => encoding
                .decode_without_bom_handling_and_without_replacement(&bytes)
                .with_context(|| format!("it is not valid {}; is it cut short?", encoding.name()))?
                .into_owned(),
            Charset::Utf32 { little_endian } => {
                let number = if little_endian { u32::from_le_bytes } else { u32::from_be_bytes };
                let units = bytes.chunks(4).map(|unit| unit.try_into().ok().map(number));
                let text: Option<_> = units.map(|unit| char::from_u32(unit?)).collect();
                text.context("it is not valid UTF-32")?
            }
        };
        ensure!(
            memchr::memchr(0, text.as_bytes()).is_none(),
            "it has NUL bytes, so it is binary or mixes encodings; save it as UTF-8"
        );
        Ok(text)
    }

    /// Like [`Self::decode`], for pieces of a file: a character that was cut becomes U+FFFD.
    pub(crate) fn decode_lossy(self, bytes: &[u8]) -> String {
        let bytes = bytes.strip_prefix(self.bom).unwrap_or(bytes);
        match self.charset {
            Charset::Standard(encoding) => {
                encoding.decode_without_bom_handling(bytes).0.into_owned()
            }
            Charset::Utf32 { little_endian } => {
                let number = if little_endian { u32::from_le_bytes } else { u32::from_be_bytes };
                let units = bytes.as_chunks().0.iter().map(|&unit| char::from_u32(number(unit)));
                units.map(|unit| unit.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
            }
        }
    }

    pub(crate) fn encode(self, text: &str) -> anyhow::Result<Vec<u8>> {
        let mut bytes = self.bom.to_vec();
        match self.charset {
            Charset::Standard(encoding) if encoding == UTF_16LE => {
                bytes.extend(text.encode_utf16().flat_map(u16::to_le_bytes));
            }
            Charset::Standard(encoding) if encoding == UTF_16BE => {
                bytes.extend(text.encode_utf16().flat_map(u16::to_be_bytes));
            }
            Charset::Standard(encoding) => {
                let (encoded, _, lossy) = encoding.encode(text);
                ensure!(!lossy, "the new text cannot be written in {}", encoding.name());
                bytes.extend_from_slice(&encoded);
            }
            Charset::Utf32 { little_endian } => {
                let unit = if little_endian { u32::to_le_bytes } else { u32::to_be_bytes };
                bytes.extend(text.chars().map(u32::from).flat_map(unit));
            }
        }
        Ok(bytes)
    }
}

/// The encoding in an XML declaration. One that can be read as ASCII is not really UTF-16.
fn declared_in_xml(bytes: &[u8]) -> anyhow::Result<Option<&'static Encoding>> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let Some(rest) = head.trim_start().strip_prefix("<?xml") else { return Ok(None) };
    // Among bytes that are not ASCII, what looks like `encoding` may start inside a character.
    let declaration = rest.split("?>").next().filter(|text| text.is_ascii()).unwrap_or_default();
    let label =
        declaration.split_once("encoding").and_then(|(_, rest)| rest.split(['"', '\'']).nth(1));
    let Some(label) = label.filter(|_| !bytes.is_ascii()) else { return Ok(None) };
    let encoding = Encoding::for_label(label.as_bytes())
        .with_context(|| format!("it declares the unknown encoding {label}; save it as UTF-8"))?;
    Ok(Some(encoding.output_encoding()))
}
