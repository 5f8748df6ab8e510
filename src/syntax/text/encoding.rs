//! Works out how a file was encoded, and converts both ways.

use anyhow::{Context, anyhow, ensure};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

#[derive(Clone, Copy)]
pub(crate) struct Saved {
    form: Form,
    /// The byte-order mark, if there is one.
    mark: &'static [u8],
}

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Named(&'static Encoding),
    Utf32 { little_endian: bool },
}

impl Saved {
    pub(crate) fn detect(bytes: &[u8]) -> anyhow::Result<Self> {
        let (form, mark): (_, &[u8]) = match bytes {
            [0xff, 0xfe, 0, 0, ..] => (Form::Utf32 { little_endian: true }, b"\xff\xfe\0\0"),
            [0, 0, 0xfe, 0xff, ..] => (Form::Utf32 { little_endian: false }, b"\0\0\xfe\xff"),
            [0xef, 0xbb, 0xbf, ..] => (Form::Named(UTF_8), b"\xef\xbb\xbf"),
            [0xff, 0xfe, ..] => (Form::Named(UTF_16LE), b"\xff\xfe"),
            [0xfe, 0xff, ..] => (Form::Named(UTF_16BE), b"\xfe\xff"),
            [1..=0x7f, 0, 1..=0x7f, 0, ..] => (Form::Named(UTF_16LE), b""),
            [0, 1..=0x7f, 0, 1..=0x7f, ..] => (Form::Named(UTF_16BE), b""),
            _ => (Form::Named(declared(bytes)?.unwrap_or(UTF_8)), b""),
        };
        Ok(Self { form, mark })
    }

    /// Windows-1252 gives every byte a character, so a rewrite keeps any code page intact.
    pub(crate) fn or_code_page(self, bytes: &[u8]) -> Self {
        let legacy =
            self.form == Form::Named(UTF_8) && Encoding::utf8_valid_up_to(bytes) < bytes.len();
        if legacy { Self { form: Form::Named(WINDOWS_1252), ..self } } else { self }
    }

    pub(crate) fn decode(self, mut bytes: Vec<u8>) -> anyhow::Result<String> {
        bytes.drain(..self.mark.len());
        let text = match self.form {
            Form::Named(encoding) if encoding == UTF_8 => {
                String::from_utf8(bytes).map_err(|error| {
                    let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
                    let line = memchr::memchr_iter(b'\n', valid).count() + 1;
                    anyhow!(
                        "line {line} is not UTF-8 and the file names no encoding; save it as UTF-8"
                    )
                })?
            }
            Form::Named(encoding) => encoding
                .decode_without_bom_handling_and_without_replacement(&bytes)
                .with_context(|| format!("it is not valid {}; is it cut short?", encoding.name()))?
                .into_owned(),
            Form::Utf32 { little_endian } => {
                let number = if little_endian { u32::from_le_bytes } else { u32::from_be_bytes };
                let chars = bytes.chunks(4).map(|it| char::from_u32(number(it.try_into().ok()?)));
                chars.collect::<Option<_>>().context("it is not valid UTF-32")?
            }
        };
        ensure!(
            memchr::memchr(0, text.as_bytes()).is_none(),
            "it has NUL bytes, so it is binary or mixes encodings; save it as UTF-8"
        );
        Ok(text)
    }

    pub(crate) fn encode(self, text: &str) -> anyhow::Result<Vec<u8>> {
        let mut bytes = self.mark.to_vec();
        match self.form {
            Form::Named(encoding) if encoding == UTF_16LE => {
                bytes.extend(text.encode_utf16().flat_map(u16::to_le_bytes));
            }
            Form::Named(encoding) if encoding == UTF_16BE => {
                bytes.extend(text.encode_utf16().flat_map(u16::to_be_bytes));
            }
            Form::Named(encoding) => {
                let (encoded, _, lossy) = encoding.encode(text);
                ensure!(!lossy, "the new text cannot be written in {}", encoding.name());
                bytes.extend_from_slice(&encoded);
            }
            Form::Utf32 { little_endian } => {
                let unit = if little_endian { u32::to_le_bytes } else { u32::to_be_bytes };
                bytes.extend(text.chars().flat_map(|it| unit(it.into())));
            }
        }
        Ok(bytes)
    }
}

/// The encoding in an XML declaration. One that can be read as ASCII is not really UTF-16.
fn declared(bytes: &[u8]) -> anyhow::Result<Option<&'static Encoding>> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let declaration = head.trim_start().strip_prefix("<?xml").and_then(|it| it.split("?>").next());
    // Among other bytes, what looks like the word may be half of a character.
    let label = declaration
        .filter(|it| it.is_ascii())
        .and_then(|it| it.split_once("encoding")?.1.split(['"', '\'']).nth(1));
    let Some(label) = label.filter(|_| !bytes.is_ascii()) else { return Ok(None) };
    let encoding = Encoding::for_label(label.as_bytes())
        .with_context(|| format!("it declares the unknown encoding {label}; save it as UTF-8"))?;
    Ok(Some(encoding.output_encoding()))
}
