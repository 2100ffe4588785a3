use serde::{Deserialize, Serialize};

use super::capacity::{Distortion, Kind};
use super::error::require;
use super::{Beliefs, Capacity, DecisionError, ROUNDING, table};

/// How far Möbius masses may be from adding up to 1, so that three times 0.333 will do.
const MASS_SLACK: f64 = 2e-3;

/// A recipe for a concave capacity `v`, as a profile file gives it.
///
/// The first five distort the probability `P` of the scenario weights, and fit any level.
/// The last three name scenarios and do not use the weights.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum CapacitySpec {
    /// `P(A)`: no aversion to uncertainty.
    #[default]
    Expected,
    /// `1 - (1 - P(A))^k`, for `k >= 1`: expects the worst of `k` draws.
    Cautious(f64),
    /// `min(1, P(A) / a)`, for `0 < a <= 1`: the mean of the worst share `a`.
    Tail(f64),
    /// `(1 - e) P(A) + e`, for `0 <= e <= 1`: the worst case with weight `e`, else the mean.
    Contaminated(f64),
    /// Only the costliest possible scenario counts.
    WorstCase,
    /// The lowest and highest probability of each scenario. One left out lies in `(0, 1)`.
    Intervals(#[serde(with = "crate::serde_pairs")] Vec<(String, (f64, f64))>),
    /// Masses adding up to 1, each a share of belief that "it is one of these".
    Plausibility(Vec<(Vec<String>, f64)>),
    /// `v` itself, for every set but the empty and the full one.
    Table(Vec<(Vec<String>, f64)>),
}

impl CapacitySpec {
    /// Builds the capacity over the scenarios of `beliefs`.
    pub fn build(&self, beliefs: &Beliefs) -> Result<Capacity, DecisionError> {
        self.check()?;
        // A profile names the scenarios that were written, not the variants made of them.
        self.build_over(beliefs).or_else(|cause| {
            let whole = self.build_over(beliefs.variants_of.as_deref().ok_or(cause)?)?;
            let count = beliefs.names().len() / whole.scenario_count();
            let kind = Kind::Variants(Box::new(whole), count);
            Ok(Capacity { kind })
        })
    }

    fn build_over(&self, beliefs: &Beliefs) -> Result<Capacity, DecisionError> {
        let distorted = |distortion| Kind::Distorted(distortion, beliefs.probabilities());
        let standing = beliefs.standing();
        let kind = match self {
            Self::Expected => distorted(Distortion::Contaminated(0.0)),
            Self::Cautious(draws) => distorted(Distortion::Cautious(*draws)),
            Self::Tail(share) => distorted(Distortion::Tail(*share)),
            Self::Contaminated(doubt) => distorted(Distortion::Contaminated(*doubt)),
            Self::WorstCase => distorted(Distortion::Contaminated(1.0)),
            Self::Intervals(entries) => intervals(entries, beliefs)?.given(standing),
            Self::Plausibility(masses) => table::from_masses(masses, beliefs)?.given(standing),
            Self::Table(entries) => table::from_entries(entries, beliefs)?.given(standing),
        };
        Ok(Capacity { kind })
    }

    /// The checks that need no scenarios.
    pub(crate) fn check(&self) -> Result<(), DecisionError> {
        let in_unit = |what: String, number: f64| {
            require((0.0..=1.0).contains(&number), what, "from 0 to 1", number)
        };
        match self {
            Self::Expected | Self::WorstCase => Ok(()),
            &Self::Cautious(k) => require(k >= 1.0, "the k of Cautious(k)", "1 or more", k),
            &Self::Tail(a) => require(
                a > 0.0 && a <= 1.0,
                "the a of Tail(a)",
                "above 0 and at most 1",
                a,
            ),
            &Self::Contaminated(e) => in_unit("the e of Contaminated(e)".into(), e),
            Self::Intervals(entries) => {
                let mut named = std::collections::BTreeSet::new();
                for (name, (low, high)) in entries {
                    if !named.insert(name) {
                        return Err(DecisionError::DuplicateScenario(name.clone()));
                    }
                    in_unit(format!("the lower end for \"{name}\""), *low)?;
                    let upper = format!("the upper end for \"{name}\"");
                    let is_in_order = high >= low && *high <= 1.0;
                    require(is_in_order, upper, "from the lower end to 1", *high)?;
                }
                let lows: f64 = entries.iter().map(|(_, (low, _))| low).sum();
                let fits = lows <= 1.0 + ROUNDING;
                require(fits, "the sum of the lower ends", "at most 1", lows)
            }
            Self::Plausibility(masses) => {
                for (names, mass) in masses {
                    in_unit(format!("the mass of {names:?}"), *mass)?;
                    let is_allowed = !names.is_empty() || *mass == 0.0;
                    require(is_allowed, "the mass of []", "0", *mass)?;
                }
                let total: f64 = masses.iter().map(|(_, mass)| mass).sum();
                let is_one = (total - 1.0).abs() <= MASS_SLACK;
                require(is_one, "the sum of the masses", "1", total)
            }
            Self::Table(entries) => entries.iter().try_for_each(|(names, value)| {
                in_unit(format!("the capacity of {names:?}"), *value)
            }),
        }
    }
}

fn intervals(entries: &[(String, (f64, f64))], beliefs: &Beliefs) -> Result<Kind, DecisionError> {
    let count = beliefs.names().len();
    let (mut low, mut high) = (vec![0.0; count], vec![1.0; count]);
    for (name, ends) in entries {
        let index = beliefs.position(name)?;
        (low[index], high[index]) = *ends;
    }
    let highs: f64 = high.iter().sum();
    let suffices = highs >= 1.0 - ROUNDING;
    require(suffices, "the sum of the upper ends", "at least 1", highs)?;
    Ok(Kind::Intervals { low, high })
}
