//! A graph with one more node, the muster point, from which an arc leads to each of some starts.
//!
//! Each of those arcs costs a handicap, the same in every scenario. A lower bound on the paths
//! from the muster point, less a start's handicap, is then a lower bound for that start.

use crate::search::{ArcCost, ArcSink, Graph, NodeId, Weights};

pub(super) struct Muster<'a, G> {
    graph: &'a G,
    /// Sorted, each with its handicap.
    starts: Vec<(NodeId, f32)>,
}

/// For each node, a bound on the least of a start's handicap plus its way to that node.
///
/// It takes the estimates from one start, and allows for how far the others are from that one.
pub(super) fn nearest_estimates<G: Graph>(
    graph: &G,
    starts: &[(NodeId, f32)],
    weights: &Weights,
) -> impl Fn(NodeId) -> f32 + Send + Sync {
    let pivot = starts.iter().min_by(|a, b| a.1.total_cmp(&b.1));
    let pivot = pivot.zip(graph.triangle_slack());
    let anchored = pivot.map(|(&(pivot, _), slack)| {
        let estimate = graph.estimates_from(pivot, weights);
        let leads = starts.iter().map(|&(at, handicap)| estimate(at) - handicap);
        let lead = leads.fold(f32::MIN, f32::max);
        (estimate, lead + lead.abs() * 1e-5 + slack)
    });
    #[inline(always)]
    move |node| {
        anchored
            .as_ref()
            .map_or(0.0, |(estimate, lead)| estimate(node) - lead)
    }
}

impl<'a, G: Graph> Muster<'a, G> {
    pub fn new(graph: &'a G, mut starts: Vec<(NodeId, f32)>) -> Self {
        starts.sort_by_key(|&(start, _)| start);
        Self { graph, starts }
    }

    pub fn point(&self) -> NodeId {
        NodeId(self.graph.node_count() as u32)
    }

    #[inline(always)]
    fn handicap(&self, node: NodeId) -> Option<f32> {
        if node < self.starts.first()?.0 || node > self.starts.last()?.0 {
            return None;
        }
        let place = self.starts.binary_search_by_key(&node, |&(start, _)| start);
        Some(self.starts[place.ok()?].1)
    }
}

fn flat(handicap: f32) -> ArcCost<'static> {
    ArcCost::per_length(1.0, handicap, &[])
}

impl<G: Graph> Graph for Muster<'_, G> {
    fn node_count(&self) -> usize {
        self.graph.node_count() + 1
    }

    fn scenario_count(&self) -> usize {
        self.graph.scenario_count()
    }

    #[inline(always)]
    fn arcs_from(&self, tail: NodeId, mut visit: impl FnMut(NodeId, ArcCost<'_>)) {
        if tail == self.point() {
            for &(start, handicap) in &self.starts {
                visit(start, flat(handicap));
            }
        } else {
            self.graph.arcs_from(tail, visit);
        }
    }

    #[inline(always)]
    fn arcs_into(&self, head: NodeId, mut visit: impl FnMut(NodeId, ArcCost<'_>)) {
        if head != self.point() {
            self.graph.arcs_into(head, &mut visit);
            if let Some(handicap) = self.handicap(head) {
                visit(self.point(), flat(handicap));
            }
        }
    }

    #[inline(always)]
    fn weighted_arcs_into(&self, heads: &[NodeId], weights: &Weights, sink: &mut impl ArcSink) {
        for heads in heads.split(|&head| head == self.point()) {
            self.graph.weighted_arcs_into(heads, weights, sink);
        }
        for &head in heads {
            if let Some(handicap) = self.handicap(head) {
                sink.take(head, [self.point()], handicap);
            }
        }
    }

    fn estimates_from(&self, _: NodeId, weights: &Weights) -> impl Fn(NodeId) -> f32 + Send + Sync {
        let estimate = nearest_estimates(self.graph, &self.starts, weights);
        let point = self.point();
        #[inline(always)]
        move |node| if node == point { 0.0 } else { estimate(node) }
    }

    fn separation(&self, a: NodeId, b: NodeId) -> f32 {
        if a.max(b) == self.point() {
            0.0
        } else {
            self.graph.separation(a, b)
        }
    }

    fn cost_unit(&self) -> Option<f32> {
        self.graph.cost_unit()
    }
}
