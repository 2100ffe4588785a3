//! Traces many shortest paths in one field. They form a tree, so each step is worked out once.

use crate::decision::PerScenario;
use crate::fast_map::FastMap;
use crate::search::{Field, Graph, Meter, NodeId, Path, SearchError, Weights};

pub(super) struct Trails<'a, G> {
    graph: &'a G,
    weights: &'a Weights,
    goals: &'a [NodeId],
    /// Only looked up, so its order cannot matter.
    places: FastMap<NodeId, usize>,
    /// Each node with the place of the next, which a goal lacks.
    steps: Vec<(NodeId, Option<usize>)>,
    /// For each place, the cost of the rest of the way in each scenario.
    rests: Vec<f64>,
}

impl<'a, G: Graph> Trails<'a, G> {
    pub fn new(graph: &'a G, weights: &'a Weights, goals: &'a [NodeId]) -> Self {
        Self {
            graph,
            weights,
            goals,
            places: FastMap::with_capacity_and_hasher(200, Default::default()),
            steps: Vec::new(),
            rests: Vec::new(),
        }
    }

    /// The path that [`Field::trace`] gives.
    pub async fn trace(
        &mut self,
        field: &Field,
        start: NodeId,
        meter: &Meter,
    ) -> Result<Path, SearchError> {
        let place = self.place_of(field, start, meter).await?;
        let path = Path {
            nodes: self.nodes_from(place).collect(),
            costs: self.costs_from(place).into(),
        };
        meter.spend(10 + path.nodes.len() as u64 / 2).await;
        Ok(path)
    }

    /// Follows the way from `start`, which the field must have reached, until it joins a known one.
    pub async fn place_of(
        &mut self,
        field: &Field,
        start: NodeId,
        meter: &Meter,
    ) -> Result<usize, SearchError> {
        let count = self.graph.scenario_count();
        let (mut tail, mut step) = (start, PerScenario::from_elem(0.0, count));
        let first = self.steps.len();
        let joined = loop {
            let known = *self.places.entry(tail).or_insert(self.steps.len());
            if known < first {
                break Some(known);
            } else if known < self.steps.len() {
                return Err(SearchError::OneSidedArc(tail));
            } else if field.has_arrived(tail, self.goals) {
                self.steps.push((tail, None));
                self.rests.resize(self.rests.len() + count, 0.0);
                break None;
            }
            let (head, work) = field.next_step(self.graph, self.weights, tail, &mut step)?;
            self.steps.push((tail, Some(known + 1)));
            self.rests.extend_from_slice(&step);
            tail = head;
            meter.spend(work + 2).await;
        };
        if let Some((_, next)) = self.steps[first..].last_mut() {
            *next = joined;
        }
        for place in (first..self.steps.len()).rev() {
            if let Some(next) = self.steps[place].1 {
                (0..count).for_each(|index| {
                    self.rests[place * count + index] += self.rests[next * count + index]
                });
            }
        }
        Ok(self.places[&start])
    }

    pub fn nodes_from(&self, place: usize) -> impl Iterator<Item = NodeId> {
        let places = std::iter::successors(Some(place), |&place| self.steps[place].1);
        places.map(|place| self.steps[place].0)
    }

    pub fn costs_from(&self, place: usize) -> &[f64] {
        let count = self.graph.scenario_count();
        &self.rests[place * count..][..count]
    }
}
