use std::sync::Arc;

use super::disutility::Piece;
use super::error::require_length;
use super::{
    Capacity, DecisionError, Disutility, PerScenario, ROUNDING, ScenarioSet, Tangent, dot,
};

/// A capacity and a disutility: all that is needed to rank cost vectors. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Criterion(Arc<Parts>);

#[derive(Debug, PartialEq)]
struct Parts {
    capacity: Capacity,
    disutility: Disutility,
    max_entropy: Vec<f64>,
    possible: ScenarioSet,
}

impl PartialEq for Criterion {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0 == other.0
    }
}

impl Criterion {
    /// Refuses a disutility that is not convex and increasing.
    pub fn new(capacity: Capacity, disutility: Disutility) -> Result<Self, DecisionError> {
        disutility.check()?;
        let (max_entropy, possible) = (capacity.max_entropy(), capacity.possible());
        Ok(Self(Arc::new(Parts {
            capacity,
            disutility,
            max_entropy,
            possible,
        })))
    }

    /// The capacity.
    pub fn capacity(&self) -> &Capacity {
        &self.0.capacity
    }

    /// The disutility.
    pub fn disutility(&self) -> &Disutility {
        &self.0.disutility
    }

    /// The Choquet integral of the disutility of `costs`: the paper's ψ.
    pub fn expected_disutility(&self, costs: &[f64]) -> Result<f64, DecisionError> {
        require_length(self.scenario_count(), costs.len())?;
        let worst = self.capacity().worst_for(costs);
        Ok(counted(&worst, costs)
            .map(|(p, cost)| p * self.disutility().of(cost))
            .sum())
    }

    /// The sure cost that is as bad as `costs`: `w⁻¹(ψ)`. Lower is better.
    pub fn value(&self, costs: &[f64]) -> Result<f64, DecisionError> {
        require_length(self.scenario_count(), costs.len())?;
        Ok(self.value_of(costs))
    }

    /// [`value`](Self::value) for costs that are known to have the right length.
    pub(crate) fn value_of(&self, costs: &[f64]) -> f64 {
        self.value_of_score(self.score(costs))
    }

    /// The sure cost that is as bad as what the scenarios add to one tile or link.
    #[inline]
    pub(crate) fn exposure(&self, added: &[f32]) -> f64 {
        if added.iter().all(|&cost| cost == 0.0) {
            return 0.0;
        }
        let added = added.iter().take(self.scenario_count());
        let costs: PerScenario = added.copied().map(f64::from).collect();
        self.value(&costs).unwrap_or(0.0)
    }

    pub(crate) fn scenario_count(&self) -> usize {
        self.0.max_entropy.len()
    }

    pub(crate) fn max_entropy(&self) -> &[f64] {
        &self.0.max_entropy
    }

    pub(crate) fn possible(&self) -> ScenarioSet {
        self.0.possible
    }

    /// Whether it ranks paths as one fixed set of weights does, so that one search is enough.
    pub(crate) fn is_neutral(&self) -> bool {
        let alone = |scenario| self.capacity().of(ScenarioSet::EMPTY.with(scenario));
        let is_additive = self.possible().iter().map(alone).sum::<f64>() <= 1.0 + ROUNDING;
        let is_linear = matches!(
            self.disutility(),
            Disutility::Linear | Disutility::Power(1.0)
        );
        (is_additive && is_linear) || self.possible().iter().count() == 1
    }

    /// A convex function that orders cost vectors as their value does. It is the value itself,
    /// but for a piecewise disutility, whose value is not convex; there it is ψ.
    pub(crate) fn score(&self, costs: &[f64]) -> f64 {
        self.score_under(&self.capacity().worst_for(costs), costs)
    }

