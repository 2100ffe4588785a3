//! Best-first search over labels, with dominance: Algorithm 2, and the closing of adaptive ranking.

use std::collections::BinaryHeap;

use super::labels::{LabelId, LabelTree, PerNode, Ranked, extend, key_of, ranked};
use super::{Graph, Incumbent, NodeId, SearchError, Trip};
use crate::decision::{PerScenario, ScenarioSet};

/// A lower bound on the score of every path that extends a label.
pub(super) trait LabelBound: Sync {
    /// Whether a path counts as found when its label is made, or only when it is selected.
    const IS_EAGER: bool;

    /// May stop early with any bound that reaches `enough`.
    fn of(&self, node: NodeId, costs: &[f64], enough: f64) -> f64;
}

/// Best-first search over the labels that no other at their node dominates.
pub(super) struct LabelSearch {
    tree: LabelTree,
    open: BinaryHeap<Ranked>,
    is_dominated: Vec<bool>,
    fronts: PerNode<Front>,
    /// Infinite for a scenario that does not count, else 0.
    leeway: PerScenario,
}

/// The labels of one node, with a copy of their costs in one block, which scans far faster.
#[derive(Default)]
struct Front {
    labels: Vec<LabelId>,
    costs: Vec<f64>,
}

/// Why [`LabelSearch::advance`] returned.
#[derive(PartialEq)]
pub(super) enum LabelStatus {
    Paused,
    Exhausted,
    OutOfMemory,
}

impl LabelSearch {
    pub fn new<G: Graph>(trip: Trip<'_, G>, counted: ScenarioSet) -> Self {
        let count = trip.graph.scenario_count();
        let mut fronts = PerNode::new(trip.graph.node_count());
        *fronts.at(trip.start) = Front {
            labels: vec![LabelTree::ROOT],
            costs: vec![0.0; count],
        };
        let ignored = ScenarioSet::all(count).without(counted);
        Self {
            tree: LabelTree::new(trip.start, count),
            open: BinaryHeap::from([ranked(0.0, LabelTree::ROOT)]),
            is_dominated: vec![false],
            fronts,
            leeway: ignored.values(count, |_| f64::INFINITY),
        }
    }

    /// Selects and expands labels for about `allowance`.
    pub async fn advance<G: Graph, B: LabelBound>(
        &mut self,
        trip: Trip<'_, G>,
        bound: &B,
        allowance: u64,
        incumbent: &mut Incumbent,
    ) -> Result<LabelStatus, SearchError> {
        let pause_at = incumbent.meter.spent().saturating_add(allowance);
        while let Some(entry) = self.open.pop()
            && key_of(entry) < incumbent.target()
        {
            incumbent.prove_remaining(key_of(entry));
            let work = self.select(entry.1, trip, bound, incumbent)?;
            incumbent.meter.spend(work).await;
            if self.tree.is_over(incumbent.memory_limit) {
                return Ok(LabelStatus::OutOfMemory);
            } else if incumbent.meter.spent() >= pause_at {
                return Ok(LabelStatus::Paused);
            }
        }
        incumbent.prove_remaining(f64::INFINITY);
        Ok(LabelStatus::Exhausted)
    }

    fn select<G: Graph, B: LabelBound>(
        &mut self,
        label: LabelId,
        trip: Trip<'_, G>,
        bound: &B,
        incumbent: &mut Incumbent,
    ) -> Result<u64, SearchError> {
        let (tail, mut work) = (self.tree.node(label), 20);
        if self.is_dominated[label.0 as usize] {
            return Ok(work);
        }
        if trip.is_goal(tail) {
            self.tree.offer(label, trip, incumbent);
            return Ok(work);
        }
        let so_far = PerScenario::from_slice(self.tree.costs(label));
        let arcs = extend(trip.graph, tail, &so_far, |head, costs| {
            // Rule 2 of the paper.
            let key = bound.of(head, costs, incumbent.target());
            if key < incumbent.target()
                && let Some(child) = self.admit(label, head, costs, &mut work)
            {
                incumbent.effort.labels += 1;
                self.open.push(ranked(key, child));
                if B::IS_EAGER && trip.is_goal(head) {
                    self.tree.offer(child, trip, incumbent);
                }
            }
        })?;
        Ok(work + arcs * (12 + 3 * so_far.len() as u64))
    }

    /// Rule 1 of the paper: stores a label unless one at its node is no worse in every scenario.
    fn admit(
        &mut self,
        parent: LabelId,
        node: NodeId,
        costs: &[f64],
        work: &mut u64,
    ) -> Option<LabelId> {
        let (front, leeway) = (self.fronts.at(node), &self.leeway[..]);
        let covers = |a: &[f64], b: &[f64]| {
            let mut scenarios = a.iter().zip(b).zip(leeway);
            scenarios.all(|((a, b), leeway)| *a <= b + leeway)
        };
        let count = costs.len();
        *work += front.labels.len() as u64;
        let mut newest_first = front.costs.chunks_exact(count).rev();
        if newest_first.any(|other| covers(other, costs)) {
            return None;
        }
        *work += 20 + front.labels.len() as u64;
        for place in (0..front.labels.len()).rev() {
            if covers(costs, &front.costs[place * count..][..count]) {
                self.is_dominated[front.labels.swap_remove(place).0 as usize] = true;
                let last = front.labels.len() * count;
                front.costs.copy_within(last.., place * count);
                front.costs.truncate(last);
            }
        }
        let label = self.tree.add(parent, node, costs);
        self.is_dominated.push(false);
        front.labels.push(label);
        front.costs.extend_from_slice(costs);
        Some(label)
    }
}
