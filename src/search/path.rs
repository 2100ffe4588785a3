use super::{Graph, Meter, NodeId, Weights};
use crate::decision::PerScenario;

/// Nodes in order, with their total cost in each scenario.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Path {
    pub nodes: Vec<NodeId>,
    pub costs: PerScenario,
}

impl Path {
    pub fn at(start: NodeId, scenario_count: usize) -> Self {
        Self {
            nodes: vec![start],
            costs: PerScenario::from_elem(0.0, scenario_count),
        }
    }

    pub fn push(&mut self, node: NodeId, step: &[f64]) {
        self.nodes.push(node);
        self.add_costs(step);
    }

    /// Goes on along `rest`, which begins on this path's last node.
    pub fn append(&mut self, rest: &Self) {
        self.nodes.extend(&rest.nodes[1..]);
        self.add_costs(&rest.costs);
    }

    fn add_costs(&mut self, costs: &[f64]) {
        for (total, cost) in self.costs.iter_mut().zip(costs) {
            *total += cost;
        }
    }

    /// What `nodes` cost on `graph` now, or `None` if an arc is missing. Of parallel arcs it
    /// takes the cheapest under `weights`.
    pub async fn priced(
        graph: &impl Graph,
        weights: &Weights,
        nodes: &[NodeId],
        meter: &Meter,
    ) -> Option<Self> {
        let mut path = Self::at(*nodes.first()?, graph.scenario_count());
        let mut step = path.costs.clone();
        for pair in nodes.windows(2) {
            let work = step_costs(graph, weights, pair[0], pair[1], &mut step)?;
            path.push(pair[1], &step);
            meter.spend(work).await;
        }
        Some(path)
    }
}

/// Writes the costs of the cheapest arc from `tail` to `head`, and returns the work that took.
pub(crate) fn step_costs(
    graph: &impl Graph,
    weights: &Weights,
    tail: NodeId,
    head: NodeId,
    costs: &mut [f64],
) -> Option<u64> {
    let (mut least, mut work) = (f32::INFINITY, 4);
    graph.arcs_from(tail, |node, cost| {
        work += 1;
        if node == head && weights.of(cost) < least {
            least = weights.of(cost);
            costs.fill(0.0);
            cost.add_to(costs);
        }
    });
    least.is_finite().then_some(work)
}
