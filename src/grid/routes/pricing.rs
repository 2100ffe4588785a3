//! What a given walk costs.

use super::{Route, Snapshot};
use crate::decision::{Criterion, PerScenario};
use crate::grid::map::Tile;
use crate::search::{Answer, Effort, Path, Weights, step_costs};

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

    /// A route over these tiles, of which no more than `bound` is proved. `None` if a step is closed.
    pub fn route_over(&self, tiles: &[Tile], criterion: &Criterion, bound: f64) -> Option<Route> {
        let costs = self.price(criterion, tiles.iter().copied())?;
        let value = criterion.value(&costs).ok()?;
        let nodes: Vec<_> = tiles
            .iter()
            .filter_map(|&tile| self.shape().node(tile))
            .collect();
        let goals = vec![*nodes.last()?];
        let answer = Answer {
            path: Path { nodes, costs },
            value,
            bound: bound.min(value),
            effort: Effort::default(),
            criterion: criterion.clone(),
            tangent: None,
        };
        Some(self.route(answer, goals))
    }
}
