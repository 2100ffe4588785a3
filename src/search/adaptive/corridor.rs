use crate::search::graph::Trip;
use crate::search::{ArcCost, ArcSink, Graph, NodeId, Weights};

/// A compact copy of the nodes and arcs that a path below the target could still use.
pub(super) struct Corridor {
    pub start: NodeId,
    pub goals: Vec<NodeId>,
    pub scenario_count: usize,
    pub cost_unit: Option<f32>,
    /// Each node's number in the user's graph, in increasing order.
    pub originals: Vec<NodeId>,
    pub entering: Adjacency,
    pub leaving: Adjacency,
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

#[derive(Clone, Copy, Default)]
pub(super) struct Link {
    pub end: u32,
    pub length: f32,
    /// Where its row starts in `rates`.
    pub row: u32,
}

#[derive(Default)]
pub(super) struct Adjacency {
    /// The links of node `n` are `links[starts[n]..starts[n + 1]]`.
    pub starts: Vec<u32>,
    pub links: Vec<Link>,
}

impl Adjacency {
    #[inline(always)]
    pub fn of(&self, node: NodeId) -> &[Link] {
        &self.links[self.starts[node.index()] as usize..self.starts[node.index() + 1] as usize]
    }
}

impl Corridor {
    pub fn trip(&self) -> Trip<'_, Self> {
        Trip {
            graph: self,
            start: self.start,
            goals: &self.goals,
        }
    }

    pub fn original(&self, node: NodeId) -> NodeId {
        self.originals[node.index()]
    }

    pub fn bytes(&self) -> usize {
        let links = 2 * self.entering.links.len() * size_of::<Link>();
        links + self.rates.len() * size_of::<f32>() + self.originals.len() * 32
    }

    #[inline(always)]
    fn row(&self, link: &Link) -> &[f32] {
        &self.rates[link.row as usize..][..self.row_length]
    }

    #[inline(always)]
    fn visit(&self, links: &[Link], mut visit: impl FnMut(NodeId, ArcCost<'_>)) {
        for link in links {
            visit(
                NodeId(link.end),
                ArcCost::per_length(link.length, 0.0, self.row(link)),
            );
        }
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
        self.visit(self.leaving.of(tail), visit);
    }

    #[inline(always)]
    fn arcs_into(&self, head: NodeId, visit: impl FnMut(NodeId, ArcCost<'_>)) {
        self.visit(self.entering.of(head), visit);
    }

    #[inline(always)]
    fn weighted_arcs_into(&self, heads: &[NodeId], weights: &Weights, sink: &mut impl ArcSink) {
        for &head in heads {
            let (mut row, mut rate) = (u32::MAX, 0.0);
            for link in self.entering.of(head) {
                if link.row != row {
                    (row, rate) = (link.row, weights.dot_padded(self.row(link)));
                }
                sink.take(head, [NodeId(link.end)], link.length * rate);
            }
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
    fn estimates_from(
        &self,
        _start: NodeId,
        weights: &Weights,
    ) -> impl Fn(NodeId) -> f32 + Send + Sync {
        let ratios =
            (0..self.scenario_count).map(|index| weights.share(index) / self.weights.share(index));
        let share = ratios.fold(1.0, f32::min);
        move |node| {
            let approach = self.approaches[node.index()];
            share * approach.under_weights + (1.0 - share) * approach.in_any_scenario
        }
    }

    fn cost_unit(&self) -> Option<f32> {
        self.cost_unit
    }
}
