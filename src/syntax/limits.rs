//! How much one file may hold. Each value costs far more in memory than on disk, so these are
//! counted before anything is parsed.

use toml_parser::lexer::TokenKind;

use super::{InputError, SourceFile};

/// The most of something that a file may hold.
struct Limit {
    most: usize,
    of: &'static str,
}

/// Each limit, with the bytes of which the file has one for each thing counted. The largest real
/// files have a few hundred thousand lines.
const ITEM_LIMITS: [(Limit, &[u8]); 4] = [
    (Limit { most: 4_000_000, of: "lines" }, b"\n"),
    (Limit { most: 2_000_000, of: "values" }, b",="),
    (Limit { most: 2_000_000, of: "tags" }, b"<"),
    (Limit { most: 1_000_000, of: "lists or tables" }, b"[{"),
];

/// No valid file of this size is past one of those: a value takes two bytes, and a list three.
const UNCOUNTED_BYTES: usize = 3_000_000;

/// JSON and XML take several lines for what is one entry in any other format.
const PLAIN_LINES: Limit = Limit { most: 1_000_000, of: "lines" };

/// Each key of a table may become a dependency.
const TABLE_KEYS: Limit = Limit { most: 250_000, of: "entries in one table" };

/// TOML's parser keeps every token, and takes a kilobyte for the smallest table.
const TOML_TOKENS: Limit = Limit { most: 3_000_000, of: "TOML tokens" };
const TOML_TABLES: Limit = Limit { most: 250_000, of: "TOML lists and tables" };

impl SourceFile {
    /// Fails if the file may hold more lines or values than any format is allowed.
    pub(crate) fn check_item_limit(&self) -> Result<(), InputError> {
        if self.text.len() > PLAIN_LINES.most && !self.text.trim_start().starts_with(['{', '<']) {
            self.check(&PLAIN_LINES, memchr::memchr_iter(b'\n', self.text.as_bytes()).count())?;
        }
        if self.text.len() <= UNCOUNTED_BYTES {
            return Ok(());
        }
        for (limit, bytes) in &ITEM_LIMITS {
            for &byte in *bytes {
                self.check(limit, memchr::memchr_iter(byte, self.text.as_bytes()).count())?;
            }
        }
        Ok(())
    }

    /// Fails if the file, taken as TOML, is past the lower limits of that format.
    pub(crate) fn check_toml_limits(&self) -> Result<(), InputError> {
        // A table takes two bytes at least.
        if self.text.len() <= 2 * TOML_TABLES.most {
            return Ok(());
        }
        let mut tables = 0;
        for (place, token) in toml_parser::Source::new(&self.text).lex().enumerate() {
            use TokenKind::{Dot, LeftCurlyBracket, LeftSquareBracket};
            tables +=
                usize::from(matches!(token.kind(), Dot | LeftCurlyBracket | LeftSquareBracket));
            self.check(&TOML_TOKENS, place)?;
            self.check(&TOML_TABLES, tables)?;
        }
        Ok(())
    }

    pub(crate) fn check_table_size(&self, keys: usize) -> Result<(), InputError> {
        self.check(&TABLE_KEYS, keys)
    }

    fn check(&self, &Limit { most, of }: &Limit, count: usize) -> Result<(), InputError> {
        if count > most {
            return Err(self.error(format!("it has more than the limit of {most} {of}")));
        }
        Ok(())
    }
}
