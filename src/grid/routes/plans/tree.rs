//! A plan as the search holds it.

use crate::decision::{PerScenario, ScenarioSet};
use crate::grid::routes::Route;
use crate::search::{Costed, NodeId, Path};

/// What some scenarios walk together. It begins on the last node of its parent.
#[derive(Clone)]
pub(super) struct Leg {
    pub scenarios: ScenarioSet,
    pub parent: Option<usize>,
    pub path: Path,
}

impl Leg {
    /// The only leg of the plan that ignores what it sees.
    pub fn fixed(route: &Route) -> Self {
        Self {
            scenarios: route.answer.criterion.possible(),
            parent: None,
            path: route.answer.path.clone(),
        }
    }

    pub fn exit(&self) -> NodeId {
        self.path.nodes[self.path.nodes.len() - 1]
    }
}

/// Legs, each after its parent. No two have the same scenarios.
#[derive(Clone)]
pub(super) struct Tree {
    pub legs: Vec<Leg>,
    /// What each scenario that counts pays on its walk, less what it cannot avoid if it has no way.
    pub costs: PerScenario,
}

impl Tree {
    pub fn new(legs: Vec<Leg>, unavoidable: &[f64]) -> Self {
        let mut costs: PerScenario = unavoidable.iter().map(|cost| -cost).collect();
        for leg in &legs {
            for scenario in leg.scenarios.iter() {
                costs[scenario] += leg.path.costs[scenario];
            }
        }
        costs.iter_mut().for_each(|cost| *cost = cost.max(0.0));
        Self { legs, costs }
    }

    /// This plan with `branch` in place of all that the same scenarios did.
    pub fn with_branch(&self, branch: Self, unavoidable: &[f64]) -> Self {
        let replaced = branch.legs[0].scenarios;
        let is_kept = |leg: &&Leg| !leg.scenarios.is_subset(replaced);
        let mut legs: Vec<Leg> = self.legs.iter().filter(is_kept).cloned().collect();
        legs.extend(branch.legs);
        for place in 0..legs.len() {
            let own = legs[place].scenarios;
            let holds_it = |leg: &Leg| own.is_subset(leg.scenarios);
            legs[place].parent = legs[..place].iter().rposition(holds_it);
        }
        Self::new(legs, unavoidable)
    }

    /// The weighted cost of the leg of `scenarios` and of all that follows it.
    pub fn branch_cost(&self, scenarios: ScenarioSet, weights: &[f64]) -> f64 {
        let is_within = |leg: &&Leg| leg.scenarios.is_subset(scenarios);
        let paid = |leg: &Leg| -> f64 {
            let own = leg.scenarios.iter();
            own.map(|at| weights[at] * leg.path.costs[at]).sum()
        };
        self.legs.iter().filter(is_within).map(paid).sum()
    }

    pub fn leg_of(&self, scenarios: ScenarioSet) -> Option<&Leg> {
        self.legs.iter().find(|leg| leg.scenarios == scenarios)
    }

    pub fn node_count(&self) -> usize {
        self.legs.iter().map(|leg| leg.path.nodes.len()).sum()
    }
}

impl Costed for Tree {
    fn costs(&self) -> &[f64] {
        &self.costs
    }
}
