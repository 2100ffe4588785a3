use std::collections::VecDeque;

use super::{FastMap, Tile};

/// A breadth-first search of nearby tiles. Its memory grows only with what it reaches.
#[derive(Default)]
pub(crate) struct Flood {
    came_from: FastMap<Tile, Tile>,
    frontier: VecDeque<(Tile, usize)>,
}

impl Flood {
    pub fn new(starts: impl IntoIterator<Item = Tile>) -> Self {
        let mut flood = Self::default();
        starts
            .into_iter()
            .for_each(|tile| flood.reach(tile, tile, 0));
        flood
    }

    fn reach(&mut self, from: Tile, to: Tile, steps: usize) {
        self.came_from.entry(to).or_insert_with(|| {
            self.frontier.push_back((to, steps));
            from
        });
    }

    /// The nearest tile that has not been given yet, and how many steps away it is.
    pub fn next<I: IntoIterator<Item = Tile>>(
        &mut self,
        neighbours: impl FnOnce(Tile) -> I,
    ) -> Option<(Tile, usize)> {
        let (tile, steps) = self.frontier.pop_front()?;
        for next in neighbours(tile) {
            self.reach(tile, next, steps + 1);
        }
        Some((tile, steps))
    }

    /// The tiles that lead to one that was reached, without the start.
    #[cfg(feature = "_plugin")]
    pub fn way_to(&self, mut tile: Tile) -> Vec<Tile> {
        let mut way = Vec::new();
        while self.came_from[&tile] != tile {
            way.push(tile);
            tile = self.came_from[&tile];
        }
        way.reverse();
        way
    }
}
