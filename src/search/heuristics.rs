use super::{Field, Graph, Incumbent, Meter, NodeId, SearchError, Trip, Weights};
use crate::decision::PerScenario;

/// Optimistic estimates of the way to the goals, for the published algorithms.
pub trait Heuristics: Send + Sync {
    /// The paper's h̄: no path from `node` to a goal has a lower mean cost under the
    /// probabilities of the search. Infinite if there is no such path.
    fn mean(&self, node: NodeId) -> f64;

    /// The paper's H: visits cost vectors such that every path from `node` to a goal costs at
    /// least one of them in every scenario. Visiting none says nothing about the node.
    fn vectors(&self, node: NodeId, visit: &mut dyn FnMut(&[f64]));
}

/// Each node's exact distance to the goals under several sets of weights, rounded down.
pub(super) struct DistanceTables {
    columns: usize,
    rows: Vec<f32>,
}

impl DistanceTables {
    pub fn bytes_for(node_count: usize, columns: usize) -> usize {
        node_count.saturating_mul(columns * size_of::<f32>())
    }

    /// Also offers the shortest path under each set of weights.
    pub async fn new<G: Graph>(
        trip: Trip<'_, G>,
        all_weights: &[Weights],
        field: &mut Field,
        incumbent: &mut Incumbent,
    ) -> Result<Self, SearchError> {
        let (columns, meter) = (all_weights.len(), incumbent.meter.clone());
        let mut rows = vec![0.0; trip.graph.node_count() * columns];
        for (column, weights) in all_weights.iter().enumerate() {
            incumbent.effort.scalar_searches += 1;
            field.fill(trip.graph, weights, trip.goals, &meter).await?;
            if field.distance(trip.start).is_finite() {
                let path = field.trace(trip, weights, &meter).await?;
                incumbent.offer_on(trip, &path);
            }
            for (node, row) in (0..).zip(rows.chunks_exact_mut(columns)) {
                row[column] = field.distance(NodeId(node)) as f32;
                if node % 1024 == 0 {
                    meter.spend(Meter::QUANTUM / 2).await;
                }
            }
        }
        Ok(Self { columns, rows })
    }

    /// Tables for the mean under `probabilities`, then for the first `scenarios` scenarios if
    /// those fit in half the memory.
    pub async fn as_heuristics<G: Graph>(
        trip: Trip<'_, G>,
        probabilities: &[f64],
        scenarios: usize,
        field: &mut Field,
        incumbent: &mut Incumbent,
    ) -> Result<Self, SearchError> {
        let mut all_weights = vec![Weights::new(probabilities)];
        if Self::bytes_for(trip.graph.node_count(), 1 + scenarios) <= incumbent.memory_limit / 2 {
            all_weights.extend((0..scenarios).map(|scenario| Weights::only(scenario, scenarios)));
        }
        Self::new(trip, &all_weights, field, incumbent).await
    }

    #[inline]
    pub fn row(&self, node: NodeId) -> &[f32] {
        &self.rows[node.index() * self.columns..][..self.columns]
    }
}

impl Heuristics for DistanceTables {
    fn mean(&self, node: NodeId) -> f64 {
        f64::from(self.row(node)[0])
    }

    fn vectors(&self, node: NodeId, visit: &mut dyn FnMut(&[f64])) {
        let ahead = self.row(node)[1..].iter().copied().map(f64::from);
        visit(&ahead.collect::<PerScenario>());
    }
}
