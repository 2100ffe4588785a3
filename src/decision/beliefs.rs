use super::{DecisionError, MAX_SCENARIOS, ScenarioSet};

/// Named scenarios, their weights, and which of them have been ruled out.
#[derive(Clone, Debug, PartialEq)]
pub struct Beliefs {
    names: Vec<String>,
    weights: Vec<f64>,
    ruled_out: ScenarioSet,
    /// The authored beliefs, if these split each of its scenarios into a run of variants.
    pub(crate) variants_of: Option<Box<Self>>,
}

impl Beliefs {
    /// Takes 1 to 64 scenarios with distinct names. Weights need not add up to 1.
    pub fn new<N: Into<String>>(
        scenarios: impl IntoIterator<Item = (N, f64)>,
    ) -> Result<Self, DecisionError> {
        let (names, weights): (Vec<String>, Vec<f64>) = scenarios
            .into_iter()
            .map(|(name, weight)| (name.into(), weight))
            .unzip();
        if !(1..=MAX_SCENARIOS).contains(&names.len()) {
            return Err(DecisionError::ScenarioCount(names.len()));
        }
        for (index, (name, &weight)) in names.iter().zip(&weights).enumerate() {
            if names[..index].contains(name) {
                return Err(DecisionError::DuplicateScenario(name.clone()));
            }
            if !(weight.is_finite() && weight >= 0.0) {
                return Err(DecisionError::Weight {
                    name: name.clone(),
                    weight,
                });
            }
        }
        Self {
            names,
            weights,
            ruled_out: ScenarioSet::EMPTY,
            variants_of: None,
        }
        .ruling_out(ScenarioSet::EMPTY)
    }

    /// Scenarios named `"1"`, `"2"` and so on, with these weights.
    pub fn numbered(weights: &[f64]) -> Result<Self, DecisionError> {
        let names = (1_usize..).map(|number| number.to_string());
        Self::new(names.zip(weights.iter().copied()))
    }

    /// These beliefs after learning that `scenarios` are false.
    ///
    /// Every capacity built from the result ignores them and is still concave.
    pub fn ruling_out(mut self, scenarios: ScenarioSet) -> Result<Self, DecisionError> {
        self.ruled_out = self.ruled_out.union(scenarios);
        if self.standing().sum(&self.weights) == 0.0 {
            return Err(DecisionError::NothingPossible);
        }
        Ok(self)
    }

    /// The names, in scenario order.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The weights scaled to add up to 1, with 0 for a scenario that is ruled out.
    pub fn probabilities(&self) -> Vec<f64> {
        let standing = self.standing();
        // Dividing by the largest first keeps the sum of huge weights finite.
        let weight = |index: usize| self.weights[index];
        let largest = standing.iter().map(weight).fold(0.0, f64::max);
        let shares = standing.values(self.weights.len(), |index| weight(index) / largest);
        let total: f64 = shares.iter().sum();
        shares.iter().map(|share| share / total).collect()
    }

    pub(super) fn standing(&self) -> ScenarioSet {
        ScenarioSet::all(self.names.len()).without(self.ruled_out)
    }

    pub(crate) fn position(&self, name: &str) -> Result<usize, DecisionError> {
        self.names
            .iter()
            .position(|known| known == name)
            .ok_or_else(|| DecisionError::UnknownScenario {
                name: name.into(),
                known: self.names.clone(),
            })
    }

    pub(super) fn set_of(&self, names: &[String]) -> Result<ScenarioSet, DecisionError> {
        names.iter().map(|name| self.position(name)).collect()
    }

    pub(super) fn describe(&self, set: ScenarioSet) -> String {
        let names: Vec<_> = set.iter().map(|index| &self.names[index]).collect();
        format!("{names:?}")
    }
}
