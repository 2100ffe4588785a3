//! Keeps the end of a route on a goal that moves, with no search.

use std::collections::VecDeque;

use crate::decision::Criterion;
use crate::grid::map::Tile;
use crate::grid::routes::{Route, Snapshot};
use crate::search::{Answer, Effort, NodeId, Path};

/// The most steps that are added at once.
const MOST_ADDED: usize = 3;

impl Snapshot {
    /// `tiles`, cut at the first goal after the start or else lengthened to the nearest one.
    pub fn end_on_goal(
        &self,
        mut tiles: Vec<Tile>,
        is_goal: impl Fn(Tile) -> bool,
    ) -> Option<Vec<Tile>> {
        if let Some(place) = (1..tiles.len()).find(|&place| is_goal(tiles[place])) {
            tiles.truncate(place + 1);
            return Some(tiles);
        }
        let end = self.shape().node(*tiles.last()?)?;
        let mut ways = VecDeque::from([vec![end]]);
        let mut seen = vec![end];
        while let Some(way) = ways.pop_front() {
            let last = way[way.len() - 1];
            if is_goal(self.shape().tile(last)) {
                way[1..]
                    .iter()
                    .for_each(|&node| self.push_without_detour(&mut tiles, node));
                return Some(tiles);
            }
            self.terrain.steps(last, |next, _| {
                if way.len() <= MOST_ADDED && !seen.contains(&next) {
                    seen.push(next);
                    ways.push_back([&way[..], &[next]].concat());
                }
            });
        }
        None
    }

    /// Leaves out the last tile if the step to `node` can be taken from the one before it.
    fn push_without_detour(&self, tiles: &mut Vec<Tile>, node: NodeId) {
        // The first two are the step that the agent is taking.
        let before = tiles.len().checked_sub(2).filter(|&place| place > 0);
        let before = before.and_then(|place| self.shape().node(tiles[place]));
        if before.is_some_and(|before| self.terrain.step_length(before, node).is_some()) {
            tiles.pop();
        }
        tiles.push(self.shape().tile(node));
    }

    /// A route over these tiles, with the straight line as its bound. `None` if a step is closed.
    pub fn route_over(
        &self,
        tiles: &[Tile],
        criterion: &Criterion,
        goals: &[Tile],
    ) -> Option<Route> {
        let costs = self.price(criterion, tiles.iter().copied())?;
        let value = criterion.value(&costs).ok()?;
        let nodes = |tiles: &[Tile]| {
            tiles
                .iter()
                .filter_map(|&tile| self.shape().node(tile))
                .collect()
        };
        let answer = Answer {
            path: Path {
                nodes: nodes(tiles),
                costs,
            },
            value,
            bound: (self.least_value(tiles[0], goals) * (1.0 - 1e-6)).min(value),
            effort: Effort::default(),
            criterion: criterion.clone(),
            tangent: None,
        };
        Some(self.route(answer, nodes(goals)))
    }
}
