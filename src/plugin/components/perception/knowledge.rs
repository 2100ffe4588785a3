use std::collections::{BTreeMap, BTreeSet};

use bevy::reflect::std_traits::ReflectDefault;
use bevy::reflect::{Reflect, ReflectDeserialize, ReflectSerialize};
use bevy_ecs::prelude::*;
use serde::{Deserialize, Serialize};

use crate::decision::{Beliefs, DecisionError, MAX_SCENARIOS};
use crate::grid::{Observation, ScenarioSpec};
use crate::plugin::components::SpawnOrder;

/// What a grid or [`Faction`](crate::plugin::components::Faction) has learnt about its scenarios, by their names.
///
/// If it leaves no scenario possible, what it rules out is ignored.
#[derive(Component, Clone, Debug, Default, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(Component, Default, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[require(SpawnOrder)]
#[type_path = "bevy_choquet::plugin::knowledge"]
pub struct Knowledge {
    ruled_out: BTreeSet<String>,
    weights: BTreeMap<String, f64>,
}

impl Knowledge {
    /// Rules a scenario out.
    pub fn rule_out(&mut self, scenario: impl Into<String>) {
        self.ruled_out.insert(scenario.into());
    }

    /// Whether a scenario has been ruled out.
    pub fn is_ruled_out(&self, scenario: &str) -> bool {
        self.ruled_out.contains(scenario)
    }

    /// Gives a scenario another weight, for this believer only.
    pub fn set_weight(&mut self, scenario: impl Into<String>, weight: f64) {
        self.weights.insert(scenario.into(), weight);
    }

    /// Makes every scenario possible again, with its own weight.
    pub fn forget(&mut self) {
        *self = Self::default();
    }

    fn weight_of(&self, scenario: &ScenarioSpec) -> f64 {
        self.weights
            .get(&scenario.name)
            .copied()
            .unwrap_or(scenario.weight)
    }

    pub(crate) fn beliefs(&self, scenarios: &[ScenarioSpec]) -> Result<Beliefs, DecisionError> {
        let prior = Beliefs::new(
            scenarios
                .iter()
                .map(|scenario| (scenario.name.as_str(), self.weight_of(scenario))),
        )?;
        let ruled_out =
            (0..scenarios.len()).filter(|&index| self.is_ruled_out(&scenarios[index].name));
        Ok(prior
            .clone()
            .ruling_out(ruled_out.collect())
            .unwrap_or(prior))
    }

    /// `None` if there was nothing to learn.
    pub(crate) fn learn(
        &mut self,
        observation: &Observation,
        scenarios: &[ScenarioSpec],
    ) -> Option<Verdict> {
        let scenarios = &scenarios[..scenarios.len().min(MAX_SCENARIOS)];
        let refuted = observation.contradicts(scenarios);
        let explains = |&(index, scenario): &(usize, &ScenarioSpec)| {
            !refuted.contains(index) && self.weight_of(scenario) > 0.0
        };
        let explanations = || scenarios.iter().enumerate().filter(explains);
        if explanations().next().is_none() {
            return Some(Verdict::Unexplained);
        }
        let is_standing = explanations().any(|(_, scenario)| !self.is_ruled_out(&scenario.name));
        let verdict = if is_standing {
            Verdict::Narrowed
        } else {
            Verdict::Revised
        };
        if verdict == Verdict::Revised {
            self.ruled_out.clear();
        }
        let before = self.ruled_out.len();
        self.ruled_out
            .extend(refuted.iter().map(|index| scenarios[index].name.clone()));
        (verdict == Verdict::Revised || self.ruled_out.len() > before).then_some(verdict)
    }
}

/// Tells a grid or faction what was seen. Scenarios that cannot explain it are ruled out.
#[derive(EntityEvent, Clone, Debug)]
pub struct Observed {
    entity: Entity,
    pub(crate) observation: Observation,
}

impl Observed {
    /// `believer` is a grid or a faction.
    pub fn new(believer: Entity, observation: Observation) -> Self {
        Self {
            entity: believer,
            observation,
        }
    }
}

/// What an observation did to a believer's [`Knowledge`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// It ruled out some scenarios, and others still stand.
    Narrowed,
    /// It contradicted all that stood. The earlier evidence was dropped, and those that fit this
    /// observation stand again.
    Revised,
    /// No scenario can explain it, so nothing was changed. The game should add one that does.
    Unexplained,
}

/// An observation changed a believer's [`Knowledge`], or could not be explained.
#[derive(EntityEvent, Message, Clone, Debug)]
#[non_exhaustive]
pub struct BeliefsUpdated {
    /// The grid or faction.
    pub entity: Entity,
    /// What happened.
    pub verdict: Verdict,
}
