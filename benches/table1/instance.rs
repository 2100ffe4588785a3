//! The paper's random graphs, capacities and heuristics.

use std::sync::Arc;

use bevy_choquet::decision::{Beliefs, CapacitySpec, Criterion, Disutility};
use bevy_choquet::search::{ArcCost, ExplicitGraph, Graph, Heuristics, NodeId, Query, Weights};
use fastrand::Rng;

use crate::{Fallible, timed};

const DENSITY: f64 = 0.45;
const START: NodeId = NodeId(0);
const GOAL: NodeId = NodeId(1);

pub struct Instance {
    pub graph: ExplicitGraph,
    /// With the capacities v1 and v2.
    pub criteria: [Criterion; 2],
    /// The paper's γ.
    factor: f64,
    /// For each node, its scaled distance to the goal in each scenario.
    vectors: Arc<Vec<Vec<f64>>>,
    pub vector_seconds: f64,
}

impl Instance {
    pub fn new(nodes: u32, scenarios: usize, seed: u32) -> Fallible<Self> {
        let mut random =
            Rng::with_seed(u64::from(seed) << 32 | u64::from(nodes) << 8 | scenarios as u64);
        let mut graph = ExplicitGraph::new(scenarios)?;
        let all: Vec<NodeId> = (0..nodes).map(|_| graph.add_node()).collect();
        let mut costs = vec![0.0; scenarios];
        for (&tail, &head) in all
            .iter()
            .flat_map(|tail| all.iter().map(move |head| (tail, head)))
        {
            if tail != head && random.f64() < DENSITY {
                costs.fill_with(|| 100.0 * random.f64());
                graph.add_arc(tail, head, &costs)?;
            }
        }
        let beliefs = Beliefs::numbered(&Vec::from_iter((0..scenarios).map(|_| random.f64())))?;
        let draws: Vec<f64> = (1..1 << scenarios).map(|_| random.f64()).collect();
        let total: f64 = draws.iter().sum();
        let members = |set: usize| {
            (0..scenarios)
                .filter(|index| set >> index & 1 == 1)
                .map(|index| beliefs.names()[index].clone())
                .collect()
        };
        let masses = (1..)
            .zip(&draws)
            .map(|(set, draw)| (members(set), draw / total))
            .collect();
        let criterion =
            |spec: CapacitySpec| Criterion::new(spec.build(&beliefs)?, Disutility::Power(2.0));
        let criteria = [
            criterion(CapacitySpec::Cautious(2.0))?,
            criterion(CapacitySpec::Plausibility(masses))?,
        ];

        let mut instance = Self {
            graph,
            criteria,
            factor: 0.7 + 0.3 * random.f64(),
            vectors: Arc::default(),
            vector_seconds: 0.0,
        };
        let (tables, seconds) = timed(|| {
            Vec::from_iter(
                (0..scenarios)
                    .map(|index| instance.distances(GOAL, |cost| cost.in_scenario(index).into())),
            )
        });
        instance.vectors = Arc::new(
            all.iter()
                .map(|node| tables.iter().map(|table| table[node.index()]).collect())
                .collect(),
        );
        instance.vector_seconds = seconds;
        Ok(instance)
    }

    pub fn query(&self, criterion: &Criterion) -> Query {
        Query::new(START, [GOAL], criterion.clone())
    }

    /// Dijkstra's algorithm, to the goal or from the start, scaled by γ.
    fn distances(&self, end: NodeId, length: impl Fn(ArcCost) -> f64) -> Vec<f64> {
        let mut distances = vec![f64::INFINITY; self.graph.node_count()];
        let mut open: Vec<usize> = (0..distances.len()).collect();
        distances[end.index()] = 0.0;
        while let Some(nearest) =
            (0..open.len()).min_by(|&a, &b| distances[open[a]].total_cmp(&distances[open[b]]))
        {
            let node = NodeId(open.swap_remove(nearest) as u32);
            let here = distances[node.index()];
            let relax = |other: NodeId, cost: ArcCost| {
                distances[other.index()] = distances[other.index()].min(here + length(cost))
            };
            if end == GOAL {
                self.graph.arcs_into(node, relax)
            } else {
                self.graph.arcs_from(node, relax)
            }
        }
        distances
            .iter()
            .map(|distance| self.factor * distance)
            .collect()
    }

    fn mean_distances(&self, end: NodeId, probabilities: &[f64]) -> Vec<f64> {
        self.distances(end, |cost| {
            probabilities
                .iter()
                .enumerate()
                .map(|(index, p)| p * f64::from(cost.in_scenario(index)))
                .sum()
        })
    }

    pub fn heuristics(&self, probabilities: &[f64]) -> impl Heuristics + use<> {
        Tables {
            means: self.mean_distances(GOAL, probabilities),
            vectors: self.vectors.clone(),
        }
    }

    /// Adaptive ranking searches backwards, so it gets the mirror image of Algorithm 3's heuristic.
    pub fn guided(&self, probabilities: Vec<f64>) -> impl Graph {
        Guided {
            graph: &self.graph,
            means: self.mean_distances(START, &probabilities),
            probabilities,
        }
    }
}

struct Tables {
    means: Vec<f64>,
    vectors: Arc<Vec<Vec<f64>>>,
}

impl Heuristics for Tables {
    fn mean(&self, node: NodeId) -> f64 {
        self.means[node.index()]
    }

    fn vectors(&self, node: NodeId, visit: &mut dyn FnMut(&[f64])) {
        visit(&self.vectors[node.index()]);
    }
}

struct Guided<'a> {
    graph: &'a ExplicitGraph,
    probabilities: Vec<f64>,
    means: Vec<f64>,
}

impl Graph for Guided<'_> {
    fn node_count(&self) -> usize {
        self.graph.node_count()
    }

    fn scenario_count(&self) -> usize {
        self.graph.scenario_count()
    }

    fn arcs_from(&self, tail: NodeId, visit: impl FnMut(NodeId, ArcCost<'_>)) {
        self.graph.arcs_from(tail, visit);
    }

    fn arcs_into(&self, head: NodeId, visit: impl FnMut(NodeId, ArcCost<'_>)) {
        self.graph.arcs_into(head, visit);
    }

    /// The table holds for the share of the probabilities that the weights contain.
    fn estimates_from(&self, _: NodeId, weights: &Weights) -> impl Fn(NodeId) -> f32 + Send + Sync {
        let ratios = self
            .probabilities
            .iter()
            .enumerate()
            .map(|(index, p)| f64::from(weights.share(index)) / p);
        let share = ratios.fold(1.0, f64::min);
        move |node| (share * self.means[node.index()]) as f32
    }
}