    fn score_under(&self, worst: &[f64], costs: &[f64]) -> f64 {
        let mean = |of: &dyn Fn(f64) -> f64| -> f64 {
            counted(worst, costs).map(|(p, cost)| p * of(cost)).sum()
        };
        // Working relative to the largest cost keeps powers and exponentials in range.
        let top = || largest_counted(worst, costs);
        match *self.disutility() {
            Disutility::Linear | Disutility::Power(1.0) => mean(&|cost| cost),
            Disutility::Power(2.0) => mean(&|cost| cost * cost).sqrt(),
            Disutility::Power(k) => {
                let top = top().max(f64::MIN_POSITIVE);
                top * libm::pow(mean(&|cost| libm::pow(cost / top, k)), 1.0 / k)
            }
            Disutility::Exponential(rate) => {
                let top = top();
                let below_one = mean(&|cost| libm::expm1(rate * (cost - top)));
                let log = if below_one > -0.5 {
                    libm::log1p(below_one)
                } else {
                    libm::log(mean(&|cost| libm::exp(rate * (cost - top))))
                };
                (top + log / rate).max(0.0)
            }
            Disutility::Piecewise(_) => mean(&|cost| self.disutility().of(cost)),
        }
    }

    pub(crate) fn value_of_score(&self, score: f64) -> f64 {
        match self.disutility() {
            Disutility::Piecewise(points) => Piece::cost_with(points, score),
            _ => score,
        }
    }

    pub(crate) fn score_of_value(&self, value: f64) -> f64 {
        match self.disutility() {
            Disutility::Piecewise(_) => self.disutility().of(value),
            _ => value,
        }
    }

    /// The score whose value is that of `score` over `1 + share`.
    pub(crate) fn shrunk(&self, score: f64, share: f64) -> f64 {
        self.score_of_value(self.value_of_score(score) / (1.0 + share))
    }

    /// The lower bound on the score that is exact at `costs`.
    pub(crate) fn tangent_at(&self, costs: &[f64]) -> Tangent {
        let worst = self.capacity().worst_for(costs);
        let score = self.score_under(&worst, costs);
        let top = largest_counted(&worst, costs);
        let slopes = |of: &dyn Fn(f64) -> f64| -> PerScenario {
            let slope = |(&p, &cost): (&f64, &f64)| if p > 0.0 { p * of(cost) } else { 0.0 };
            worst.iter().zip(costs).map(slope).collect()
        };
        let slopes = match *self.disutility() {
            Disutility::Power(k) if k > 1.0 && top > 0.0 => {
                let mut slopes = match k {
                    2.0 => slopes(&|cost| cost),
                    _ => slopes(&|cost| libm::pow(cost / top, k - 1.0)),
                };
                let fit = score / dot(&slopes, costs);
                slopes.iter_mut().for_each(|slope| *slope *= fit);
                return Tangent::new(slopes, 0.0);
            }
            Disutility::Linear | Disutility::Power(_) => return Tangent::new(worst, 0.0),
            Disutility::Exponential(rate) => {
                let slopes = slopes(&|cost| libm::exp(rate * (cost - top)));
                let total: f64 = slopes.iter().sum();
                slopes.iter().map(|slope| slope / total).collect()
            }
            Disutility::Piecewise(ref points) => slopes(&|cost| Piece::at(points, cost).slope),
        };
        let offset = score - dot(&slopes, costs);
        Tangent::new(slopes, offset)
    }

    /// Proposition 1 as a tangent: no path is valued below its mean under `probabilities`, which
    /// must be in the core. The bound loses nothing for a path whose mean is `near`.
    pub(crate) fn tangent_along(&self, probabilities: &[f64], near: f64) -> Tangent {
        let slope = match self.disutility() {
            Disutility::Piecewise(points) => Piece::at(points, near).slope,
            _ => 1.0,
        };
        let offset = self.score_of_value(near) - slope * near;
        Tangent::new(probabilities.iter().map(|p| p * slope).collect(), offset)
    }
}

/// The pairs of probability and cost that count. A cost that does not count may be infinite.
fn counted(probabilities: &[f64], costs: &[f64]) -> impl Iterator<Item = (f64, f64)> {
    let pairs = probabilities.iter().copied().zip(costs.iter().copied());
    pairs.filter(|&(p, _)| p > 0.0)
}

fn largest_counted(probabilities: &[f64], costs: &[f64]) -> f64 {
    counted(probabilities, costs).fold(0.0, |top, (_, cost)| top.max(cost))
}
