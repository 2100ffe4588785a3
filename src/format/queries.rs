use std::num::IntErrorKind::{NegOverflow, PosOverflow};
use std::num::ParseIntError;
use std::path::Path;

use super::FormatError;
use super::text::Text;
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
            return Err(text.expected("`version 1`", line));
        }
        lines.map(|line| Self::from_line(&text, line)).collect()
    }

    fn from_line(text: &Text, line: &str) -> Result<Self, FormatError> {
        // With tabs between the columns, the map's name may hold anything. Without, it may still
        // hold spaces, but then its last word must not pass for a column.
        let is_tabbed = line.matches('\t').count() >= 8;
        let columns: Vec<&str> = if is_tabbed {
            let parts = line.split('\t').map(str::trim);
            parts.filter(|part| !part.is_empty()).collect()
        } else {
            line.split_whitespace().collect()
        };
        let wrong_count = || {
            let cause = format!("expected 9 columns ({COLUMNS}), found {}", columns.len());
            text.error_in(line, cause)
        };
        let [_, .., map, _, _, start_x, start_y, goal_x, goal_y, length] = columns[..] else {
            return Err(wrong_count());
        };
        if columns.len() > 9 && (is_tabbed || map.parse::<f64>().is_ok()) {
            return Err(wrong_count());
        }
        let whole = |part| {
            str::parse(part).map_err(|error: ParseIntError| match error.kind() {
                PosOverflow | NegOverflow => {
                    text.expected("a whole number from -2147483648 to 2147483647", part)
                }
                _ => text.expected("a whole number", part),
            })
        };
        Ok(Self {
            start: Tile::new(whole(start_x)?, whole(start_y)?),
            goal: Tile::new(whole(goal_x)?, whole(goal_y)?),
            length: length
                .parse()
                .map_err(|_| text.expected("a length", length))?,
        })
    }
}
