//! Reads strict JSON one value at a time, and builds nothing that the caller does not ask for.
//!
//! It is for `package-lock.json`, the largest file that `check` meets. There it takes far fewer
//! instructions than serde_json, which steps through indentation a byte at a time.

use std::borrow::Cow;

use super::{InputError, MAX_DEPTH, SourceFile};

/// A place in a JSON text. Copy it to come back to a value later.
#[derive(Clone, Copy)]
pub(crate) struct JsonReader<'a> {
    text: &'a str,
    offset: usize,
    depth: usize,
    /// Whether an object or list has just been opened, so that no comma is due.
    is_first: bool,
}

/// Why reading stopped, and at which byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct JsonError {
    offset: usize,
    cause: Cause,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
enum Cause {
    #[error("invalid JSON: expected {0}")]
    Syntax(&'static str),
    #[error("invalid type: expected {0}")]
    Type(&'static str),
    #[error("it is nested deeper than the limit of {MAX_DEPTH} levels")]
    TooDeep,
    #[error("this key is there twice")]
    RepeatedKey,
}

impl JsonError {
    pub(crate) fn in_file(self, source: &SourceFile) -> InputError {
        match self.offset >= source.text.len() {
            true => source.cut_short("the JSON does not end"),
            false => source.error_at_byte(self.offset, self.cause),
        }
    }
}

pub(crate) type JsonResult<T> = Result<T, JsonError>;

impl<'a> JsonReader<'a> {
    pub(crate) fn new(text: &'a str) -> Self {
        Self { text, offset: 0, depth: 0, is_first: false }
    }

    /// Enters an object, whose keys [`Self::next_key`] then gives.
    pub(crate) fn open_object(&mut self) -> JsonResult<()> {
        self.expect_type(b'{', "an object")?;
        self.enter()
    }

    /// The next key, whose value must be read or skipped in turn. `None` leaves the object.
    #[inline]
    pub(crate) fn next_key(&mut self) -> JsonResult<Option<Cow<'a, str>>> {
        if !self.has_next(b'}')? {
            return Ok(None);
        }
        self.expect(b'"', "a key")?;
        let key = self.rest_of_string()?;
        self.expect(b':', "`:`")?;
        self.offset += 1;
        Ok(Some(key))
    }

    /// A string, borrowed from the text unless it has escapes.
    pub(crate) fn string(&mut self) -> JsonResult<Cow<'a, str>> {
        self.expect_type(b'"', "a string")?;
        self.rest_of_string()
    }

    pub(crate) fn is_at_string(&mut self) -> bool {
        self.peek() == b'"'
    }

    pub(crate) fn boolean(&mut self) -> JsonResult<bool> {
        match self.skip()? {
            "true" => Ok(true),
            "false" => Ok(false),
            _ => Err(JsonError { offset: self.offset - 1, cause: Cause::Type("true or false") }),
        }
    }

    /// Passes over the next value if it is `null`.
    pub(crate) fn take_null(&mut self) -> JsonResult<bool> {
        Ok(self.peek() == b'n' && self.skip()? == "null")
    }

    /// Passes over the next value if it is `[]`.
    pub(crate) fn take_empty_list(&mut self) -> bool {
        if self.peek() != b'[' {
            return false;
        }
        let mut inside = Self { offset: self.offset + 1, ..*self };
        let is_empty = inside.peek() == b']';
        if is_empty {
            self.offset = inside.offset + 1;
        }
        is_empty
    }

