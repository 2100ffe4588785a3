//! The one place where bytes become text.

use std::io::Read;
use std::path::Path;

use super::{FormatError, MAX_FILE_BYTES};

/// The decoded contents of a file, with `\n` ending every line.
#[derive(Debug)]
pub(super) struct Text {
    pub file: String,
    pub content: String,
}

fn check_size(file: &str, bytes: u64) -> Result<(), FormatError> {
    if bytes <= MAX_FILE_BYTES {
        return Ok(());
    }
    let cause = format!("the file is larger than the limit of {MAX_FILE_BYTES} bytes");
    Err(FormatError::new(file, cause))
}

/// Reads a file, refusing one past the limit before it is loaded.
pub(super) fn read(path: &Path) -> Result<(String, Vec<u8>), FormatError> {
    let name = path.display().to_string();
    let unreadable = |error| FormatError::unreadable(&name, error);
    let file = std::fs::File::open(path).map_err(unreadable)?;
    check_size(&name, file.metadata().map_err(unreadable)?.len())?;
    let mut bytes = Vec::new();
    file.take(MAX_FILE_BYTES + 1)
        .read_to_end(&mut bytes)
        .map_err(unreadable)?;
    Ok((name, bytes))
}

/// Stands for bytes that could not be decoded. Unicode keeps it free for such a use.
const UNDECODED: char = '\u{FFFF}';

impl Text {
    /// For a format with no comments.
    pub fn decode(file: &str, bytes: &[u8]) -> Result<Self, FormatError> {
        Self::decode_with_comments(file, bytes, |content, letter| content.find(letter))
    }

    /// A comment may hold any bytes. `find` gives the offset of a letter outside comments.
    pub fn decode_with_comments(
        file: &str,
        bytes: &[u8],
        find: impl FnOnce(&str, char) -> Option<usize>,
    ) -> Result<Self, FormatError> {
        check_size(file, bytes.len() as u64)?;
        let decoded = match bytes {
            [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => Err(UNDECODED.into()),
            // Without a mark, the zero half of the first character gives UTF-16 away.
            [0xFF, 0xFE, ..] | [1..=255, 0, ..] => from_utf16(bytes, u16::from_le_bytes),
            [0xFE, 0xFF, ..] | [0, 1..=255, ..] => from_utf16(bytes, u16::from_be_bytes),
            _ => from_utf8(bytes),
        };
        let (Ok(content) | Err(content)) = &decoded;
        let trimmed = content
            .trim_start_matches('\u{FEFF}')
            .trim_end_matches('\u{1A}');
        let mut text = Self {
            file: file.into(),
            content: trimmed.replace("\r\n", "\n").replace('\r', "\n"),
        };
        if decoded.is_err() {
            if let Some(offset) = find(&text.content, UNDECODED) {
                let cause = "this is neither UTF-8 nor UTF-16; save the file as UTF-8";
                return Err(text.error(offset, cause));
            }
            // XML forbids the stand-in, even in a comment.
            text.content = text.content.replace(UNDECODED, "?");
        }
        if text.content.trim().is_empty() {
            return Err(text.error(0, "the file is empty"));
        }
        if !text.content.ends_with('\n') {
            text.content.push('\n');
        }
        Ok(text)
    }

    /// The byte offset of a line and a column in characters, both from 1.
    pub fn offset(&self, line: usize, column: usize) -> usize {
        let lines = self.content.split_inclusive('\n');
        let start: usize = lines.take(line.saturating_sub(1)).map(str::len).sum();
        let letters = self.content[start..].chars().take(column.saturating_sub(1));
        start + letters.map(char::len_utf8).sum::<usize>()
    }

    /// The byte offset of `part`, which is a slice of the content.
    pub fn offset_of(&self, part: &str) -> usize {
        let start = self.content.as_ptr().addr();
        part.as_ptr().addr().saturating_sub(start)
    }

    /// An error at a byte offset.
    pub fn error(&self, offset: usize, cause: impl ToString) -> FormatError {
        let before = &self.content[..self.content.floor_char_boundary(offset)];
        let last_line = before.rsplit('\n').next().unwrap_or_default();
        FormatError::new(&self.file, cause).at(
            before.matches('\n').count() + 1,
            last_line.chars().count() + 1,
        )
    }

    /// An error at `part`, which is a slice of the content.
    pub fn error_in(&self, part: &str, cause: impl ToString) -> FormatError {
        self.error(self.offset_of(part), cause)
    }

    /// The error for a `part` of the content that should have been `what`.
    pub fn expected(&self, what: &str, part: &str) -> FormatError {
        self.error_in(part, format!("expected {what}, found `{}`", excerpt(part)))
    }

    pub fn filled_lines(&self) -> impl Iterator<Item = &str> {
        self.content.lines().filter(|line| !line.trim().is_empty())
    }
}

/// The error is the text with `UNDECODED` for each fault.
fn from_utf8(bytes: &[u8]) -> Result<String, String> {
    let mut text = String::with_capacity(bytes.len());
    let mut is_whole = true;
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        if !chunk.invalid().is_empty() {
            text.push(UNDECODED);
            is_whole = false;
        }
    }
    if is_whole { Ok(text) } else { Err(text) }
}

/// The error is the text with `UNDECODED` for each fault.
fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, odd) = bytes.as_chunks();
    let letters = || char::decode_utf16(pairs.iter().map(|&pair| unit(pair)));
    match letters().collect() {
        Ok(text) if odd.is_empty() => Ok(text),
        _ => Err(letters()
            .map(|letter| letter.unwrap_or(UNDECODED))
            .chain(odd.iter().map(|_| UNDECODED))
            .collect()),
    }
}

/// A piece of the user's text, cut short enough to quote.
pub(super) fn excerpt(text: &str) -> &str {
    &text[..text.floor_char_boundary(40)]
}
