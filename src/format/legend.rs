use std::collections::BTreeMap;

use crate::grid::{Grid, Terrain, Tile};

/// What each letter of a map stands for.
pub(super) struct Legend(pub BTreeMap<char, Terrain>);

impl Default for Legend {
    fn default() -> Self {
        let kinds = [
            (".GS", Terrain::GROUND),
            ("@OT#", Terrain::WALL),
            ("W", Terrain::GAP),
        ];
        let letters = kinds
            .iter()
            .flat_map(|(letters, kind)| letters.chars().map(|letter| kind.with_letter(letter)));
        Self(letters.map(|terrain| (terrain.letter(), terrain)).collect())
    }
}

/// What is wrong in a row, and at which of its letters.
pub(super) struct RowFault {
    pub column: usize,
    pub cause: String,
}

impl Legend {
    pub fn terrain(&self, letter: char) -> Result<Terrain, String> {
        self.0.get(&letter).copied().ok_or_else(|| {
            format!("unknown map letter {letter:?}; list it in a level's `terrain` or `blocked`")
        })
    }

    /// Writes one row of letters into the grid, whose width it must have.
    pub fn paint(&self, grid: &mut Grid, floor: u16, y: usize, row: &str) -> Result<(), RowFault> {
        let (width, found) = (grid.shape().width() as usize, row.chars().count());
        if found != width {
            return Err(RowFault {
                column: found.min(width),
                cause: format!("this row has {found} tiles, but the map is {width} wide"),
            });
        }
        let first: Tile = grid.shape().origin().offset(0, y as i32).on_floor(floor);
        for (column, letter) in row.chars().enumerate() {
            let fault = |cause| RowFault { column, cause };
            let terrain = self.terrain(letter).map_err(fault)?;
            grid.set_terrain(first.offset(column as i32, 0), terrain)
                .map_err(|cause| fault(cause.to_string()))?;
        }
        Ok(())
    }
}
