//! Obstacles lie on top of a grid's terrain, which is kept and comes back when they leave.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::grid::Covered;
use super::{Grid, Terrain, Tile};

impl Grid {
    pub(crate) fn is_covered_by(&self, obstacles: &BTreeMap<Tile, Terrain>) -> bool {
        let now = self.covered.iter().map(|(tile, one)| (tile, &one.obstacle));
        now.eq(obstacles)
    }

    /// Makes these the only covered tiles.
    pub(crate) fn cover(&mut self, obstacles: &BTreeMap<Tile, Terrain>) {
        let old = std::mem::take(&mut self.covered);
        let mut new = BTreeMap::new();
        // Every tile that is written has a terrain, and so is on the map.
        for (&tile, covered) in old.iter().filter(|(tile, _)| !obstacles.contains_key(tile)) {
            let _ = self.write(tile, covered.under);
        }
        for (&tile, &obstacle) in obstacles {
            let kept = old.get(&tile).map(|covered| covered.under);
            if let Some(under) = kept.or(self.terrain(tile)) {
                let covered = Covered { under, obstacle };
                new.insert(tile, covered);
                let _ = self.write(tile, covered.on_top());
            }
        }
        self.covered = Arc::new(new);
    }

    /// This grid with no obstacle on it.
    pub(crate) fn uncovered(&self) -> Self {
        let mut grid = self.clone();
        grid.cover(&BTreeMap::new());
        grid
    }
}
