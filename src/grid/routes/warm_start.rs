use super::{Route, Snapshot};
use crate::grid::map::nodes_of;
use crate::search::{Graph, Meter, NodeId};

impl Snapshot {
    /// What is left of the bound of `earlier`, whose query is asked again: a path that undercuts
    /// it must pass where costs have fallen.
    pub(crate) async fn surviving_bound(
        &self,
        earlier: &Route,
        start: NodeId,
        goals: &[NodeId],
        meter: &Meter,
    ) -> f64 {
        let eased = self.costs().eased_since(earlier.marks);
        let Some(eased) = eased.filter(|_| goals.len() <= 8) else {
            return 0.0;
        };
        let mut bound = earlier.answer.bound;
        for chunk in eased {
            for node in nodes_of(chunk).filter(|&node| self.terrain.is_open(node)) {
                let onward = goals.iter().map(|&goal| self.estimate(node, goal));
                let onward = onward.fold(f32::INFINITY, f32::min);
                bound = bound.min(f64::from(self.estimate(start, node) + onward) * (1.0 - 1e-6));
            }
            meter.spend(400 * (1 + goals.len() as u64)).await;
            if bound < earlier.answer.bound * 0.98 {
                return 0.0;
            }
        }
        bound
    }
}
