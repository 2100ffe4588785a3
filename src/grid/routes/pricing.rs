//! What a given walk costs.

use super::{Route, Snapshot};
use crate::decision::{Criterion, PerScenario};
use crate::grid::map::Tile;
use crate::search::{Answer, Path, Weights, step_costs};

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
            if self.terrain.links_from(tail).any(|arc| arc.head == head) {
                let (mut step, weights) = (costs.clone(), Weights::new(criterion.max_entropy()));
                step_costs(self, &weights, tail, head, &mut step)?;
                std::iter::zip(&mut costs, step).for_each(|(total, cost)| *total += cost);
            } else if head != tail {
                self.entering(head, self.terrain.step_length(tail, head)?)
                    .add_to(&mut costs);
            }
            tail = head;
        }
        Some(costs)
    }

    /// A route over these tiles, of which no more than `bound` is proved. `None` if a step is closed.
    pub fn route_over(&self, tiles: &[Tile], criterion: &Criterion, bound: f64) -> Option<Route> {
        let costs = self.price(criterion, tiles.iter().copied())?;
        let value = criterion.value(&costs).ok()?;
        let nodes = Vec::from_iter(tiles.iter().filter_map(|&tile| self.shape().node(tile)));
        let (goals, path) = (vec![*nodes.last()?], Path { nodes, costs });
        let answer = Answer::given(path, criterion.clone(), value, bound.min(value));
        Some(self.route(answer, goals))
    }
}
