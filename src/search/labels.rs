//! Labels: paths from the start, stored as a tree, each with its cost vector.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::graph::Trip;
use super::ledger::Ledger;
use super::{Graph, NodeId, Path, SearchError};
use crate::decision::{PerScenario, ScenarioSet};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct LabelId(pub u32);

/// A queue entry: the lowest key first, and of equal keys the newest label, which is the deepest.
pub(super) type Ranked = (Reverse<u64>, LabelId);

/// The bits of a float that is 0 or more sort as the float does.
pub(super) fn ranked(key: f64, label: LabelId) -> Ranked {
    (Reverse(key.max(0.0).abs().to_bits()), label)
}

pub(super) fn key_of(entry: Ranked) -> f64 {
    f64::from_bits(entry.0.0)
}

pub(super) struct LabelTree {
    scenario_count: usize,
    /// The node of each label and the label before it. The root is its own parent.
    links: Vec<(NodeId, LabelId)>,
    costs: Vec<f64>,
}

impl LabelTree {
    pub const ROOT: LabelId = LabelId(0);

    pub fn new(start: NodeId, scenario_count: usize) -> Self {
        Self {
            scenario_count,
            links: vec![(start, Self::ROOT)],
            costs: vec![0.0; scenario_count],
        }
    }

    pub fn add(&mut self, parent: LabelId, node: NodeId, costs: &[f64]) -> LabelId {
        self.links.push((node, parent));
        self.costs.extend_from_slice(costs);
        LabelId(self.links.len() as u32 - 1)
    }

    pub fn node(&self, label: LabelId) -> NodeId {
        self.links[label.0 as usize].0
    }

    pub fn costs(&self, label: LabelId) -> &[f64] {
        &self.costs[label.0 as usize * self.scenario_count..][..self.scenario_count]
    }

    /// The label and all before it, back to the root.
    pub fn ancestry(&self, label: LabelId) -> impl Iterator<Item = LabelId> {
        let parent =
            |&label: &LabelId| (label != Self::ROOT).then(|| self.links[label.0 as usize].1);
        std::iter::successors(Some(label), parent)
    }

    /// Offers the path of `label`, renumbered by `original`.
    pub fn offer(&self, label: LabelId, original: impl Fn(NodeId) -> NodeId, ledger: &mut Ledger) {
        ledger.offer(self.costs(label), || {
            let mut nodes: Vec<_> = self
                .ancestry(label)
                .map(|step| original(self.node(step)))
                .collect();
            nodes.reverse();
            Path {
                nodes,
                costs: self.costs(label).into(),
            }
        });
    }

    /// Counts a queue entry and a place in a front for each label, and the slack of growing lists.
    pub fn is_over(&self, memory_limit: usize) -> bool {
        let bytes = self.links.len() * (32 + 12 * self.scenario_count);
        bytes > memory_limit / 2 || self.links.len() > 1 << 31
    }
}

/// Calls `visit` with each successor of `tail` and the cost of reaching it. Returns the arc count.
pub(super) fn extend(
    graph: &impl Graph,
    tail: NodeId,
    so_far: &[f64],
    mut visit: impl FnMut(NodeId, &[f64]),
) -> Result<u64, SearchError> {
    let (mut arcs, mut fault) = (0, None);
    let mut costs = PerScenario::from_slice(so_far);
    graph.arcs_from(tail, |head, cost| {
        arcs += 1;
        if head.index() >= graph.node_count() || !cost.is_valid(so_far.len()) {
            return fault = Some(SearchError::BadArc(tail, head));
        }
        costs.copy_from_slice(so_far);
        cost.add_to(&mut costs);
        visit(head, &costs);
    });
    fault.map_or(Ok(arcs), Err)
}

/// A lower bound on the score of every path that extends a label.
pub(super) trait LabelBound: Sync {
    /// Whether a path counts as found when its label is made, or only when it is selected.
    const IS_EAGER: bool;

    /// May stop early with any bound that reaches `enough`.
    fn of(&self, node: NodeId, costs: &[f64], enough: f64) -> f64;

    /// The node's number in the user's graph.
    fn original(&self, node: NodeId) -> NodeId {
        node
    }
}

