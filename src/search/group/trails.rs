//! Traces many shortest paths in one field. They form a tree, so each step is worked out once.

use std::collections::BTreeMap;

use crate::decision::PerScenario;
use crate::search::{Field, Graph, Meter, NodeId, Path, SearchError, Weights};

#[derive(Default)]
pub(super) struct Trails {
    places: BTreeMap<NodeId, usize>,
    /// Each node with the place of the next, which a goal lacks.
    steps: Vec<(NodeId, Option<usize>)>,
    /// For each place, the cost of the rest of the way in each scenario.
    rests: Vec<f64>,
}

impl Trails {
    /// The path that [`Field::trace`] gives.
    pub async fn trace(
        &mut self,
        field: &Field,
        graph: &impl Graph,
        weights: &Weights,
        start: NodeId,
        goals: &[NodeId],
        meter: &Meter,
    ) -> Result<Path, SearchError> {
        let count = graph.scenario_count();
        let (mut tail, mut step) = (start, PerScenario::from_elem(0.0, count));
        let first = self.steps.len();
        let joined = loop {
            let known = *self.places.entry(tail).or_insert(self.steps.len());
            if known < first {
                break Some(known);
            } else if known < self.steps.len() {
                return Err(SearchError::OneSidedArc(tail));
            } else if field.has_arrived(tail, goals) {
                self.steps.push((tail, None));
                self.rests.resize(self.rests.len() + count, 0.0);
                break None;
            }
            let (head, work) = field.next_step(graph, weights, tail, &mut step)?;
            self.steps.push((tail, Some(known + 1)));
            self.rests.extend_from_slice(&step);
            tail = head;
            meter.spend(work + 6).await;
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
        let path = self.path_from(self.places[&start], count);
        meter.spend(10 + path.nodes.len() as u64).await;
        Ok(path)
    }

    fn path_from(&self, place: usize, scenario_count: usize) -> Path {
        let places = std::iter::successors(Some(place), |&place| self.steps[place].1);
        Path {
            nodes: places.map(|place| self.steps[place].0).collect(),
            costs: self.rests[place * scenario_count..][..scenario_count].into(),
        }
    }
}
