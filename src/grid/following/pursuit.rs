//! Keeps the end of a route on a goal that moves, with no search.

use crate::grid::map::{Flood, StepRule, Tile};
use crate::grid::routes::GoalRegion;

/// The most steps that are added at once.
const MOST_ADDED: usize = 3;

impl GoalRegion {
    /// `tiles`, cut where they first enter the region after the start, or else lengthened to it.
    pub fn end_of(&self, mut tiles: Vec<Tile>, rule: StepRule) -> Option<Vec<Tile>> {
        let is_goal = |tile| self.contains(rule.grid, tile);
        if let Some(place) = (1..tiles.len()).find(|&place| is_goal(tiles[place])) {
            tiles.truncate(place + 1);
            return Some(tiles);
        }
        let mut flood = Flood::new(tiles.last().copied());
        let near = std::iter::from_fn(|| flood.next(|tile| rule.neighbours(tile)));
        let (end, _) = near
            .take_while(|&(_, steps)| steps <= MOST_ADDED)
            .find(|&(tile, _)| is_goal(tile))?;
        for tile in flood.way_to(end) {
            // A corner is cut, but never from the step that the agent is taking.
            if matches!(tiles[..], [_, .., before, _] if rule.can_walk(before, tile)) {
                tiles.pop();
            }
            tiles.push(tile);
        }
        Some(tiles)
    }
}
