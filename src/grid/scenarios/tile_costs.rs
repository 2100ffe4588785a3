use std::collections::BTreeMap;
use std::sync::Arc;

use crate::grid::map::{GridError, IMPASSABLE, MAX_COST, Tile, within};

pub(super) const SIDE: i32 = 16;
pub(super) type Block = [f64; (SIDE * SIDE) as usize];

/// Costs that one scenario adds tile by tile. Clones share their data until one is edited.
#[derive(Clone, Default, PartialEq)]
pub struct TileCosts {
    /// By first tile. No block is all zeros.
    blocks: Arc<BTreeMap<Tile, Arc<Block>>>,
}

/// The first tile of the block that holds `tile`, and its slot there.
pub(super) fn address(tile: Tile) -> (Tile, usize) {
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

    pub(super) fn store(&mut self, tile: Tile, cost: f64) {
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

    #[cfg(feature = "_plugin")]
    pub(crate) fn block_count(&self) -> usize {
        self.blocks.len()
    }

    #[cfg(feature = "_plugin")]
    pub(super) fn blocks(&self) -> impl Iterator<Item = (Tile, &Block)> {
        self.blocks
            .iter()
            .map(|(&corner, block)| (corner, &**block))
    }

    /// Replaces the whole block that begins at `corner`.
    pub(super) fn set_block(&mut self, corner: Tile, block: Block) {
        if block.iter().all(|&cost| cost == 0.0) {
            if self.blocks.contains_key(&corner) {
                Arc::make_mut(&mut self.blocks).remove(&corner);
            }
        } else if self.blocks.get(&corner).is_none_or(|old| **old != block) {
            Arc::make_mut(&mut self.blocks).insert(corner, Arc::new(block));
        }
    }

    /// These costs and `other`'s, and how many blocks had to be added up.
    pub(crate) fn plus(&self, other: &Self) -> (Self, usize) {
        let (mut sum, mut overlaps) = (self.clone(), 0);
        for (&corner, block) in other.blocks.iter() {
            let entry = Arc::make_mut(&mut sum.blocks).entry(corner);
            entry
                .and_modify(|own| {
                    overlaps += 1;
                    for (own, other) in Arc::make_mut(own).iter_mut().zip(block.iter()) {
                        *own = (*own + other).min(own.max(*other).max(MAX_COST));
                    }
                })
                .or_insert_with(|| block.clone());
        }
        (sum, overlaps)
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

    /// The tiles that have a cost in a rectangle, given with both ends.
    pub(crate) fn within(&self, low: Tile, high: Tile) -> impl Iterator<Item = (Tile, f64)> {
        let (first, side) = (address(low).0, SIDE as usize);
        let rows = (first.y..=high.y).step_by(side);
        let columns = (first.x..=high.x).step_by(side);
        rows.take_while(|_| !self.blocks.is_empty())
            .flat_map(move |y| columns.clone().map(move |x| Tile { x, y, ..low }))
            .filter_map(|corner| Some(entries(corner, self.blocks.get(&corner)?)))
            .flatten()
            .filter(move |(at, _)| {
                (low.x..=high.x).contains(&at.x) && (low.y..=high.y).contains(&at.y)
            })
    }

    /// Rectangles that hold every tile which may differ in `other`.
    pub(crate) fn differences<'a>(
        &'a self,
        other: &'a Self,
    ) -> impl Iterator<Item = (Tile, Tile)> + 'a {
        let only_in = |a: &'a Self, b: &'a Self| {
            let is_shared = Arc::ptr_eq(&a.blocks, &b.blocks);
            let count = if is_shared { 0 } else { a.blocks.len() };
            a.blocks.iter().take(count).filter(|(corner, block)| {
                b.blocks
                    .get(corner)
                    .is_none_or(|twin| !Arc::ptr_eq(block, twin) && block != &twin)
            })
        };
        let corners = only_in(self, other).chain(only_in(other, self));
        corners.map(|(&corner, _)| (corner, corner.offset(SIDE - 1, SIDE - 1)))
    }
}

pub(super) fn entries(corner: Tile, block: &Block) -> impl Iterator<Item = (Tile, f64)> {
    let set = (0..).zip(block).filter(|&(_, &cost)| cost != 0.0);
    set.map(move |(slot, &cost)| (corner.offset(slot % SIDE, slot / SIDE), cost))
}

impl std::fmt::Debug for TileCosts {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_map().entries(self.iter()).finish()
    }
}
