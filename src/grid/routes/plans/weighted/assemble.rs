//! Makes trees of what the search found, and of a fixed path.

use super::{Round, WeightedSearch};
use crate::decision::ScenarioSet;
use crate::grid::routes::plans::distances::OutOfMemory;
use crate::grid::routes::plans::tree::{Leg, Tree};
use crate::search::{NodeId, Path, Weights};

/// A leg that has yet to be priced: its scenarios, its parent and its nodes.
type Draft = (ScenarioSet, Option<usize>, Vec<NodeId>);

impl WeightedSearch<'_> {
    /// The best plan of a round, unless none is below its cutoff. See also `proved`.
    pub async fn best_plan(
        &mut self,
        round: &Round<'_>,
        scenarios: ScenarioSet,
        start: NodeId,
    ) -> Result<Option<Tree>, OutOfMemory> {
        self.begin(round);
        let Some(trunk) = self.search(round, (scenarios, start), 0).await? else {
            return Ok(None);
        };
        let mut drafts = Vec::new();
        let mut waiting = vec![(None, trunk.states)];
        while let Some((parent, mut states)) = waiting.pop() {
            let (scenarios, entry) = states[0];
            let length = states.partition_point(|state| state.0 == scenarios);
            let rest = states.split_off(length);
            let here = Some(drafts.len());
            if let Some(&(largest, fork)) = rest.first() {
                let parts = self.views.split(scenarios, fork).unwrap_or_default();
                for part in parts.into_iter().filter(|&part| part != largest) {
                    if part.len() == 1 {
                        waiting.push((here, vec![(part, fork)]));
                    } else if let Some(side) = self.side_branch(round, part, fork, 1).await? {
                        waiting.push((here, side.states.clone()));
                    } else {
                        return Ok(None);
                    }
                }
                waiting.push((here, rest));
            }
            let nodes = match self.lone_walk(scenarios, entry).await {
                Some(walk) => walk,
                None => states.iter().map(|&(_, node)| node).collect(),
            };
            drafts.push((scenarios, parent, nodes));
        }
        Ok(self.priced(drafts, round.weights).await)
    }

    /// The plan that keeps to `path` until it knows its scenario, and then takes the shortest way.
    pub async fn plan_along(
        &mut self,
        path: &[NodeId],
        scenarios: ScenarioSet,
        weights: &[f64],
    ) -> Result<Option<Tree>, OutOfMemory> {
        let mut drafts = Vec::new();
        let mut waiting = vec![(None, scenarios, 0)];
        while let Some((parent, scenarios, entry)) = waiting.pop() {
            let mut exit = entry;
            if scenarios.len() == 1 {
                let (node, meter) = (path[entry], self.meter);
                self.distances.fill(scenarios, weights, node, meter).await?;
            }
            while scenarios.len() > 1 && exit + 1 < path.len() {
                self.views.look(path[exit], self.meter).await;
                self.meter.spend(2).await;
                if let Some(parts) = self.views.split(scenarios, path[exit]) {
                    let here = Some(drafts.len());
                    waiting.extend(parts.into_iter().map(|part| (here, part, exit)));
                    break;
                }
                exit += 1;
            }
            let walk = self.lone_walk(scenarios, path[entry]).await;
            let nodes = walk.unwrap_or_else(|| path[entry..=exit].to_vec());
            drafts.push((scenarios, parent, nodes));
        }
        Ok(self.priced(drafts, weights).await)
    }

    async fn lone_walk(&self, scenarios: ScenarioSet, from: NodeId) -> Option<Vec<NodeId>> {
        let scenario = scenarios.iter().next().filter(|_| scenarios.len() == 1)?;
        Some(self.distances.trace(scenario, from, self.meter).await)
    }

    async fn priced(&self, drafts: Vec<Draft>, weights: &[f64]) -> Option<Tree> {
        let mut legs = Vec::new();
        for (scenarios, parent, nodes) in drafts {
            // These choose among parallel arcs.
            let total: f64 = scenarios.iter().map(|index| weights[index]).sum();
            let shares = Weights::new(&scenarios.values(weights.len(), |at| weights[at] / total));
            let path = Path::priced(self.snapshot, &shares, &nodes, self.meter).await?;
            legs.push(Leg {
                scenarios,
                parent,
                path,
            });
        }
        Some(Tree::new(legs, &self.unavoidable))
    }
}
