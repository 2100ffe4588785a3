//! Probability vectors in the core: those that give no set more than its capacity.

use super::capacity::Kind;
use super::error::{require, require_length};
use super::{Capacity, DecisionError, MAX_TABLE_SCENARIOS, ROUNDING, ScenarioSet};
use crate::split_mix::SplitMix;

/// Shuffles behind an estimate of the Shapley values.
const SHUFFLES: usize = 16;

impl Capacity {
    /// The most even probabilities in the core (Algorithm 1 of Galand and Perny).
    pub fn max_entropy(&self) -> Vec<f64> {
        let mut shares = vec![0.0; self.scenario_count()];
        let mut open = self.possible();
        let mut done = ScenarioSet::EMPTY;
        if let Kind::Intervals { low, high } = &self.kind {
            return level_off(low, high);
        } else if let Kind::Variants(whole, count) = &self.kind {
            let split = |share: f64| std::iter::repeat_n(share / *count as f64, *count);
            return whole.max_entropy().into_iter().flat_map(split).collect();
        }
        while !open.is_empty() {
            let before = self.of(done);
            let share = |set: ScenarioSet| (self.of(done.union(set)) - before) / set.len() as f64;
            let sets: Box<dyn Iterator<Item = ScenarioSet>> = match &self.kind {
                // Among sets of one size, the least likely scenarios add the least.
                Kind::Distorted(_, weights) => Box::new(prefixes(open, |index| weights[index])),
                _ => Box::new(open.subsets()),
            };
            let poorest = sets
                .min_by(|&a, &b| share(a).total_cmp(&share(b)))
                .unwrap_or(open);
            for index in poorest.iter() {
                shares[index] = share(poorest).max(0.0);
            }
            (done, open) = (done.union(poorest), open.without(poorest));
        }
        shares
    }

    /// The Shapley values: what each scenario adds to the capacity, averaged over all orders.
    ///
    /// Exact up to 16 possible scenarios. Past that it averages a fixed sample of orders, which
    /// gives an estimate that is still in the core.
    pub fn shapley(&self) -> Vec<f64> {
        let possible = self.possible();
        let count = possible.len();
        if count > MAX_TABLE_SCENARIOS {
            return self.sampled_shapley(possible.iter().collect());
        }
        // The chance that a given scenario joins right after a given set of `size` others.
        let mut chance = vec![1.0 / count as f64; count];
        for size in 1..count {
            chance[size] = chance[size - 1] * size as f64 / (count - size) as f64;
        }
        let mut values = vec![0.0; self.scenario_count()];
        for set in possible.subsets() {
            let capacity = self.of(set);
            set.iter()
                .for_each(|index| values[index] += chance[set.len() - 1] * capacity);
            for index in possible.without(set).iter() {
                values[index] -= chance[set.len()] * capacity;
            }
        }
        values.into_iter().map(|value| value.max(0.0)).collect()
    }

    /// Rotations and reversals put every scenario in every place equally often.
    fn sampled_shapley(&self, mut order: Vec<usize>) -> Vec<f64> {
        let mut random = SplitMix(0);
        let orders = (2 * SHUFFLES * order.len()) as f64;
        let mut values = vec![0.0; self.scenario_count()];
        for _ in 0..SHUFFLES {
            order.sort_by_cached_key(|_| random.next());
            for _ in 0..order.len() {
                order.rotate_left(1);
                let forwards = self.increments(order.iter().copied());
                let backwards = self.increments(order.iter().rev().copied());
                for (index, value) in values.iter_mut().enumerate() {
                    *value += (forwards[index] + backwards[index]) / orders;
                }
            }
        }
        values
    }

    /// Refuses `probabilities` unless they lie in the core, naming a set that gets too much.
    pub fn check_in_core(&self, probabilities: &[f64]) -> Result<(), DecisionError> {
        let count = self.scenario_count();
        require_length(count, probabilities.len())?;
        probabilities
            .iter()
            .try_for_each(|&p| require(p >= 0.0, "a probability", "0 or more", p))?;
        let total: f64 = probabilities.iter().sum();
        let is_one = (total - 1.0).abs() < 1e-6;
        require(is_one, "the sum of the probabilities", "1", total)?;

        let all = ScenarioSet::all(count);
        let mut decisive: Box<dyn Iterator<Item = ScenarioSet>> = match &self.kind {
            Kind::Distorted(_, weights) => Box::new(prefixes(all, |index| {
                -probabilities[index] / weights[index].max(f64::MIN_POSITIVE)
            })),
            Kind::Intervals { .. } => Box::new(all.iter().flat_map(|index| {
                let alone = ScenarioSet::EMPTY.with(index);
                [alone, all.without(alone)]
            })),
            Kind::Table(_) => Box::new(all.subsets()),
            Kind::Variants(whole, count) => {
                return (0..*count).try_for_each(|number| {
                    let shares = probabilities.iter().skip(number).step_by(*count);
                    whole.check_in_core(&Vec::from_iter(shares.map(|p| p * *count as f64)))
                });
            }
        };
        match decisive.find(|&set| set.sum(probabilities) / total > self.of(set) + 10.0 * ROUNDING)
        {
            None => Ok(()),
            Some(set) => Err(DecisionError::OutsideCore {
                scenarios: set.iter().collect(),
                probability: set.sum(probabilities),
                capacity: self.of(set),
            }),
        }
    }
}

/// The growing sets that `scenarios` make when they join by increasing `key`.
fn prefixes<K: Fn(usize) -> f64>(
    scenarios: ScenarioSet,
    key: K,
) -> impl Iterator<Item = ScenarioSet> + use<K> {
    let mut order: Vec<usize> = scenarios.iter().collect();
    order.sort_by(|&a, &b| key(a).total_cmp(&key(b)));
    order.into_iter().scan(ScenarioSet::EMPTY, |set, index| {
        *set = set.with(index);
        Some(*set)
    })
}

/// One common probability, clamped to each interval, found by bisection.
fn level_off(low: &[f64], high: &[f64]) -> Vec<f64> {
    let at = |level: f64| {
        low.iter()
            .zip(high)
            .map(move |(&low, &high)| level.clamp(low, high))
    };
    let (mut below, mut above) = (0.0, 1.0);
    for _ in 0..64 {
        let middle = f64::midpoint(below, above);
        if at(middle).sum::<f64>() < 1.0 {
            below = middle;
        } else {
            above = middle;
        }
    }
    at(above).collect()
}
