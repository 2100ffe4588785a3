use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::grid::map::Tile;

/// The floor, row and column of a square of 16 by 16 tiles.
type Square = (u16, i32, i32);
/// One bit for each tile of a square.
type Rows = [u16; 16];

/// A set of tiles, whose memory follows what it holds and not the size of the map.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "Vec<(Square, Rows)>", into = "Vec<(Square, Rows)>")]
pub(super) struct TileSet(BTreeMap<Square, Rows>);

fn square_of(tile: Tile) -> Square {
    (tile.floor, tile.y >> 4, tile.x >> 4)
}

fn holds(rows: &Rows, tile: Tile) -> bool {
    rows[(tile.y & 15) as usize] >> (tile.x & 15) & 1 == 1
}

impl TileSet {
    pub fn insert(&mut self, tile: Tile) {
        self.0.entry(square_of(tile)).or_default()[(tile.y & 15) as usize] |= 1 << (tile.x & 15);
    }

    pub fn contains(&self, tile: Tile) -> bool {
        let rows = self.0.get(&square_of(tile));
        rows.is_some_and(|rows| holds(rows, tile))
    }

    pub fn add_all(&mut self, other: &Self) {
        for (&square, added) in &other.0 {
            let rows = self.0.entry(square).or_default();
            for (row, added) in rows.iter_mut().zip(added) {
                *row |= added;
            }
        }
    }

    /// The tiles of the set that have a cost.
    #[cfg(feature = "_plugin")]
    pub fn costs_within<'a>(
        &'a self,
        costs: &'a crate::grid::scenarios::TileCosts,
    ) -> impl Iterator<Item = (Tile, f64)> {
        let blocks = costs.blocks();
        let shared = blocks
            .filter_map(|(corner, block)| Some((corner, block, self.0.get(&square_of(corner))?)));
        shared.flat_map(|(corner, block, rows)| {
            crate::grid::scenarios::tile_costs::entries(corner, block)
                .filter(|&(tile, _)| holds(rows, tile))
        })
    }

    pub fn square_count(&self) -> usize {
        self.0.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = Tile> {
        self.0.iter().flat_map(|(&(floor, y, x), rows)| {
            let corner = Tile::new(x << 4, y << 4).on_floor(floor);
            (0..).zip(rows).flat_map(move |(y, &row)| {
                let columns = (0..16).filter(move |x| row >> x & 1 == 1);
                columns.map(move |x| corner.offset(x, y))
            })
        })
    }
}

impl From<Vec<(Square, Rows)>> for TileSet {
    fn from(squares: Vec<(Square, Rows)>) -> Self {
        Self(squares.into_iter().collect())
    }
}

impl From<TileSet> for Vec<(Square, Rows)> {
    fn from(set: TileSet) -> Self {
        set.0.into_iter().collect()
    }
}
