use std::num::IntErrorKind::{NegOverflow, PosOverflow};
use std::num::ParseIntError;
use std::path::Path;

use super::FormatError;
use super::text::{Text, excerpt};
use crate::grid::Tile;

const COLUMNS: &str = "bucket, map, width, height, start x, start y, goal x, goal y, length";

/// One line of a Moving AI `.scen` file.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct BenchmarkQuery {
    /// Where the path starts.
    pub start: Tile,
    /// Where it ends.
    pub goal: Tile,
    /// The published length of the shortest path.
    pub length: f64,
}

impl BenchmarkQuery {
    /// Reads a file from disk.
    pub fn load_all(path: impl AsRef<Path>) -> Result<Vec<Self>, FormatError> {
        let (name, bytes) = super::text::read(path.as_ref())?;
        Self::from_scen(&name, bytes)
    }

    /// Reads the contents of a file. `name` is for messages. The map that it names is not used.
    pub fn from_scen(name: &str, bytes: impl AsRef<[u8]>) -> Result<Vec<Self>, FormatError> {
        let text = Text::decode(name, bytes.as_ref())?;
        let mut lines = text.filled_lines().map(str::trim).peekable();
        let is_version = |line: &&str| {
            line.get(..7)
                .is_some_and(|word| word.eq_ignore_ascii_case("version"))
        };
        if let Some(line) = lines.next_if(is_version)
            && line[7..].trim().parse() != Ok(1.0)
        {
            return Err(text.error_in(
                line,
                format!("expected `version 1`, found `{}`", excerpt(line)),
            ));
        }
        lines.map(|line| Self::from_line(&text, line)).collect()
    }

    fn from_line(text: &Text, line: &str) -> Result<Self, FormatError> {
        // With tabs between the columns, the map's name may hold anything. Without, it may still
        // hold spaces, but then its last word must not pass for a column.
        let is_tabbed = line.matches('\t').count() >= 8;
        let parts = line.split(|letter: char| {
            if is_tabbed {
                letter == '\t'
            } else {
                letter.is_whitespace()
            }
        });
        let columns: Vec<&str> = parts
            .map(str::trim)
            .filter(|part| !part.is_empty())
            .collect();
        let wrong_count = || {
            text.error_in(
                line,
                format!("expected 9 columns ({COLUMNS}), found {}", columns.len()),
            )
        };
        let [_, .., map, _, _, start_x, start_y, goal_x, goal_y, length] = columns[..] else {
            return Err(wrong_count());
        };
        if columns.len() > 9 && (is_tabbed || map.parse::<f64>().is_ok()) {
            return Err(wrong_count());
        }
        let expected =
            |what, part| text.error_in(part, format!("expected {what}, found `{}`", excerpt(part)));
        let whole = |part| {
            str::parse(part).map_err(|error: ParseIntError| match error.kind() {
                PosOverflow | NegOverflow => {
                    expected("a whole number from -2147483648 to 2147483647", part)
                }
                _ => expected("a whole number", part),
            })
        };
        Ok(Self {
            start: Tile::new(whole(start_x)?, whole(start_y)?),
            goal: Tile::new(whole(goal_x)?, whole(goal_y)?),
            length: length.parse().map_err(|_| expected("a length", length))?,
        })
    }
}
