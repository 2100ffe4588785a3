//! Turns the legs that the search found into a plan: joined, smoothed, and with every walk.

use super::tree::Leg;
use super::{Plan, Stretch};
use crate::grid::routes::{RouteRequest, Snapshot};
use crate::grid::scenarios::Sight;
use crate::search::Meter;

impl Snapshot {
    /// The plan has no bound or effort yet.
    pub(super) async fn finish_plan(
        &self,
        legs: Vec<Leg>,
        request: &RouteRequest,
        sight: Sight,
        meter: &Meter,
    ) -> Plan {
        let mut stretches: Vec<Stretch> = Vec::new();
        for leg in without_idle_forks(legs) {
            if let Some(parent) = leg.parent {
                let place = stretches.len();
                stretches[parent].branches.push(place);
            }
            stretches.push(self.stretch_of(leg, request.wants_smoothing, meter).await);
        }
        let mut ends = Vec::new();
        for scenario in 0..request.criterion.scenario_count() {
            ends.push(self.end_of(&stretches, scenario, sight, meter).await);
        }
        let mut plan = Plan::new(stretches, ends);
        plan.value = request.criterion.value_of(&plan.costs);
        plan
    }

    /// Any walk between two forks is sound, as each fork goes by the view from its own tile.
    async fn stretch_of(&self, leg: Leg, wants_smoothing: bool, meter: &Meter) -> Stretch {
        let mut path = leg.path;
        let mut corners = None;
        if wants_smoothing {
            corners = Some(self.smooth_path(&mut path, leg.scenarios, meter).await);
        }
        meter.spend(path.nodes.len() as u64).await;
        let nodes = path.nodes.iter();
        Stretch {
            tiles: nodes.map(|&node| self.shape().tile(node)).collect(),
            corners,
            scenarios: leg.scenarios,
            costs: path.costs,
            parent: leg.parent,
            branches: Vec::new(),
        }
    }

    /// The stretch on which a scenario's walk ends, whether it counts or not.
    async fn end_of(
        &self,
        stretches: &[Stretch],
        scenario: usize,
        sight: Sight,
        meter: &Meter,
    ) -> usize {
        let has_it = |stretch: &Stretch| stretch.scenarios.contains(scenario);
        if let Some(end) = stretches.iter().rposition(has_it) {
            return end;
        }
        let (grid, scenarios) = (&self.terrain.grid, self.layers.scenarios());
        let mut place = 0;
        while let Some(&first) = stretches[place].branches.first() {
            let fork = &stretches[place];
            let cues_of = |scenario: usize| sight.cues(grid, &scenarios[scenario], fork.end());
            let own = cues_of(scenario);
            place = first;
            for &branch in &fork.branches {
                meter.spend(50 + 20 * own.len() as u64).await;
                let member = stretches[branch].scenarios.iter().next();
                if member.is_some_and(|member| cues_of(member) == own) {
                    place = branch;
                    break;
                }
            }
        }
        place
    }
}

/// Joins a leg to its branches where they all end by the same steps.
fn without_idle_forks(mut legs: Vec<Leg>) -> Vec<Leg> {
    for place in (0..legs.len()).rev() {
        let is_branch = |leg: &Leg| leg.parent == Some(place);
        let branches: Vec<usize> = (0..legs.len()).filter(|&at| is_branch(&legs[at])).collect();
        let is_leaf = |at: usize| legs.iter().all(|leg| leg.parent != Some(at));
        let is_idle = |&at: &usize| is_leaf(at) && legs[at].path == legs[branches[0]].path;
        if branches.is_empty() || !branches.iter().all(is_idle) {
            continue;
        }
        let rest = legs[branches[0]].path.clone();
        legs[place].path.append(&rest);
        legs.retain(|leg| !is_branch(leg));
        for parent in legs.iter_mut().filter_map(|leg| leg.parent.as_mut()) {
            *parent -= branches.partition_point(|&removed| removed < *parent);
        }
    }
    legs
}
