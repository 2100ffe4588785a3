use super::Weights;

/// A node of a [`Graph`], numbered from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub u32);

impl NodeId {
    /// The number, for indexing.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What an arc costs in each scenario. Every cost must be finite, and 0 or more.
#[derive(Clone, Copy, Debug)]
pub struct ArcCost<'a> {
    pub(crate) length: f32,
    pub(crate) shared: f32,
    pub(crate) extra: &'a [f32],
}

impl<'a> ArcCost<'a> {
    /// One cost for each scenario. Scenarios past the end of the slice cost 0.
    #[inline]
    pub fn new(costs: &'a [f32]) -> Self {
        Self::per_length(1.0, 0.0, costs)
    }

    /// `length * (shared + extra[i])` in scenario `i`, so that arcs can share one slice.
    #[inline]
    pub fn per_length(length: f32, shared: f32, extra: &'a [f32]) -> Self {
        Self {
            length,
            shared,
            extra,
        }
    }

    /// The cost in one scenario.
    #[inline]
    pub fn in_scenario(self, scenario: usize) -> f32 {
        self.length * self.rate(scenario)
    }

    #[inline]
    pub(super) fn rate(self, scenario: usize) -> f32 {
        self.shared + self.extra.get(scenario).copied().unwrap_or(0.0)
    }

    /// Sums of `f32` costs in `f64` are exact, so paths with the same steps have equal totals.
    #[inline]
    pub(crate) fn add_to(self, totals: &mut [f64]) {
        for (scenario, total) in totals.iter_mut().enumerate() {
            *total += f64::from(self.in_scenario(scenario));
        }
    }

    pub(super) fn is_valid(self, scenario_count: usize) -> bool {
        (0..scenario_count).all(|scenario| (0.0..=f32::MAX).contains(&self.in_scenario(scenario)))
    }
}

/// A directed graph whose arcs have one cost for each scenario.
///
/// Four methods are required. The others only make searches faster.
pub trait Graph: Send + Sync {
    /// Nodes are numbered from 0 up to this count. Unused numbers cost a little memory.
    fn node_count(&self) -> usize;

    /// How many costs an arc has.
    fn scenario_count(&self) -> usize;

    /// Visits the head and cost of each arc that leaves `tail`, always in the same order.
    fn arcs_from(&self, tail: NodeId, visit: impl FnMut(NodeId, ArcCost<'_>));

    /// Visits the tail and cost of each arc that enters `head`: the same arcs, seen backwards.
    fn arcs_into(&self, head: NodeId, visit: impl FnMut(NodeId, ArcCost<'_>));

    /// A cost that no path from `from` to `to` undercuts in any scenario.
    fn estimate(&self, _from: NodeId, _to: NodeId) -> f32 {
        0.0
    }

    /// For each node, a cost that no path from `start` to it undercuts under `weights`.
    fn estimates_from(
        &self,
        start: NodeId,
        _weights: &Weights,
    ) -> impl Fn(NodeId) -> f32 + Send + Sync {
        move |node| self.estimate(start, node)
    }

    /// False if it is known that no path leads from `from` to `to`.
    fn may_reach(&self, _from: NodeId, _to: NodeId) -> bool {
        true
    }

    /// The cost of a cheap arc, if few cost less. It lets the search use buckets, not a heap.
    fn cost_unit(&self) -> Option<f32> {
        None
    }

    /// How far apart two nodes are, in units of [`cost_unit`](Self::cost_unit). It only steers
    /// where the search splits, so it need not bound anything.
    fn separation(&self, a: NodeId, b: NodeId) -> f32 {
        self.estimate(a, b)
    }

    /// About how many of the numbers below [`node_count`](Self::node_count) are nodes.
    #[doc(hidden)]
    fn used_count(&self) -> usize {
        self.node_count()
    }

    /// Whether all good paths pass its nodes in much the same order. Later rounds then keep to the
    /// order of the first, which is much faster, but proves nothing.
    #[doc(hidden)]
    fn is_thin(&self) -> bool {
        false
    }

    /// If the estimates obey the triangle inequality, by how much they may miss it.
    #[doc(hidden)]
    fn triangle_slack(&self) -> Option<f32> {
        None
    }

    /// The inner loop's way to [`arcs_into`](Self::arcs_into), which our own graphs speed up.
    /// Each cost must be exactly `weights.of(cost)`. Loops from a head to itself may be added.
    #[doc(hidden)]
    #[inline(always)]
    fn weighted_arcs_into(&self, heads: &[NodeId], weights: &Weights, sink: &mut impl ArcSink) {
        for &head in heads {
            self.arcs_into(
                head,
                #[inline(always)]
                |tail, cost| sink.take(head, [tail], weights.of(cost)),
            );
        }
    }
}

/// Receives arcs of equal weighted cost into one head. Not nameable outside the crate.
pub trait ArcSink {
    fn take<const N: usize>(&mut self, head: NodeId, tails: [NodeId; N], cost: f32);

    /// The same for arcs that each have their own cost, none far below the graph's unit.
    #[inline(always)]
    fn take_each(&mut self, head: NodeId, tails: [NodeId; 8], costs: [f32; 8]) {
        for (tail, cost) in tails.into_iter().zip(costs) {
            self.take(head, [tail], cost);
        }
    }
}

/// A graph with every arc turned round.
pub(crate) struct Reversed<'a, G>(pub &'a G);

impl<G: Graph> Graph for Reversed<'_, G> {
    fn node_count(&self) -> usize {
        self.0.node_count()
    }

    fn scenario_count(&self) -> usize {
        self.0.scenario_count()
    }

    #[inline]
    fn arcs_from(&self, tail: NodeId, visit: impl FnMut(NodeId, ArcCost<'_>)) {
        self.0.arcs_into(tail, visit);
    }

    #[inline]
    fn arcs_into(&self, head: NodeId, visit: impl FnMut(NodeId, ArcCost<'_>)) {
        self.0.arcs_from(head, visit);
    }

    fn cost_unit(&self) -> Option<f32> {
        self.0.cost_unit()
    }
}

/// A graph with the ends of one query. The goals are sorted.
pub(crate) struct Trip<'a, G> {
    pub graph: &'a G,
    pub start: NodeId,
    pub goals: &'a [NodeId],
    /// If the graph is a copy of a part of the user's graph, each node's number there.
    pub originals: Option<&'a [NodeId]>,
}

impl<G> Clone for Trip<'_, G> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<G> Copy for Trip<'_, G> {}

impl<'a, G> Trip<'a, G> {
    /// A trip on a graph whose nodes need no renumbering.
    pub fn new(graph: &'a G, start: NodeId, goals: &'a [NodeId]) -> Self {
        Self {
            graph,
            start,
            goals,
            originals: None,
        }
    }

    /// The node's number in the user's graph.
    pub fn original(self, node: NodeId) -> NodeId {
        self.originals.map_or(node, |all| all[node.index()])
    }

    pub fn is_goal(self, node: NodeId) -> bool {
        self.goals.binary_search(&node).is_ok()
    }
}
