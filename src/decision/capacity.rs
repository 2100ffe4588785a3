use smallvec::SmallVec;

use super::{PerScenario, ROUNDING, ScenarioSet};

/// A concave capacity: how plausible each set of scenarios is.
///
/// Built by [`CapacitySpec::build`](super::CapacitySpec::build).
#[derive(Clone, Debug, PartialEq)]
pub struct Capacity {
    pub(super) kind: Kind,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Kind {
    Distorted(Distortion, Vec<f64>),
    Intervals {
        low: Vec<f64>,
        high: Vec<f64>,
    },
    Table(Vec<f64>),
    /// A capacity whose scenarios are each split into this many variants in a row. It is the mean
    /// of that capacity on the first variants, on the second and so on, so it is concave too.
    Variants(Box<Capacity>, usize),
}

/// A concave function of a probability.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Distortion {
    Cautious(f64),
    Tail(f64),
    Contaminated(f64),
}

impl Distortion {
    pub(super) fn of(self, probability: f64) -> f64 {
        let p = probability.min(1.0);
        match self {
            _ if p <= 0.0 => 0.0,
            Self::Cautious(2.0) => p * (2.0 - p),
            Self::Cautious(draws) => -libm::expm1(draws * libm::log1p(-p)),
            Self::Tail(share) => (p / share).min(1.0),
            Self::Contaminated(doubt) => (1.0 - doubt) * p + doubt,
        }
    }
}

impl Kind {
    fn scenario_count(&self) -> usize {
        match self {
            Self::Distorted(_, probabilities) => probabilities.len(),
            Self::Intervals { low, .. } => low.len(),
            Self::Table(values) => values.len().trailing_zeros() as usize,
            Self::Variants(whole, count) => whole.scenario_count() * count,
        }
    }

    fn of(&self, set: ScenarioSet) -> f64 {
        let rest = ScenarioSet::all(self.scenario_count()).without(set);
        match self {
            Self::Distorted(distortion, probabilities) => distortion.of(set.sum(probabilities)),
            Self::Intervals { low, high } => set.sum(high).min(1.0 - rest.sum(low)).max(0.0),
            Self::Table(values) => values[set.0 as usize & (values.len() - 1)],
            Self::Variants(whole, count) => {
                let numbered = |number| set.iter().filter(move |index| index % count == number);
                let of = |number| whole.of(numbered(number).map(|index| index / count).collect());
                (0..*count).map(of).sum::<f64>() / *count as f64
            }
        }
    }

    /// Dempster's rule, `v(A and E) / v(E)`, which keeps a capacity concave.
    pub(super) fn given(self, evidence: ScenarioSet) -> Self {
        let count = self.scenario_count();
        if evidence == ScenarioSet::all(count) {
            return self;
        }
        let scale = self.of(evidence);
        let restricted = |values: &[f64]| evidence.values(count, |at| values[at] / scale).to_vec();
        match &self {
            Self::Intervals { low, high } if scale > ROUNDING => Self::Intervals {
                low: restricted(low),
                high: restricted(high),
            },
            Self::Table(values) if scale > ROUNDING => Self::Table(
                (0..values.len())
                    .map(|set| values[set & evidence.0 as usize] / scale)
                    .collect(),
            ),
            // What was thought impossible has happened, so nothing is known about the rest.
            _ => Self::Intervals {
                low: vec![0.0; count],
                high: evidence.values(count, |_| 1.0).to_vec(),
            },
        }
    }
}

impl Capacity {
    /// How many scenarios it covers, those ruled out included.
    pub fn scenario_count(&self) -> usize {
        self.kind.scenario_count()
    }

    /// `v(A)`: the highest probability that the agent would give the set.
    pub fn of(&self, set: ScenarioSet) -> f64 {
        self.kind.of(set)
    }

    /// The dual capacity `1 - v(not A)`: the lowest probability that it would give the set.
    pub fn dual(&self, set: ScenarioSet) -> f64 {
        1.0 - self.of(ScenarioSet::all(self.scenario_count()).without(set))
    }

    /// The scenarios that count at all.
    pub fn possible(&self) -> ScenarioSet {
        let counts = |&index: &usize| self.of(ScenarioSet::EMPTY.with(index)) > 0.0;
        (0..self.scenario_count()).filter(counts).collect()
    }

    /// The probabilities in the core under which `costs` has its highest mean.
    pub(super) fn worst_for(&self, costs: &[f64]) -> PerScenario {
        let mut order: SmallVec<[u8; 16]> = (0..costs.len() as u8).collect();
        order.sort_by(|&a, &b| costs[usize::from(b)].total_cmp(&costs[usize::from(a)]));
        self.increments(order.into_iter().map(usize::from))
    }

    /// What each scenario adds to the capacity when they join in this order: a vertex of the core.
    pub(super) fn increments(&self, order: impl Iterator<Item = usize>) -> PerScenario {
        let mut increments = PerScenario::from_elem(0.0, self.scenario_count());
        let (mut set, mut probability, mut before) = (ScenarioSet::EMPTY, 0.0, 0.0);
        for index in order {
            set = set.with(index);
            let after = match &self.kind {
                Kind::Distorted(distortion, probabilities) => {
                    probability += probabilities[index];
                    distortion.of(probability)
                }
                // Rounding must not give weight to a scenario that cannot happen.
                Kind::Intervals { high, .. } if high[index] == 0.0 => before,
                kind => kind.of(set),
            };
            increments[index] = (after - before).max(0.0);
            before = after.max(before);
        }
        increments
    }
}
