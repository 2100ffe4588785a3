use crate::search::{ArcCost, ArcSink, Graph, NodeId, Trip, Weights};

/// A compact copy of the nodes and arcs that a path below the target could still use.
pub(super) struct Corridor {
    pub start: NodeId,
    pub goals: Vec<NodeId>,
    pub scenario_count: usize,
    pub cost_unit: Option<f32>,
    /// Each node's number in the user's graph, in increasing order.
    pub originals: Vec<NodeId>,
    pub entering: Adjacency<4>,
    pub leaving: Adjacency<1>,
    /// Costs per unit of length, `row_length` to a row. Neighbouring arcs often share a row.
    pub rates: Vec<f32>,
    pub row_length: usize,
    pub approaches: Vec<Approach>,
    /// The weights under which the corridor was cut.
    pub weights: Weights,
}

/// Lower bounds on the way from the start to a node.
#[derive(Clone, Copy)]
pub(super) struct Approach {
    pub in_any_scenario: f32,
    pub under_weights: f32,
}

/// Up to `N` arcs of one node that cost the same, as the straight steps into a tile do. Places
/// that are not needed hold the node itself.
#[derive(Clone, Copy)]
pub(super) struct Bundle<const N: usize> {
    pub ends: [NodeId; N],
    pub length: f32,
    /// Where its row starts in `rates`.
    pub row: u32,
}

#[derive(Default)]
pub(super) struct Adjacency<const N: usize> {
    /// The bundles of node `n` are `bundles[starts[n]..starts[n + 1]]`.
    pub starts: Vec<u32>,
    pub bundles: Vec<Bundle<N>>,
}

impl<const N: usize> Adjacency<N> {
    #[inline(always)]
    fn bundles_of(&self, node: NodeId) -> &[Bundle<N>] {
        &self.bundles[self.starts[node.index()] as usize..self.starts[node.index() + 1] as usize]
    }

    /// The other end of each arc of `node`, with its bundle.
    #[inline(always)]
    pub fn of(&self, node: NodeId) -> impl Iterator<Item = (NodeId, &Bundle<N>)> {
        let bundles = self.bundles_of(node).iter();
        let all = bundles.flat_map(|bundle| bundle.ends.iter().map(move |&end| (end, bundle)));
        all.filter(move |&(end, _)| end != node)
    }
}

impl Corridor {
    pub fn trip(&self) -> Trip<'_, Self> {
        Trip {
            originals: Some(&self.originals),
            ..Trip::new(self, self.start, &self.goals)
        }
    }

    pub fn bytes(&self) -> usize {
        let arcs =
            self.entering.bundles.len() * (size_of::<Bundle<4>>() + 4 * size_of::<Bundle<1>>());
        arcs + self.rates.len() * size_of::<f32>() + self.originals.len() * 32
    }

    #[inline(always)]
    fn row<const N: usize>(&self, bundle: &Bundle<N>) -> &[f32] {
        &self.rates[bundle.row as usize..][..self.row_length]
    }

    /// Reads ahead for some heads in one tight loop, so that their cache misses overlap.
    #[inline(always)]
    pub fn fetch(&self, heads: impl Iterator<Item = NodeId>) {
        let first_rate = |head: NodeId| {
            let first = self.entering.starts[head.index()] as usize;
            let bundle = self.entering.bundles.get(first)?;
            Some(self.rates[bundle.row as usize].to_bits())
        };
        std::hint::black_box(heads.filter_map(first_rate).fold(0, |all, bits| all ^ bits));
    }

    #[inline(always)]
    pub fn weighted_arcs_into_one(&self, head: NodeId, weights: &Weights, sink: &mut impl ArcSink) {
        for bundle in self.entering.bundles_of(head) {
            let cost = bundle.length * weights.dot_padded(self.row(bundle));
            sink.take(head, bundle.ends, cost);
        }
    }

    #[inline(always)]
    fn visit<const N: usize>(
        &self,
        arcs: &Adjacency<N>,
        node: NodeId,
        mut visit: impl FnMut(NodeId, ArcCost<'_>),
    ) {
        arcs.of(node).for_each(|(end, bundle)| {
            let cost = ArcCost::per_length(bundle.length, 0.0, self.row(bundle));
            visit(end, cost);
        });
    }
}

impl Graph for Corridor {
    fn node_count(&self) -> usize {
        self.originals.len()
    }

    fn scenario_count(&self) -> usize {
        self.scenario_count
    }

    #[inline(always)]
    fn arcs_from(&self, tail: NodeId, visit: impl FnMut(NodeId, ArcCost<'_>)) {
        self.visit(&self.leaving, tail, visit);
    }

    #[inline(always)]
    fn arcs_into(&self, head: NodeId, visit: impl FnMut(NodeId, ArcCost<'_>)) {
        self.visit(&self.entering, head, visit);
    }

    #[inline(always)]
    fn weighted_arcs_into(&self, heads: &[NodeId], weights: &Weights, sink: &mut impl ArcSink) {
        self.fetch(heads.iter().copied());
        for &head in heads {
            self.weighted_arcs_into_one(head, weights, sink);
        }
    }

    fn estimate(&self, from: NodeId, to: NodeId) -> f32 {
        if from == self.start {
            self.approaches[to.index()].in_any_scenario
        } else {
            0.0
        }
    }

    /// New weights are some share of the old ones plus a rest, and each part has its bound.
    fn estimates_from(&self, _: NodeId, weights: &Weights) -> impl Fn(NodeId) -> f32 + Send + Sync {
        let share = weights.share_made_of(&self.weights);
        move |node| {
            let approach = self.approaches[node.index()];
            share * approach.under_weights + (1.0 - share) * approach.in_any_scenario
        }
    }

    fn cost_unit(&self) -> Option<f32> {
        self.cost_unit
    }
}
