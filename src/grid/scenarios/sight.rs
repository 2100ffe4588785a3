use serde::{Deserialize, Serialize};

use crate::grid::map::{Grid, GridError, Tile, within};

/// Sight costs a line for each tile, so its work grows with the cube of the range.
const MAX_RANGE: f64 = 256.0;

/// What an agent sees from the tile that it stands on.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
#[must_use]
pub struct Sight {
    pub(crate) range: f64,
    pub(crate) through_walls: bool,
}

#[derive(Deserialize)]
#[serde(rename = "Sight", deny_unknown_fields)]
struct Unchecked {
    range: f64,
    #[serde(default)]
    through_walls: bool,
}

impl TryFrom<Unchecked> for Sight {
    type Error = GridError;

    fn try_from(saved: Unchecked) -> Result<Self, GridError> {
        Ok(Self {
            through_walls: saved.through_walls,
            ..Self::new(saved.range)?
        })
    }
}

impl Sight {
    /// Sees the tiles of its floor that are in line of sight and at most `range` tiles away.
    pub fn new(range: f64) -> Result<Self, GridError> {
        within("the range of sight", range, 0.0, MAX_RANGE)?;
        Ok(Self {
            range,
            through_walls: false,
        })
    }

    /// Needs no line of sight.
    pub fn through_walls(self) -> Self {
        Self {
            through_walls: true,
            ..self
        }
    }

    /// The range, in tiles.
    pub fn range(&self) -> f64 {
        self.range
    }

    /// Whether it needs no line of sight.
    pub fn is_through_walls(&self) -> bool {
        self.through_walls
    }

    /// Whether `to` is seen from `from`.
    pub fn sees(&self, grid: &Grid, from: Tile, to: Tile) -> bool {
        from.floor == to.floor
            && grid.shape().topology().distance(from, to) <= self.range
            && (self.through_walls || grid.sees(from, to))
    }
}