    /// Checks the next value and passes over it. Returns it as written.
    pub(crate) fn skip(&mut self) -> JsonResult<&'a str> {
        self.peek();
        let start = self.offset;
        self.skip_value()?;
        Ok(&self.text[start..self.offset])
    }

    #[inline(always)]
    fn skip_value(&mut self) -> JsonResult<()> {
        match self.peek() {
            b'"' => self.skip_string(),
            b'{' => self.skip_object(),
            b'[' => self.skip_list(),
            _ => self.skip_word(),
        }
    }

    fn skip_object(&mut self) -> JsonResult<()> {
        self.enter()?;
        while self.has_next(b'}')? {
            self.expect(b'"', "a key")?;
            self.skip_string()?;
            self.expect(b':', "`:`")?;
            self.offset += 1;
            self.skip_value()?;
        }
        Ok(())
    }

    fn skip_list(&mut self) -> JsonResult<()> {
        self.enter()?;
        while self.has_next(b']')? {
            self.skip_value()?;
        }
        Ok(())
    }

    #[inline(always)]
    fn skip_string(&mut self) -> JsonResult<()> {
        match self.end_of_plain_string() {
            Some(quote) => self.offset = quote + 1,
            None => drop(self.string_with_escapes()?),
        }
        Ok(())
    }

    /// Fails if anything follows the outermost value.
    pub(crate) fn finish(mut self) -> JsonResult<()> {
        self.peek();
        match self.offset == self.text.len() {
            true => Ok(()),
            false => Err(self.error(Cause::Syntax("the end of the file"))),
        }
    }

    /// The error for the key that was just read. Parsers differ on which of two values counts.
    pub(crate) fn repeated_key(&self) -> JsonError {
        JsonError { offset: self.offset - 1, cause: Cause::RepeatedKey }
    }

    fn error(&self, cause: Cause) -> JsonError {
        JsonError { offset: self.offset, cause }
    }

    #[inline(always)]
    fn expect(&mut self, byte: u8, name: &'static str) -> JsonResult<()> {
        if self.peek() == byte { Ok(()) } else { Err(self.error(Cause::Syntax(name))) }
    }

    /// Fails unless the next value starts with `first`. One that is not even JSON is named as that.
    #[inline]
    fn expect_type(&mut self, first: u8, name: &'static str) -> JsonResult<()> {
        if self.peek() == first {
            return Ok(());
        }
        let error = self.error(Cause::Type(name));
        self.skip().and(Err(error))
    }

    fn enter(&mut self) -> JsonResult<()> {
        if self.depth == MAX_DEPTH {
            return Err(self.error(Cause::TooDeep));
        }
        (self.offset, self.depth, self.is_first) = (self.offset + 1, self.depth + 1, true);
        Ok(())
    }

    /// Passes over the comma before the next item, or leaves the object or list at its `end`.
    #[inline(always)]
    fn has_next(&mut self, end: u8) -> JsonResult<bool> {
        let (next, is_first) = (self.peek(), std::mem::take(&mut self.is_first));
        if next == end {
            (self.offset, self.depth) = (self.offset + 1, self.depth - 1);
        } else if next == b',' && !is_first {
            self.offset += 1;
        } else if !is_first {
            return Err(self.error(Cause::Syntax("`,` or a closing bracket")));
        }
        Ok(next != end)
    }

    /// Passes over white space, and returns the byte after it; zero at the end of the text.
    #[inline(always)]
    fn peek(&mut self) -> u8 {
        let mut offset = self.offset;
        loop {
            let byte = self.text.as_bytes().get(offset).copied().unwrap_or(0);
            if byte > b' ' || !matches!(byte, b' ' | b'\n' | b'\t' | b'\r') {
                self.offset = offset;
                return byte;
            }
            let other_than_spaces = self.eight_bytes(offset + 1) ^ each_byte(b' ');
            offset += 1 + other_than_spaces.trailing_zeros() as usize / 8;
        }
    }

    /// Reads the string whose opening quote is next.
    #[inline(always)]
    fn rest_of_string(&mut self) -> JsonResult<Cow<'a, str>> {
        let Some(quote) = self.end_of_plain_string() else { return self.string_with_escapes() };
        let start = std::mem::replace(&mut self.offset, quote + 1) + 1;
        Ok(Cow::Borrowed(&self.text[start..quote]))
    }

    /// The closing quote of the string that is next, if it has no escapes.
    #[inline(always)]
    fn end_of_plain_string(&self) -> Option<usize> {
        let bytes = self.text.as_bytes();
        let mut end = self.offset + 1;
        for &eight in bytes.get(end..)?.as_chunks().0 {
            let marks = mark_string_ends(u64::from_le_bytes(eight));
            if marks != 0 {
                end += marks.trailing_zeros() as usize / 8;
                return (bytes[end] == b'"').then_some(end);
            }
            end += 8;
        }
        let stop = bytes[end..].iter().position(|byte| matches!(byte, b'"' | b'\\' | ..b' '))?;
        (bytes[end + stop] == b'"').then_some(end + stop)
    }

    #[cold]
    fn string_with_escapes(&mut self) -> JsonResult<Cow<'a, str>> {
        let rest = serde_json::Deserializer::from_str(&self.text[self.offset..]);
        let mut values = rest.into_iter::<String>();
        match values.next() {
            Some(Ok(string)) => {
                self.offset += values.byte_offset();
                Ok(Cow::Owned(string))
            }
            Some(Err(error)) if error.is_eof() => {
                Err(JsonError { offset: self.text.len(), cause: Cause::Syntax("`\"`") })
            }
            _ => Err(self.error(Cause::Syntax("a valid string"))),
        }
    }

    /// Passes over `true`, `false`, `null` or a number.
    fn skip_word(&mut self) -> JsonResult<()> {
        let rest = &self.text[self.offset..];
        let is_in_word = |byte: &u8| byte.is_ascii_alphanumeric() || b"+-.".contains(byte);
        let word = &rest[..rest.bytes().take_while(is_in_word).count()];
        if matches!(word, "true" | "false" | "null")
            || serde_json::from_str::<serde::de::IgnoredAny>(word).is_ok()
        {
            self.offset += word.len();
            return Ok(());
        }
        // A word that runs to the end of the text was cut short.
        let offset = if word == rest { self.text.len() } else { self.offset };
        Err(JsonError { offset, cause: Cause::Syntax("a value") })
    }

    /// The first is the lowest byte. Zero near the end of the text.
    #[inline(always)]
    fn eight_bytes(&self, offset: usize) -> u64 {
        let bytes = self.text.as_bytes().get(offset..).and_then(<[u8]>::first_chunk);
        bytes.map_or(0, |&bytes| u64::from_le_bytes(bytes))
    }
}