/// Best-first search over the labels that no other at their node dominates.
pub(super) struct LabelSearch {
    tree: LabelTree,
    open: BinaryHeap<Ranked>,
    is_dominated: Vec<bool>,
    /// For each node, 1 plus the place of its front, or 0.
    front_at: Vec<u32>,
    fronts: Vec<Vec<LabelId>>,
    /// Infinite for a scenario that does not count, else 0.
    leeway: PerScenario,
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
        let mut front_at = vec![0; trip.graph.node_count()];
        front_at[trip.start.index()] = 1;
        Self {
            tree: LabelTree::new(trip.start, count),
            open: BinaryHeap::from([ranked(0.0, LabelTree::ROOT)]),
            is_dominated: vec![false],
            front_at,
            fronts: vec![vec![LabelTree::ROOT]],
            leeway: (0..count)
                .map(|i| {
                    if counted.contains(i) {
                        0.0
                    } else {
                        f64::INFINITY
                    }
                })
                .collect(),
        }
    }

    /// Selects and expands labels for about `allowance`.
    pub async fn advance<G: Graph, B: LabelBound>(
        &mut self,
        trip: Trip<'_, G>,
        bound: &B,
        allowance: u64,
        ledger: &mut Ledger,
    ) -> Result<LabelStatus, SearchError> {
        let pause_at = ledger.meter.spent().saturating_add(allowance);
        while let Some(entry) = self
            .open
            .pop()
            .filter(|&entry| key_of(entry) < ledger.target())
        {
            ledger.prove_remaining(key_of(entry));
            let work = self.select(entry.1, trip, bound, ledger)?;
            ledger.meter.spend(work).await;
            if self.tree.is_over(ledger.memory_limit) {
                return Ok(LabelStatus::OutOfMemory);
            } else if ledger.meter.spent() >= pause_at {
                return Ok(LabelStatus::Paused);
            }
        }
        ledger.prove_remaining(f64::INFINITY);
        Ok(LabelStatus::Exhausted)
    }

    fn select<G: Graph, B: LabelBound>(
        &mut self,
        label: LabelId,
        trip: Trip<'_, G>,
        bound: &B,
        ledger: &mut Ledger,
    ) -> Result<u64, SearchError> {
        let (tail, mut work) = (self.tree.node(label), 20);
        if self.is_dominated[label.0 as usize] {
            return Ok(work);
        }
        if trip.is_goal(tail) {
            self.tree.offer(label, |node| bound.original(node), ledger);
            return Ok(work);
        }
        let so_far = PerScenario::from_slice(self.tree.costs(label));
        let arcs = extend(trip.graph, tail, &so_far, |head, costs| {
            // Rule 2 of the paper.
            let key = bound.of(head, costs, ledger.target());
            if key < ledger.target()
                && let Some(child) = self.admit(label, head, costs, &mut work)
            {
                ledger.effort.labels += 1;
                self.open.push(ranked(key, child));
                if B::IS_EAGER && trip.is_goal(head) {
                    self.tree.offer(child, |node| bound.original(node), ledger);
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
        if self.front_at[node.index()] == 0 {
            self.fronts.push(Vec::new());
            self.front_at[node.index()] = self.fronts.len() as u32;
        }
        let Self {
            tree,
            is_dominated,
            leeway,
            ..
        } = self;
        let front = &mut self.fronts[self.front_at[node.index()] as usize - 1];
        let covers = |a: &[f64], b: &[f64]| {
            a.iter()
                .zip(b)
                .zip(leeway.iter())
                .fold(true, |all, ((a, b), leeway)| all & (*a <= b + leeway))
        };
        *work += 2 * front.len() as u64;
        if front
            .iter()
            .rev()
            .any(|&other| covers(tree.costs(other), costs))
        {
            return None;
        }
        *work += 20 + 2 * front.len() as u64;
        front.retain(|&other| {
            is_dominated[other.0 as usize] = covers(costs, tree.costs(other));
            !is_dominated[other.0 as usize]
        });
        let label = tree.add(parent, node, costs);
        is_dominated.push(false);
        front.push(label);
        Some(label)
    }
}
