//! What threats add to tiles, and what a walk is worth to an agent, from the manual's formulas.

use bevy_choquet::prelude::*;

use crate::board::*;
use crate::script::{Agent, scenario_name};

/// What a threat adds to each tile, at least or at most.
pub fn stamp(board: &Board, threat: &ThreatSpec, is_most: bool) -> Vec<f64> {
    let sees = |tile| {
        board.sight.is_in_sight(threat.at, tile) || (is_most && board.may_see(threat.at, tile))
    };
    let share = |tile| {
        let d = distance(&board.shape, threat.at, tile) / threat.radius;
        match threat.falloff {
            _ if d >= 1.0 || (threat.line_of_sight && !sees(tile)) => 0.0,
            Falloff::Linear => 1.0 - d,
            Falloff::Quadratic => (1.0 - d).powi(2),
            Falloff::Smooth => 1.0 - 3.0 * d * d + 2.0 * d * d * d,
            _ => 1.0,
        }
    };
    board
        .shape
        .tiles()
        .map(|tile| threat.peak * share(tile))
        .collect()
}

#[derive(Clone, PartialEq)]
pub struct Standing {
    pub authored: usize,
    pub probability: f64,
    pub added: Vec<f64>,
}

/// What a side says that its tiles cost. `bounds.rs` checks it, and paths are judged by it.
#[derive(Clone, PartialEq)]
pub struct Costs {
    pub shape: Shape,
    pub scenarios: Vec<Standing>,
    /// The mean of what roaming enemies add.
    pub tracked: Vec<f64>,
    /// How many scenarios there are, standing or not.
    pub listed: usize,
    /// Whether fog has split the authored scenarios.
    pub is_split: bool,
}

impl Costs {
    pub fn none(shape: Shape) -> Self {
        let zeros = vec![0.0; shape.tiles().count()];
        let scenarios = vec![Standing {
            authored: 0,
            probability: 1.0,
            added: zeros.clone(),
        }];
        Self {
            shape,
            scenarios,
            tracked: zeros,
            listed: 1,
            is_split: false,
        }
    }

    /// In each standing scenario.
    pub fn added(&self, tile: Tile) -> impl Iterator<Item = f64> {
        let at = index(&self.shape, tile);
        self.scenarios
            .iter()
            .map(move |scenario| at.map_or(0.0, |at| scenario.added[at]))
    }

    pub fn least(&self, tile: Tile) -> f64 {
        self.added(tile).fold(f64::MAX, f64::min)
    }

    pub fn most(&self, tile: Tile) -> f64 {
        self.added(tile).fold(0.0, f64::max)
    }

    pub fn mean(&self, tile: Tile) -> f64 {
        self.added(tile)
            .zip(&self.scenarios)
            .map(|(added, scenario)| added * scenario.probability)
            .sum()
    }

    /// The totals of a walk that then stands on `end` for as long as `stay` steps take.
    pub fn totals(&self, steps: &[Step], end: Tile, stay: f64) -> Vec<f64> {
        let mut totals: Vec<f64> = self.added(end).map(|added| added * stay).collect();
        for step in steps {
            for (total, added) in totals.iter_mut().zip(self.added(step.to)) {
                *total += step.movement + step.length * added;
            }
        }
        totals
    }

    /// Whether the rest of a best path is always a best path too.
    pub fn is_additive_for(&self, agent: &Agent) -> bool {
        self.scenarios.len() == 1
            || (agent.capacity == CapacitySpec::Expected && agent.disutility == Disutility::Linear)
    }

    /// `None` for a capacity that names scenarios which fog has split: the manual gives no formula.
    fn capacity(&self, spec: &CapacitySpec, set: &[usize]) -> Option<f64> {
        let p = set
            .iter()
            .map(|&at| self.scenarios[at].probability)
            .sum::<f64>()
            .min(1.0);
        let has = |name: &String| {
            set.iter()
                .any(|&at| scenario_name(self.scenarios[at].authored) == *name)
        };
        Some(match spec {
            CapacitySpec::Expected => p,
            CapacitySpec::Cautious(k) => 1.0 - (1.0 - p).powf(*k),
            CapacitySpec::Tail(a) => (p / a).min(1.0),
            CapacitySpec::Contaminated(e) => (1.0 - e) * p + e,
            CapacitySpec::WorstCase => 1.0,
            _ if self.is_split => return None,
            CapacitySpec::Intervals(ends) => {
                let highs: f64 = ends
                    .iter()
                    .filter(|(name, _)| has(name))
                    .map(|(_, ends)| ends.1)
                    .sum();
                let lows: f64 = ends
                    .iter()
                    .filter(|(name, _)| !has(name))
                    .map(|(_, ends)| ends.0)
                    .sum();
                highs.min(1.0 - lows)
            }
            CapacitySpec::Plausibility(masses) => masses
                .iter()
                .filter(|(names, _)| names.iter().any(has))
                .map(|(_, mass)| mass)
                .sum(),
            CapacitySpec::Table(entries) => {
                let entry = entries
                    .iter()
                    .find(|(names, _)| names.len() == set.len() && names.iter().all(has));
                entry.map_or(1.0, |entry| entry.1)
            }
            other => panic!("the referee does not know {other:?}"),
        })
    }

    /// The sure cost that the agent finds as bad as these totals.
    pub fn value(&self, agent: &Agent, totals: &[f64]) -> Option<f64> {
        let mut ranks: Vec<usize> = (0..totals.len()).collect();
        ranks.sort_by(|&a, &b| totals[b].total_cmp(&totals[a]));
        let (whole, worst) = (self.capacity(&agent.capacity, &ranks)?, totals[ranks[0]]);
        let (mut sum, mut before) = (0.0, 0.0);
        for (rank, &scenario) in ranks.iter().enumerate() {
            let capacity = self.capacity(&agent.capacity, &ranks[..=rank])? / whole;
            sum += (capacity - before)
                * match agent.disutility {
                    Disutility::Power(k) => totals[scenario].powf(k),
                    // Relative to the worst, so that an impassable tile does not overflow.
                    Disutility::Exponential(rate) => (rate * (totals[scenario] - worst)).exp(),
                    _ => totals[scenario],
                };
            before = capacity;
        }
        Some(match agent.disutility {
            Disutility::Power(k) => sum.powf(k.recip()),
            Disutility::Exponential(rate) => worst + sum.ln() / rate,
            _ => sum,
        })
    }
}
