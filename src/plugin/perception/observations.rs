use std::collections::{BTreeMap, BTreeSet};

use bevy::reflect::Reflect;
use bevy_ecs::prelude::*;

use crate::decision::{Beliefs, DecisionError, MAX_SCENARIOS};
use crate::grid::{Observation, ScenarioSpec};
use crate::plugin::components::events::announce;
use crate::plugin::components::grid::{AwaitsGrid, GridFailure};
use crate::plugin::jobs::budget::Budget;
use crate::plugin::world::gather::{Sources, THREAT_WORK, threat_count};

/// What a grid or [`Faction`](crate::plugin::Faction) has learnt about its scenarios, by their names.
///
/// If it leaves no scenario possible, what it rules out is ignored.
#[derive(Component, Clone, Debug, Default, PartialEq, Reflect)]
#[reflect(Component)]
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
    fn learn(&mut self, observation: &Observation, scenarios: &[ScenarioSpec]) -> Option<Verdict> {
        let scenarios = &scenarios[..scenarios.len().min(MAX_SCENARIOS)];
        let refuted = observation.contradicts(scenarios);
        let explains = |&(index, scenario): &(usize, &ScenarioSpec)| {
            !refuted.contains(index) && self.weight_of(scenario) > 0.0
        };
        let explanations = || scenarios.iter().enumerate().filter(explains);
        let verdict = match () {
            () if explanations().any(|(_, scenario)| !self.is_ruled_out(&scenario.name)) => {
                Verdict::Narrowed
            }
            () if explanations().next().is_some() => Verdict::Revised,
            () => return Some(Verdict::Unexplained),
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
    observation: Observation,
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

#[derive(Resource, Default)]
pub(crate) struct Unapplied(Vec<Observed>);

pub(crate) fn queue(observed: On<Observed>, mut unapplied: ResMut<Unapplied>) {
    unapplied.0.push(observed.clone());
}

pub(crate) fn apply(
    mut unapplied: ResMut<Unapplied>,
    mut believers: Query<&mut Knowledge>,
    loading: Query<&GridFailure, AwaitsGrid>,
    sources: Sources,
    mut budget: ResMut<Budget>,
    mut commands: Commands,
) {
    let mut allowance = budget.until(1.0);
    let mut gathered = BTreeMap::new();
    unapplied.0.retain(
        |&Observed {
             entity,
             ref observation,
         }| {
            let Ok(mut knowledge) = believers.get_mut(entity) else {
                return false;
            };
            let scenarios = gathered
                .entry(entity)
                .or_insert_with(|| sources.scenarios_of(entity, &mut Vec::new()));
            let Some(scenarios) = scenarios else {
                return loading
                    .get(sources.grid_of(entity))
                    .is_ok_and(|failure| failure.0.is_none());
            };
            allowance.spend(THREAT_WORK * threat_count(scenarios) as u64);
            if let Some(verdict) = knowledge
                .bypass_change_detection()
                .learn(observation, scenarios)
            {
                knowledge.set_changed();
                announce(&mut commands, BeliefsUpdated { entity, verdict });
            }
            false
        },
    );
}
