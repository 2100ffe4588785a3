use std::collections::BTreeMap;
use std::sync::Arc;

use crate::grid::map::{GridError, IMPASSABLE, MAX_COST, Tile, within};

const SIDE: i32 = 16;
type Block = [f64; (SIDE * SIDE) as usize];

/// Costs that one scenario adds tile by tile. Clones share their data until one is edited.
#[derive(Clone, Default, PartialEq)]
pub struct TileCosts {
    /// By first tile. No block is all zeros.
    blocks: Arc<BTreeMap<Tile, Arc<Block>>>,
}

fn address(tile: Tile) -> (Tile, usize) {
    let (x, y) = (tile.x.rem_euclid(SIDE), tile.y.rem_euclid(SIDE));
    (tile.offset(-x, -y), (y * SIDE + x) as usize)
}

impl TileCosts {
    /// Sets what `tile` costs on top of terrain and threats. 0 clears it.
    pub fn set(&mut self, tile: impl Into<Tile>, cost: f64) -> Result<(), GridError> {
        within("a tile cost", cost, 0.0, MAX_COST)?;
        self.store(tile.into(), cost);
        Ok(())
    }

    /// Gives `tile` the cost [`IMPASSABLE`].
    pub fn set_impassable(&mut self, tile: impl Into<Tile>) {
        self.store(tile.into(), IMPASSABLE);
    }

    fn store(&mut self, tile: Tile, cost: f64) {
        if self.get(tile) == cost {
            return;
        }
        let (corner, slot) = address(tile);
        let blocks = Arc::make_mut(&mut self.blocks);
        let block = Arc::make_mut(blocks.entry(corner).or_insert_with(|| Arc::new([0.0; _])));
        block[slot] = cost;
        if cost == 0.0 && block.iter().all(|&cost| cost == 0.0) {
            blocks.remove(&corner);
        }
    }

    /// What was set for `tile`, or 0.
    pub fn get(&self, tile: impl Into<Tile>) -> f64 {
        let (corner, slot) = address(tile.into());
        self.blocks.get(&corner).map_or(0.0, |block| block[slot])
    }

    /// The tiles that have a cost.
    pub fn iter(&self) -> impl Iterator<Item = (Tile, f64)> {
        self.blocks
            .iter()
            .flat_map(|(&corner, block)| entries(corner, block))
    }

    /// The tiles that have a cost in or near a square no larger than a block.
    pub(crate) fn around(&self, low: Tile) -> impl Iterator<Item = (Tile, f64)> {
        let first = address(low).0;
        let ends = |from: i32, to: i32| if from == to { &[0][..] } else { &[0, SIDE] };
        let rows = ends(first.y, low.y).iter();
        rows.flat_map(move |&y| {
            ends(first.x, low.x)
                .iter()
                .map(move |&x| first.offset(x, y))
        })
        .filter_map(|corner| Some(entries(corner, self.blocks.get(&corner)?)))
        .flatten()
    }

    /// Rectangles that hold every tile which may differ in `other`.
    pub(crate) fn differences<'a>(
        &'a self,
        other: &'a Self,
    ) -> impl Iterator<Item = (Tile, Tile)> + 'a {
        let only_in = |a: &'a Self, b: &'a Self| {
            let count = if Arc::ptr_eq(&a.blocks, &b.blocks) {
                0
            } else {
                a.blocks.len()
            };
            a.blocks.iter().take(count).filter(|(corner, block)| {
                b.blocks
                    .get(corner)
                    .is_none_or(|twin| !Arc::ptr_eq(block, twin))
            })
        };
        let corners = only_in(self, other).chain(only_in(other, self));
        corners.map(|(&corner, _)| (corner, corner.offset(SIDE - 1, SIDE - 1)))
    }
}

fn entries(corner: Tile, block: &Block) -> impl Iterator<Item = (Tile, f64)> {
    let set = (0..).zip(block).filter(|&(_, &cost)| cost != 0.0);
    set.map(move |(slot, &cost)| (corner.offset(slot % SIDE, slot / SIDE), cost))
}

impl std::fmt::Debug for TileCosts {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_map().entries(self.iter()).finish()
    }
}
