//! Labels: paths from the start, stored as a tree, each with its cost vector.

use std::cmp::Reverse;

use super::{Graph, Incumbent, NodeId, SearchError, Trip};
use crate::decision::PerScenario;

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

    /// Offers the path of `label`.
    pub fn offer<G>(&self, label: LabelId, trip: Trip<'_, G>, incumbent: &mut Incumbent) {
        incumbent.offer_with(self.costs(label), || {
            let original = |step| trip.original(self.node(step));
            let mut nodes: Vec<_> = self.ancestry(label).map(original).collect();
            nodes.reverse();
            nodes
        });
    }

    /// Counts a queue entry and a place in a front for each label, and the slack of growing lists.
    pub fn is_over(&self, memory_limit: usize) -> bool {
        let bytes = self.links.len() * (32 + 16 * self.scenario_count);
        bytes > memory_limit / 2 || self.links.len() > 1 << 31
    }
}

/// A value for each node that labels have reached.
pub(super) struct PerNode<T> {
    /// For each node, 1 plus the place of its value, or 0.
    places: Vec<u32>,
    values: Vec<T>,
}

impl<T: Default> PerNode<T> {
    pub fn new(node_count: usize) -> Self {
        Self {
            places: vec![0; node_count],
            values: Vec::new(),
        }
    }

    pub fn at(&mut self, node: NodeId) -> &mut T {
        let place = &mut self.places[node.index()];
        if *place == 0 {
            self.values.push(T::default());
            *place = self.values.len() as u32;
        }
        &mut self.values[*place as usize - 1]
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
