//! Closes a gap with a label search, bounded by exact distances under many tangents.

use super::corridor::Corridor;
use super::family::Family;
use crate::decision::{Criterion, PerScenario, Tangent, dot};
use crate::search::heuristics::DistanceTables;
use crate::search::label_search::{LabelBound, LabelSearch, LabelStatus};
use crate::search::{Field, Graph, Incumbent, NodeId, SearchError, Weights};

/// The share of a deciding tangent in its mix with the root's.
const TILT: f64 = 0.3;
const NEW_TANGENTS: usize = 8;
const MOST_TANGENTS: usize = 32;
/// The label search starts again after this many turns. Each turn is longer than the last, so the
/// work that is lost is a small part of what follows.
const TURNS_PER_START: u32 = 5;

pub(super) struct Closing {
    tangents: Vec<Tangent>,
    running: Option<(DistanceTables, LabelSearch)>,
    turns: u32,
}

impl Closing {
    pub fn new(root: &Family) -> Self {
        let mut tangents = vec![root.tangent.clone()];
        // The root's tangent, tilted towards each that decided its game.
        let tilted = |row| Tangent::mix([(1.0 - TILT, &root.tangent), (TILT, row)]);
        tangents.extend(root.hull.rows.iter().take(NEW_TANGENTS).map(tilted));
        Self {
            tangents,
            running: None,
            turns: 0,
        }
    }

    /// Works for about `allowance`. False once it can do no more.
    ///
    /// Now and then it starts again with more tangents, taken from where the tree is `stuck`.
    pub async fn advance(
        &mut self,
        corridor: &Corridor,
        stuck: impl Iterator<Item = &Tangent>,
        allowance: u64,
        field: &mut Field,
        incumbent: &mut Incumbent,
    ) -> Result<bool, SearchError> {
        if self.turns.is_multiple_of(TURNS_PER_START) && self.tangents.len() < MOST_TANGENTS {
            self.running = None;
            for tangent in stuck.take(NEW_TANGENTS) {
                if !self.tangents.contains(tangent) {
                    self.tangents.push(tangent.clone());
                }
            }
        }
        self.turns += 1;
        let trip = corridor.trip();
        let (tables, labels) = match &mut self.running {
            Some(running) => running,
            None => {
                let count = corridor.scenario_count;
                let of_tangent = |tangent: &Tangent| Weights::new(&tangent.weights);
                let mut all: Vec<_> = self.tangents.iter().map(of_tangent).collect();
                all.extend((0..count).map(|index| Weights::only(index, count)));
                let bytes = DistanceTables::bytes_for(corridor.node_count(), all.len());
                if bytes > incumbent.memory_limit / 4 {
                    return Ok(false);
                }
                let tables = DistanceTables::new(trip, &all, field, incumbent).await?;
                let labels = LabelSearch::new(trip, incumbent.criterion.possible());
                self.running.insert((tables, labels))
            }
        };
        let bound = Tangents {
            criterion: incumbent.criterion.clone(),
            tangents: &self.tangents,
            tables,
        };
        let status = labels.advance(trip, &bound, allowance, incumbent).await?;
        Ok(status == LabelStatus::Paused)
    }
}

/// The best of `q·g + h_q` over the tangents, and the score of `g` plus each scenario's distance.
struct Tangents<'a> {
    criterion: Criterion,
    tangents: &'a [Tangent],
    tables: &'a DistanceTables,
}

impl LabelBound for Tangents<'_> {
    const IS_EAGER: bool = true;

    fn of(&self, node: NodeId, costs: &[f64], enough: f64) -> f64 {
        let (by_tangent, by_scenario) = self.tables.row(node).split_at(self.tangents.len());
        let mut bound = 0.0_f64;
        for (tangent, &ahead) in self.tangents.iter().zip(by_tangent) {
            bound = bound.max(tangent.score_for(dot(&tangent.weights, costs) + f64::from(ahead)));
            if bound >= enough {
                return bound;
            }
        }
        let parts = costs.iter().zip(by_scenario);
        let ideal: PerScenario = parts.map(|(cost, &rest)| cost + f64::from(rest)).collect();
        bound.max(self.criterion.score(&ideal))
    }
}
