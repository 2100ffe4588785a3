//! Applies the observations that a game reports.

use bevy_ecs::entity_disabling::Disabled;
use bevy_ecs::prelude::*;
use bevy_ecs::query::Allow;

use crate::plugin::components::{
    AwaitedGrid, BeliefsUpdated, GivenName, Knowledge, Observed, Scenario, UnappliedObservations,
    announce_later,
};
use crate::plugin::jobs::Budget;
use crate::plugin::world::{Sources, THREAT_WORK, threat_count};

/// Names a scenario that has no name after its entity, once, since a load changes entities.
pub(super) fn name_scenarios(
    scenarios: Query<(Entity, &Scenario), Without<GivenName>>,
    given: Query<&GivenName, Allow<Disabled>>,
    mut commands: Commands,
) {
    for (entity, _) in scenarios.iter().filter(|(_, one)| one.name.is_empty()) {
        let mut name = entity.to_string();
        while given.iter().any(|given| given.0 == name) {
            name.push('\'');
        }
        commands.entity(entity).try_insert(GivenName(name));
    }
}

pub(super) fn queue(observed: On<Observed>, mut commands: Commands) {
    let (believer, observation) = (observed.event_target(), observed.observation.clone());
    commands.queue(move |world: &mut World| {
        if let Ok(mut believer) = world.get_entity_mut(believer) {
            let mut waiting = believer.entry::<UnappliedObservations>().or_default();
            waiting.get_mut().push(observation);
        }
    });
}

pub(super) fn apply(
    mut believers: Query<(Entity, &mut UnappliedObservations, Option<&mut Knowledge>)>,
    waiting: Query<(Option<&AwaitedGrid>, Has<Disabled>), Allow<Disabled>>,
    sources: Sources,
    mut budget: ResMut<Budget>,
    mut commands: Commands,
) {
    let mut allowance = budget.until(1.0);
    let mut believers: Vec<_> = (believers.iter_mut())
        .filter(|(_, unapplied, _)| !unapplied.is_empty())
        .collect();
    believers.sort_by_key(|(entity, ..)| sources.spawn_order(*entity));
    for (entity, mut unapplied, knowledge) in believers {
        let scenarios = sources.scenarios_of(entity, &mut Vec::new());
        let Some((scenarios, mut knowledge)) = scenarios.zip(knowledge) else {
            let grid = waiting.get(sources.grid_of(entity));
            let may_come = grid.is_ok_and(|(awaited, is_disabled)| {
                is_disabled || awaited.is_some_and(|awaited| awaited.failure.is_none())
            });
            if !may_come {
                *unapplied = UnappliedObservations::default();
            }
            continue;
        };
        for observation in unapplied.take() {
            allowance.spend(THREAT_WORK * threat_count(&scenarios) as u64);
            let learner = knowledge.bypass_change_detection();
            if let Some(verdict) = learner.learn(&observation, &scenarios) {
                knowledge.set_changed();
                announce_later(&mut commands, BeliefsUpdated { entity, verdict });
            }
        }
    }
}
