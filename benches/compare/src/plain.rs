//! Plain A*: the `pathfinding` crate on integer costs averaged beforehand, with move masks.

use bevy_choquet::grid::{Planner, Tile};

use crate::cases::{Case, Trip};

/// What a tile of cost 1 costs as an integer.
pub const UNIT: f64 = 1000.0;
const STEPS: [(i32, i32); 8] = [
    (1, 0),
    (-1, 0),
    (0, 1),
    (0, -1),
    (1, 1),
    (-1, 1),
    (1, -1),
    (-1, -1),
];

/// The cost of each tile under the max-entropy probabilities, row by row; `None` if blocked.
pub fn mean_costs(case: &Case, planner: &Planner) -> Vec<Option<f64>> {
    let (grid, probabilities) = (case.level.grid(), case.criterion.capacity().max_entropy());
    let added = |tile| {
        probabilities
            .iter()
            .enumerate()
            .map(|(index, p)| p * planner.added_cost(tile, index))
            .sum::<f64>()
    };
    grid.shape()
        .tiles()
        .map(|tile| Some(grid.terrain(tile)?.cost()? + added(tile)))
        .collect()
}

pub struct PlainAstar {
    width: u32,
    /// To enter each tile straight, and diagonally.
    costs: Vec<[u32; 2]>,
    moves: Vec<u8>,
    cheapest: [u32; 2],
}

impl PlainAstar {
    pub fn new(case: &Case, mean_costs: &[Option<f64>]) -> Self {
        let grid = case.level.grid();
        let integers = |cost: f64| {
            [cost, cost * std::f64::consts::SQRT_2].map(|cost| (cost * UNIT).round() as u32)
        };
        let moves = |tile: Tile| {
            let is_legal = |(x, y)| {
                [(x, y), (x, 0), (0, y)]
                    .iter()
                    .all(|&(x, y)| grid.is_open(tile.offset(x, y)))
            };
            (0..)
                .zip(STEPS)
                .map(|(bit, step)| u8::from(is_legal(step)) << bit)
                .sum()
        };
        Self {
            width: grid.shape().width(),
            costs: mean_costs
                .iter()
                .map(|cost| integers(cost.unwrap_or(0.0)))
                .collect(),
            moves: grid.shape().tiles().map(moves).collect(),
            cheapest: integers(
                mean_costs
                    .iter()
                    .flatten()
                    .copied()
                    .fold(f64::MAX, f64::min),
            ),
        }
    }

    pub fn path(&self, trip: Trip) -> Option<Vec<Tile>> {
        let width = self.width;
        let [start, goal] =
            [trip.start, trip.goal].map(|tile| tile.y as u32 * width + tile.x as u32);
        let offsets = STEPS.map(|(x, y)| y * width as i32 + x);
        let successors = |&node: &u32| {
            let mut moves = self.moves[node as usize];
            std::iter::from_fn(move || {
                let step = (moves != 0).then(|| moves.trailing_zeros() as usize)?;
                moves &= moves - 1;
                let next = node.wrapping_add_signed(offsets[step]);
                Some((next, self.costs[next as usize][step / 4]))
            })
        };
        let octile = |&node: &u32| {
            let (x, y) = (
                (node % width).abs_diff(trip.goal.x as u32),
                (node / width).abs_diff(trip.goal.y as u32),
            );
            self.cheapest[0] * x.abs_diff(y) + self.cheapest[1] * x.min(y)
        };
        let (nodes, _) =
            pathfinding::prelude::astar(&start, successors, octile, |&node| node == goal)?;
        Some(
            nodes
                .into_iter()
                .map(|node| Tile::new((node % width) as i32, (node / width) as i32))
                .collect(),
        )
    }
}
