use std::collections::{BTreeMap, BTreeSet};

use bevy::reflect::std_traits::ReflectDefault;
use bevy::reflect::{Reflect, ReflectDeserialize, ReflectSerialize};
use bevy_ecs::prelude::*;
use serde::{Deserialize, Serialize};

use crate::decision::{Beliefs, DecisionError, MAX_SCENARIOS, ScenarioSet};
use crate::grid::{Observation, ScenarioSpec, Tile};
use crate::plugin::components::SpawnOrder;
use crate::plugin::components::level::leave_out;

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
    /// What its members' sight rules out, which more sight can bring back. `None` until they
    /// have looked, so that forgetting also clears what they saw.
    #[serde(default)]
    #[reflect(default)]
    ruled_out_by_sight: Option<BTreeSet<String>>,
}

impl Knowledge {
    /// Rules a scenario out.
    pub fn rule_out(&mut self, scenario: impl Into<String>) {
        self.ruled_out.insert(scenario.into());
    }

    /// Whether a scenario has been ruled out.
    pub fn is_ruled_out(&self, scenario: &str) -> bool {
        let mut all = self.ruled_out_by_sight.iter().chain([&self.ruled_out]);
        all.any(|names| names.contains(scenario))
    }

    /// Gives a scenario another weight, for this believer only.
    pub fn set_weight(&mut self, scenario: impl Into<String>, weight: f64) {
        self.weights.insert(scenario.into(), weight);
    }

    /// Makes every scenario possible again, with its own weight, and forgets the enemies seen
    /// that do not roam.
    pub fn forget(&mut self) {
        *self = Self::default();
    }

    fn weight_of(&self, scenario: &ScenarioSpec) -> f64 {
        *self.weights.get(&scenario.name).unwrap_or(&scenario.weight)
    }

    pub(crate) fn beliefs(&self, scenarios: &[ScenarioSpec]) -> Result<Beliefs, DecisionError> {
        self.beliefs_in(scenarios, scenarios)
    }

    /// The beliefs over `variants`, which lists equally many for each of `authored`, in its order.
    pub(crate) fn beliefs_in(
        &self,
        authored: &[ScenarioSpec],
        variants: &[ScenarioSpec],
    ) -> Result<Beliefs, DecisionError> {
        let origin = |index: usize| &authored[index * authored.len() / variants.len()];
        let weighted = (variants.iter().enumerate())
            .map(|(index, variant)| (variant.name.as_str(), self.weight_of(origin(index))));
        let prior = Beliefs::new(weighted)?;
        let ruled_out = (0..variants.len()).filter(|&index| self.is_ruled_out(&origin(index).name));
        let narrowed = prior.clone().ruling_out(ruled_out.collect());
        let mut beliefs = narrowed.unwrap_or(prior);
        if variants.len() > authored.len() {
            beliefs.variants_of = Some(Box::new(self.beliefs(authored)?));
        }
        Ok(beliefs)
    }

    pub(crate) fn has_looked(&self) -> bool {
        self.ruled_out_by_sight.is_some()
    }

    /// The scenarios that would stand but for sight.
    pub(crate) fn candidates(&self, scenarios: &[ScenarioSpec]) -> ScenarioSet {
        let possible =
            (0..scenarios.len()).filter(|&index| self.weight_of(&scenarios[index]) > 0.0);
        let standing: ScenarioSet = (possible.clone())
            .filter(|&index| !self.ruled_out.contains(&scenarios[index].name))
            .collect();
        if standing.is_empty() {
            possible.collect()
        } else {
            standing
        }
    }

    /// Sets what sight rules out. `None` if that is what it did before.
    pub(crate) fn see(&mut self, ruled_out: BTreeSet<String>) -> Option<Verdict> {
        let before = self.ruled_out_by_sight.take().unwrap_or_default();
        let verdict = if before.is_subset(&ruled_out) {
            (before.len() < ruled_out.len()).then_some(Verdict::Narrowed)
        } else {
            Some(Verdict::Revised)
        };
        self.ruled_out_by_sight = Some(ruled_out);
        verdict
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
        let names = refuted.iter().map(|index| scenarios[index].name.clone());
        if explanations().all(|(_, scenario)| self.is_ruled_out(&scenario.name)) {
            self.ruled_out = names.collect();
            self.ruled_out_by_sight = None;
            return Some(Verdict::Revised);
        }
        let before = self.ruled_out.len();
        self.ruled_out.extend(names);
        (self.ruled_out.len() > before).then_some(Verdict::Narrowed)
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
    /// Its members saw what no standing scenario foresaw, such as an enemy in a new place. The
    /// scenarios stand, and all now count what was seen.
    Corrected,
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

/// The game's observations wait here until the next frame, or while their believer is disabled or
/// its level is loading.
#[derive(Component, Clone, Default, Reflect)]
#[reflect(Component, Default, Clone)]
#[type_path = "bevy_choquet::plugin::knowledge"]
pub(crate) struct UnappliedObservations(Vec<(Vec<Tile>, bool)>);

impl UnappliedObservations {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn push(&mut self, observation: Observation) {
        self.0.push((observation.tiles, observation.saw_enemy));
    }

    pub fn take(&mut self) -> impl Iterator<Item = Observation> {
        self.0.drain(..).map(|(tiles, saw_enemy)| {
            if saw_enemy {
                Observation::enemy_among(tiles)
            } else {
                Observation::empty(tiles)
            }
        })
    }
}

/// What stands in for the name of a scenario that has none. A clone gets its own.
#[derive(Component, Clone, Default, Reflect)]
#[component(clone_behavior = Custom(leave_out))]
#[reflect(Component, Default, Clone)]
#[type_path = "bevy_choquet::plugin::knowledge"]
pub(crate) struct GivenName(pub String);
