use std::collections::BTreeSet;

use super::{Footprint, Grid, GridError, Terrain, Tile, within};

const MAX_SIZE: u32 = 16;

/// How one kind of agent moves: its size, and its own view of the terrain.
#[derive(Clone, Debug, PartialEq)]
pub struct Mobility {
    pub(crate) size: u32,
    /// Sorted by letter. `None` forbids the letter.
    pub(crate) overrides: Vec<(char, Option<f64>)>,
}

impl Default for Mobility {
    fn default() -> Self {
        Self {
            size: 1,
            overrides: Vec::new(),
        }
    }
}

impl Mobility {
    /// Sets the width in tiles, from 1 to 16. Every tile under the agent must be open.
    ///
    /// On squares it covers `size` by `size` tiles around its own, with the odd row and column
    /// on the side of higher coordinates. On hexagons it covers those within `size / 2` steps.
    pub fn with_size(self, size: u32) -> Result<Self, GridError> {
        within("an agent's size", size.into(), 1.0, MAX_SIZE.into())?;
        Ok(Self { size, ..self })
    }

    /// Replaces the cost of a terrain letter. This opens terrain that blocks others.
    pub fn with_terrain_cost(self, letter: char, cost: f64) -> Result<Self, GridError> {
        Terrain::new(letter, cost)?;
        self.overriding(letter, Some(cost))
    }

    /// Treats a terrain letter as blocked.
    pub fn forbidding(self, letter: char) -> Result<Self, GridError> {
        self.overriding(letter, None)
    }

    fn overriding(mut self, letter: char, cost: Option<f64>) -> Result<Self, GridError> {
        let Err(place) = self.place_of(letter) else {
            return Err(GridError::DuplicateLetter(letter));
        };
        self.overrides.insert(place, (letter, cost));
        Ok(self)
    }

    fn place_of(&self, letter: char) -> Result<usize, usize> {
        self.overrides
            .binary_search_by_key(&letter, |&(letter, _)| letter)
    }

    /// The same after the builders' checks, for one whose fields were written by reflection.
    #[cfg(feature = "_plugin")]
    pub(crate) fn checked(&self) -> Result<Self, GridError> {
        let sized = Self::default().with_size(self.size)?;
        self.overrides
            .iter()
            .try_fold(sized, |mobility, &(letter, cost)| match cost {
                Some(cost) => mobility.with_terrain_cost(letter, cost),
                None => mobility.forbidding(letter),
            })
    }

    /// The width in tiles.
    pub fn size(&self) -> u32 {
        self.size
    }

    pub(crate) fn overrides(&self) -> &[(char, Option<f64>)] {
        &self.overrides
    }

    /// What the terrain of `tile` costs this agent, or `None` if it cannot stand there.
    #[inline]
    pub fn cost_on(&self, grid: &Grid, tile: Tile) -> Option<f64> {
        self.cost_avoiding(grid, tile, &BTreeSet::new())
    }

    #[inline]
    pub(super) fn cost_of(&self, terrain: Terrain) -> Option<f64> {
        self.place_of(terrain.letter())
            .map_or(terrain.cost(), |place| self.overrides[place].1)
    }

    /// The same as [`cost_on`](Self::cost_on), with more tiles closed.
    #[inline]
    pub(super) fn cost_avoiding(
        &self,
        grid: &Grid,
        tile: Tile,
        closed: &BTreeSet<Tile>,
    ) -> Option<f64> {
        let cost = |tile| {
            self.cost_of(grid.terrain(tile)?)
                .filter(|_| !closed.contains(&tile))
        };
        let under = || Footprint::new(tile, self.size, grid.shape().topology()).tiles();
        cost(tile).filter(|_| self.size == 1 || under().all(|other| cost(other).is_some()))
    }

    /// How many columns or rows away a wall can be and still be in the way.
    pub(crate) fn reach(&self) -> i32 {
        self.size as i32 / 2
    }
}
