//! What an agent on its way asks about its route.

use super::{Route, Snapshot};
use crate::decision::{Criterion, PerScenario};
use crate::grid::costs::Marks;
use crate::grid::map::{CHUNK_SIDE, Point, Tile, Topology, between};
use crate::search::{Weights, step_costs};

impl Route {
    /// Where in its tile the route passes: the centre, unless it was smoothed.
    pub(crate) fn point(&self, topology: Topology, place: usize) -> Point {
        let centre = |place: usize| topology.centre(self.tiles[place]);
        match self
            .corners
            .as_deref()
            .map(|corners| (corners, corners.binary_search(&place)))
        {
            Some((corners, Err(after))) => {
                let (from, to) = (corners[after - 1], corners[after]);
                let on_line = between(
                    centre(from),
                    centre(to),
                    (place - from) as f64 / (to - from) as f64,
                );
                // A point on the very edge could count as being in the next tile.
                between(on_line, centre(place), 0.01)
            }
            _ => centre(place),
        }
    }

    pub(crate) fn is_smoothed(&self) -> bool {
        self.corners.is_some()
    }

    pub(crate) fn drop_smoothing(&mut self) {
        self.corners = None;
    }

    pub(crate) fn criterion(&self) -> &Criterion {
        &self.answer.criterion
    }
}

impl Snapshot {
    /// What these tiles cost now, in order, or `None` if a step is no longer possible.
    pub fn price(
        &self,
        criterion: &Criterion,
        mut tiles: impl Iterator<Item = Tile>,
    ) -> Option<PerScenario> {
        let mut costs = PerScenario::from_elem(0.0, self.layers.scenario_count());
        let mut tail = self.shape().node(tiles.next()?)?;
        for tile in tiles {
            let head = self.shape().node(tile)?;
            let is_linked = self.terrain.links_from(tail).any(|arc| arc.head == head);
            if is_linked {
                let mut step = costs.clone();
                step_costs(
                    self,
                    &Weights::new(criterion.max_entropy()),
                    tail,
                    head,
                    &mut step,
                )?;
                costs
                    .iter_mut()
                    .zip(step)
                    .for_each(|(total, cost)| *total += cost);
            } else if head != tail {
                self.entering(head, self.terrain.step_length(tail, head)?)
                    .add_to(&mut costs);
            }
            tail = head;
        }
        Some(costs)
    }

    /// A value that no route from `from` to a goal undercuts.
    pub fn least_value(&self, from: Tile, goals: &[Tile]) -> f64 {
        let length = |&goal| self.shape().topology().walk_length(from, goal);
        f64::from(
            self.terrain.cheapest_pace * goals.iter().map(length).fold(f32::INFINITY, f32::min),
        )
    }

    /// Whether costs have fallen since `marks` anywhere that a route below `value` could pass.
    pub fn may_have_opened(&self, marks: Marks, from: Tile, goals: &[Tile], value: f64) -> bool {
        // No tile of a chunk is farther than this from its middle, on any topology.
        let reach = f64::from(self.terrain.cheapest_pace) * f64::from(CHUNK_SIDE);
        self.costs().eased_since(marks).is_none_or(|mut chunks| {
            chunks.any(|chunk| {
                let middle = self
                    .shape()
                    .corner(chunk)
                    .offset(CHUNK_SIDE / 2, CHUNK_SIDE / 2);
                self.least_value(from, &[middle]) + self.least_value(middle, goals) - 2.0 * reach
                    < value
            })
        })
    }

    pub fn has_terrain_changed(&self, marks: Marks) -> bool {
        self.marks()[0] != marks[0]
    }

    /// The work of looking at every chunk's revision.
    pub fn scan_work(&self) -> u64 {
        self.shape().chunk_count() as u64 / 4
    }
}
