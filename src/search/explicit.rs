use super::{ArcCost, Graph, NodeId, padded};
use crate::decision::MAX_SCENARIOS;

/// The highest cost of an arc. It leaves room to add up any path.
const MAX_ARC_COST: f64 = 1e30;

/// A graph given arc by arc: waypoints, a road network. Zero costs and parallel arcs are fine.
///
/// Costs are stored as `f32`, once for each direction of search.
#[derive(Clone, Debug)]
pub struct ExplicitGraph {
    scenario_count: usize,
    leaving: Vec<Arcs>,
    entering: Vec<Arcs>,
}

#[derive(Clone, Debug, Default)]
struct Arcs {
    ends: Vec<NodeId>,
    costs: Vec<f32>,
}

/// Why an [`ExplicitGraph`] refused a change.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message documents its variant")]
pub enum GraphError {
    #[error("there must be 1 to {MAX_SCENARIOS} scenarios, not {0}")]
    ScenarioCount(usize),
    #[error("node {} is not in the graph", .0.0)]
    UnknownNode(NodeId),
    #[error("the arc from node {} to node {} has {found} costs for {expected} scenarios", .tail.0, .head.0)]
    CostCount {
        tail: NodeId,
        head: NodeId,
        expected: usize,
        found: usize,
    },
    #[error("the arc from node {} to node {} costs {cost}; a cost must be from 0 to {MAX_ARC_COST:e}", .tail.0, .head.0)]
    Cost {
        tail: NodeId,
        head: NodeId,
        cost: f64,
    },
}

impl ExplicitGraph {
    /// A graph with no nodes.
    pub fn new(scenario_count: usize) -> Result<Self, GraphError> {
        if !(1..=MAX_SCENARIOS).contains(&scenario_count) {
            return Err(GraphError::ScenarioCount(scenario_count));
        }
        Ok(Self {
            scenario_count,
            leaving: Vec::new(),
            entering: Vec::new(),
        })
    }

    /// Adds a node. They are numbered in the order of adding.
    pub fn add_node(&mut self) -> NodeId {
        self.leaving.push(Arcs::default());
        self.entering.push(Arcs::default());
        NodeId(self.leaving.len() as u32 - 1)
    }

    /// Adds a one-way arc with one cost for each scenario.
    pub fn add_arc(&mut self, tail: NodeId, head: NodeId, costs: &[f64]) -> Result<(), GraphError> {
        let is_unknown = |node: &NodeId| node.index() >= self.node_count();
        if let Some(node) = [tail, head].into_iter().find(is_unknown) {
            return Err(GraphError::UnknownNode(node));
        }
        let (expected, found) = (self.scenario_count, costs.len());
        if expected != found {
            return Err(GraphError::CostCount {
                tail,
                head,
                expected,
                found,
            });
        }
        let is_allowed = |cost: &f64| (0.0..=MAX_ARC_COST).contains(cost);
        if let Some(&cost) = costs.iter().find(|cost| !is_allowed(cost)) {
            return Err(GraphError::Cost { tail, head, cost });
        }
        self.leaving[tail.index()].push(head, costs);
        self.entering[head.index()].push(tail, costs);
        Ok(())
    }

    /// Adds an arc each way, with the same costs.
    pub fn add_edge(&mut self, a: NodeId, b: NodeId, costs: &[f64]) -> Result<(), GraphError> {
        self.add_arc(a, b, costs)?;
        self.add_arc(b, a, costs)
    }

    #[inline(always)]
    fn visit(&self, arcs: Option<&Arcs>, mut visit: impl FnMut(NodeId, ArcCost<'_>)) {
        let Some(arcs) = arcs else { return };
        let rows = arcs.costs.chunks_exact(padded(self.scenario_count));
        for (&end, costs) in arcs.ends.iter().zip(rows) {
            visit(end, ArcCost::new(costs));
        }
    }
}

impl Arcs {
    fn push(&mut self, end: NodeId, costs: &[f64]) {
        self.ends.push(end);
        self.costs
            .extend(costs.iter().map(|&cost| cost.abs() as f32));
        self.costs.resize(padded(self.costs.len()), 0.0);
    }
}

impl Graph for ExplicitGraph {
    fn node_count(&self) -> usize {
        self.leaving.len()
    }

    fn scenario_count(&self) -> usize {
        self.scenario_count
    }

    #[inline(always)]
    fn arcs_from(&self, tail: NodeId, visit: impl FnMut(NodeId, ArcCost<'_>)) {
        self.visit(self.leaving.get(tail.index()), visit);
    }

    #[inline(always)]
    fn arcs_into(&self, head: NodeId, visit: impl FnMut(NodeId, ArcCost<'_>)) {
        self.visit(self.entering.get(head.index()), visit);
    }
}
