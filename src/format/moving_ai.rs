//! The `.map` files of the Moving AI benchmarks.

use super::FormatError;
use super::legend::Legend;
use super::text::{Text, excerpt};
use crate::decision::suggestion;
use crate::grid::{Grid, MAX_SIDE, Shape};

pub(super) struct MapFile {
    text: Text,
    pub shape: Shape,
    header_lines: usize,
}

impl MapFile {
    /// Reads the header only, so that a size past the limits is refused before anything is made.
    pub fn parse(file: &str, bytes: &[u8]) -> Result<Self, FormatError> {
        let text = Text::decode(file, bytes)?;
        let (mut width, mut height) = (None, None);
        let mut header = None;
        for (index, line) in text.filled_lines().enumerate() {
            let (key, value) = line
                .trim()
                .split_once(char::is_whitespace)
                .unwrap_or((line.trim(), ""));
            let value = value.trim_start();
            let side = match excerpt(key).to_ascii_lowercase().as_str() {
                "width" => &mut width,
                "height" => &mut height,
                "type" if value.eq_ignore_ascii_case("octile") => continue,
                "type" => {
                    return Err(text.error_in(
                        line,
                        format!("expected `type octile`, found `{}`", excerpt(line)),
                    ));
                }
                "map" if value.is_empty() => {
                    header = Some((index + 1, line));
                    break;
                }
                _ => {
                    let hint = suggestion(key, &["type", "height", "width", "map"]);
                    return Err(text.error_in(
                        key,
                        format!("`{}` is no header of a Moving AI map{hint}", excerpt(line)),
                    ));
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
        let (header_lines, last) =
            header.ok_or_else(|| text.error(text.content.len(), "the line `map` is missing"))?;
        let (width, height) = width
            .zip(height)
            .ok_or_else(|| text.error_in(last, "`width` and `height` must come before `map`"))?;
        let shape = Shape::new(width, height);
        shape.check().map_err(|cause| text.error_in(last, cause))?;
        Ok(Self {
            text,
            shape,
            header_lines,
        })
    }

    pub fn paint(&self, grid: &mut Grid, floor: u16, legend: &Legend) -> Result<(), FormatError> {
        let (text, height) = (&self.text, self.shape.height() as usize);
        let spaces_are_tiles = legend.0.contains_key(&' ');
        let all = text.content.lines().filter(|line| !line.is_empty());
        let mut filled = 0;
        let after_header = all.skip_while(|line| {
            filled += usize::from(!line.trim().is_empty());
            filled < self.header_lines
        });
        let rows = after_header
            .skip(1)
            .map(|row| if spaces_are_tiles { row } else { row.trim() });
        let mut rows = rows.filter(|row| !row.is_empty());
        for y in 0..height {
            let too_few = || {
                text.error(
                    text.content.len() - 1,
                    format!("the map ends after {y} rows, but its height is {height}"),
                )
            };
            let row = rows.next().ok_or_else(too_few)?;
            legend.paint(grid, floor, y, row).map_err(|fault| {
                let before: usize = row.chars().take(fault.column).map(char::len_utf8).sum();
                text.error_in(&row[before..], fault.cause)
            })?;
        }
        match rows.next() {
            Some(extra) => Err(text.error_in(
                extra,
                format!("the map has more rows than its height, {height}"),
            )),
            None => Ok(()),
        }
    }
}
