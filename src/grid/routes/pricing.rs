//! What a given walk costs.

use super::Snapshot;
use crate::decision::{Criterion, PerScenario};
use crate::grid::map::Tile;
use crate::search::{Weights, step_costs};

impl Snapshot {
    /// What these tiles cost now, in order, or `None` if a step is no longer possible.
    #[cfg_attr(not(feature = "_plugin"), allow(dead_code))]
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
}
