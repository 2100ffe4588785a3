//! Every tile that [`Sight::sees`] from one place, in time that grows only with their number.

use super::Sight;
use crate::grid::map::{Grid, Terrain, Tile, Topology};

/// A fraction with a denominator of 0 or more. With 0 it is infinite.
#[derive(Clone, Copy)]
struct Slope(i32, i32);

impl Slope {
    fn is_below(self, other: Self) -> bool {
        self.0 * other.1 < other.0 * self.1
    }

    fn max(self, other: Self) -> Self {
        if self.is_below(other) { other } else { self }
    }

    fn min(self, other: Self) -> Self {
        if self.is_below(other) { self } else { other }
    }

    /// The row in which a line of this slope crosses a column, rounded as `Topology::line` does.
    fn row_at(self, column: i32) -> i32 {
        (2 * self.0 * column + self.1) / (2 * self.1)
    }
}

/// The slopes from `low` up to but not including `high`.
#[derive(Clone, Copy)]
struct Wedge {
    low: Slope,
    high: Slope,
}

impl Sight {
    /// How many columns or rows away it can see.
    pub(crate) fn reach(&self, topology: Topology) -> i32 {
        topology.reach(self.range())
    }

    /// About what [`Self::for_each_seen`] costs, in units of work.
    pub(crate) fn work(&self, topology: Topology) -> u64 {
        let side = 2 * self.reach(topology) as u64 + 1;
        match topology {
            Topology::Hex(_) if !self.is_through_walls() => side * side * (1 + side / 4),
            _ => side * side,
        }
    }

    /// Visits the tiles of the map that are seen from `from`, some of them twice.
    pub(crate) fn for_each_seen(&self, grid: &Grid, from: Tile, mut visit: impl FnMut(Tile)) {
        let (shape, topology) = (grid.shape(), grid.shape().topology());
        let reach = self.reach(topology);
        let is_hex = matches!(topology, Topology::Hex(_));
        if is_hex || self.is_through_walls() || grid.covered.contains_key(&from) {
            let around = |reach: i32| {
                (-reach..=reach).flat_map(move |y| (-reach..=reach).map(move |x| from.offset(x, y)))
            };
            let is_wall = |tile| grid.terrain(tile).is_some_and(Terrain::blocks_sight);
            // With no wall near, no line needs to be walked.
            let mut sight = *self;
            sight.through_walls = self.through_walls || !around(reach + 1).any(is_wall);
            around(reach)
                .filter(|&tile| shape.contains(tile) && sight.sees(grid, from, tile))
                .for_each(visit);
            return;
        }
        if shape.contains(from) {
            visit(from);
        }
        for (x, y) in [(1, 1), (-1, 1), (1, -1), (-1, -1)] {
            self.cast(grid, |i, j| from.offset(x * i, y * j), &mut visit);
            self.cast(grid, |i, j| from.offset(x * j, y * i), &mut visit);
        }
        // A cast stops at the face of an obstacle, but all of that is seen.
        let rows = from.offset(-reach, -reach)..=from.offset(reach, reach);
        let built = grid.covered.range(rows).map(|(&tile, _)| tile);
        let seen = built.filter(|&tile| self.sees(grid, from, tile));
        seen.for_each(visit);
    }

    /// Shadowcasting in one octant. A line passes through the tile at `(column, row)` exactly if
    /// its slope is from `(row - ½) / column` up to `(row + ½) / column`, so whole numbers give
    /// the same answer as walking each line.
    fn cast(&self, grid: &Grid, tile_at: impl Fn(i32, i32) -> Tile, visit: &mut impl FnMut(Tile)) {
        let is_wall = |column, row| {
            grid.terrain(tile_at(column, row))
                .is_some_and(Terrain::blocks_sight)
        };
        let mut open = smallvec::SmallVec::<[Wedge; 8]>::new();
        open.push(Wedge {
            low: Slope(0, 1),
            high: Slope(2, 1),
        });
        let mut rim = self.range() as i32;
        for column in 1..=self.range() as i32 {
            while f64::from(column * column + rim * rim).sqrt() > self.range() {
                rim -= 1;
            }
            for wedge in std::mem::take(&mut open) {
                let last = wedge.high.row_at(column).min(column).min(rim);
                for row in wedge.low.row_at(column)..=last {
                    let mut low = wedge.low.max(Slope(2 * row - 1, 2 * column));
                    let high = wedge.high.min(Slope(2 * row + 1, 2 * column));
                    if row > 0 && is_wall(column, row - 1) && is_wall(column - 1, row) {
                        // The lines that enter diagonally would slip between two walls.
                        low = low.max(Slope(2 * row - 1, 2 * column - 2));
                    }
                    let (tile, centre) = (tile_at(column, row), Slope(row, column));
                    let terrain = grid.terrain(tile);
                    if terrain.is_some() && !centre.is_below(low) && centre.is_below(high) {
                        visit(tile);
                    }
                    if low.is_below(high) && !terrain.is_some_and(Terrain::blocks_sight) {
                        match open.last_mut() {
                            Some(before) if !before.high.is_below(low) => before.high = high,
                            _ => open.push(Wedge { low, high }),
                        }
                    }
                }
            }
        }
    }
}
