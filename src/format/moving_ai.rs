//! The `.map` files of the Moving AI benchmarks.

use super::FormatError;
use super::legend::Legend;
use super::text::{Text, excerpt};
use crate::decision::suggestion;
use crate::grid::{Grid, MAX_SIDE, Shape};

pub(super) struct MapFile {
    text: Text,
    pub shape: Shape,
    /// The offset of the end of the line `map`, after which the rows come.
    header_end: usize,
}

impl MapFile {
    /// Reads the header only, so that a size past the limits is refused before anything is made.
    pub fn parse(file: &str, bytes: &[u8]) -> Result<Self, FormatError> {
        let text = Text::decode(file, bytes)?;
        let (mut width, mut height) = (None, None);
        let mut map_line = None;
        for line in text.filled_lines() {
            let words = line.trim();
            let (key, value) = words.split_once(char::is_whitespace).unwrap_or((words, ""));
            let value = value.trim_start();
            let side = match excerpt(key).to_ascii_lowercase().as_str() {
                "width" => &mut width,
                "height" => &mut height,
                "type" if value.eq_ignore_ascii_case("octile") => continue,
                "type" => return Err(text.expected("`type octile`", line)),
                "map" if value.is_empty() => {
                    map_line = Some(line);
                    break;
                }
                _ => {
                    let hint = suggestion(key, &["type", "height", "width", "map"]);
                    let cause =
                        format!("`{}` is no header of a Moving AI map{hint}", excerpt(line));
                    return Err(text.error_in(key, cause));
                }
            };
            let typed = excerpt(value);
            let digits = value.strip_prefix(['+', '-']).unwrap_or(value);
            if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
                let cause = format!("the {key} must be a whole number, not `{typed}`");
                return Err(text.error_in(line, cause));
            }
            let Ok(length @ 1..=MAX_SIDE) = value.parse() else {
                let cause = format!("the {key} must be from 1 to {MAX_SIDE}, not {typed}");
                return Err(text.error_in(value, cause));
            };
            if side.replace(length).is_some() {
                return Err(text.error_in(key, format!("the {key} is given twice")));
            }
        }
        let last =
            map_line.ok_or_else(|| text.error(text.content.len(), "the line `map` is missing"))?;
        let (width, height) = width
            .zip(height)
            .ok_or_else(|| text.error_in(last, "`width` and `height` must come before `map`"))?;
        let shape = Shape::new(width, height);
        shape.check().map_err(|cause| text.error_in(last, cause))?;
        Ok(Self {
            header_end: text.offset_of(last) + last.len(),
            text,
            shape,
        })
    }

    pub fn paint(&self, grid: &mut Grid, floor: u16, legend: &Legend) -> Result<(), FormatError> {
        let (text, height) = (&self.text, self.shape.height() as usize);
        let spaces_are_tiles = legend.0.contains_key(&' ');
        let mut rows = text.content[self.header_end..]
            .lines()
            .map(|row| if spaces_are_tiles { row } else { row.trim() })
            .filter(|row| !row.is_empty());
        for y in 0..height {
            let Some(row) = rows.next() else {
                let cause = format!("the map ends after {y} rows, but its height is {height}");
                return Err(text.error(text.content.len() - 1, cause));
            };
            legend.paint(grid, floor, y, row).map_err(|fault| {
                let before: usize = row.chars().take(fault.column).map(char::len_utf8).sum();
                text.error_in(&row[before..], fault.cause)
            })?;
        }
        if let Some(extra) = rows.next() {
            let cause = format!("the map has more rows than its height, {height}");
            return Err(text.error_in(extra, cause));
        }
        Ok(())
    }
}
