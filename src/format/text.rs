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
    Err(FormatError::new(
        file,
        format!("the file is larger than the limit of {MAX_FILE_BYTES} bytes"),
    ))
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

impl Text {
    pub fn decode(file: &str, bytes: &[u8]) -> Result<Self, FormatError> {
        check_size(file, bytes.len() as u64)?;
        let (decoded, is_whole) = match bytes {
            [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => (String::new(), false),
            // Without a mark, the zero half of the first character gives UTF-16 away.
            [0xFF, 0xFE, ..] | [1..=255, 0, ..] => from_utf16(bytes, u16::from_le_bytes),
            [0xFE, 0xFF, ..] | [0, 1..=255, ..] => from_utf16(bytes, u16::from_be_bytes),
            _ => bytes
                .utf8_chunks()
                .next()
                .map_or((String::new(), true), |chunk| {
                    (chunk.valid().into(), chunk.invalid().is_empty())
                }),
        };
        let trimmed = decoded
            .trim_start_matches('\u{FEFF}')
            .trim_end_matches('\u{1A}');
        let content = trimmed.replace("\r\n", "\n").replace('\r', "\n");
        let mut text = Self {
            file: file.into(),
            content,
        };
        if !is_whole {
            return Err(text.error(
                text.content.len(),
                "this is neither UTF-8 nor UTF-16; save the file as UTF-8",
            ));
        }
        if text.content.trim().is_empty() {
            return Err(text.error(0, "the file is empty"));
        }
        if !text.content.ends_with('\n') {
            text.content.push('\n');
        }
        Ok(text)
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
        self.error(
            part.as_ptr()
                .addr()
                .saturating_sub(self.content.as_ptr().addr()),
            cause,
        )
    }

    pub fn filled_lines(&self) -> impl Iterator<Item = &str> {
        self.content.lines().filter(|line| !line.trim().is_empty())
    }
}

/// The text up to the first fault, and whether there was none.
fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> (String, bool) {
    let (pairs, odd) = bytes.as_chunks();
    let characters = char::decode_utf16(pairs.iter().map(|&pair| unit(pair)));
    let text: String = characters.map_while(Result::ok).collect();
    let is_whole = odd.is_empty() && text.encode_utf16().count() == pairs.len();
    (text, is_whole)
}

/// A piece of the user's text, cut short enough to quote.
pub(super) fn excerpt(text: &str) -> &str {
    &text[..text.floor_char_boundary(40)]
}