const fn each_byte(byte: u8) -> u64 {
    u64::from_ne_bytes([byte; 8])
}

/// Sets the top bit of the lowest byte that is a quote, a backslash or a control character, and of
/// no byte below it.
#[inline(always)]
const fn mark_string_ends(bytes: u64) -> u64 {
    let quotes = (bytes ^ each_byte(b'"')).wrapping_sub(each_byte(1));
    let backslashes = (bytes ^ each_byte(b'\\')).wrapping_sub(each_byte(1));
    let controls = bytes.wrapping_sub(each_byte(b' '));
    (quotes | backslashes | controls) & !bytes & each_byte(0x80)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_valid(text: &str) -> bool {
        let mut reader = JsonReader::new(text);
        reader.skip().is_ok() && reader.finish().is_ok()
    }

    #[test]
    fn accepts_what_serde_json_accepts_after_any_one_edit() {
        let sample = "{\n            \"a long key, é\": [1, -2.5e+3, true, null, [], {}],\n\
                      \t\"b\": {\"c\\n\\u00e9\": \"d\\\"\", \"\": false}\n}\n";
        assert!(is_valid(sample));
        for (offset, character) in sample.char_indices() {
            let (before, after) = (&sample[..offset], &sample[offset + character.len_utf8()..]);
            let inserts = ["", ",", ":", "\"", "\\", "{", "}", "[", "]", "0", "e", "\n", "\0", "é"];
            let replaced = inserts.map(|insert| format!("{before}{insert}{after}"));
            let added = inserts.map(|insert| format!("{before}{insert}{character}{after}"));
            for text in replaced.iter().chain(&added).map(String::as_str).chain([before]) {
                let expected = serde_json::from_str::<serde_json::Value>(text).is_ok();
                assert_eq!(is_valid(text), expected, "{text:?}");
            }
        }
    }

    #[test]
    fn strings_are_borrowed_unless_they_have_escapes() {
        let mut reader = JsonReader::new(r#"{"pl\u0061in": "a€ string over eight bytes"}"#);
        reader.open_object().unwrap();
        assert!(matches!(reader.next_key(), Ok(Some(Cow::Owned(key))) if key == "plain"));
        assert!(matches!(reader.string(), Ok(Cow::Borrowed("a€ string over eight bytes"))));
        assert_eq!(reader.next_key(), Ok(None));
    }
}
