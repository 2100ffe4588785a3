//! Applies the observations that a game reports.

use std::collections::BTreeMap;

use bevy_ecs::entity_disabling::Disabled;
use bevy_ecs::prelude::*;
use bevy_ecs::query::Allow;

use crate::plugin::components::{AwaitedGrid, BeliefsUpdated, Knowledge, Observed, announce_later};
use crate::plugin::jobs::Budget;
use crate::plugin::world::{Sources, THREAT_WORK, threat_count};

/// They wait here while their believer is disabled, or its level is loading.
#[derive(Resource, Default)]
pub(super) struct Unapplied(Vec<Observed>);

pub(super) fn queue(observed: On<Observed>, mut unapplied: ResMut<Unapplied>) {
    unapplied.0.push(observed.clone());
}

pub(super) fn apply(
    mut unapplied: ResMut<Unapplied>,
    mut believers: Query<&mut Knowledge>,
    waiting: Query<(Option<&AwaitedGrid>, Has<Disabled>), Allow<Disabled>>,
    sources: Sources,
    mut budget: ResMut<Budget>,
    mut commands: Commands,
) {
    let mut allowance = budget.until(1.0);
    let mut gathered = BTreeMap::new();
    unapplied.0.retain(|observed| {
        let entity = observed.event_target();
        let scenarios = gathered
            .entry(entity)
            .or_insert_with(|| sources.scenarios_of(entity, &mut Vec::new()));
        let (Some(scenarios), Ok(mut knowledge)) = (scenarios, believers.get_mut(entity)) else {
            return waiting
                .get(sources.grid_of(entity))
                .is_ok_and(|(awaited, is_disabled)| {
                    is_disabled || awaited.is_some_and(|awaited| awaited.failure.is_none())
                });
        };
        allowance.spend(THREAT_WORK * threat_count(scenarios) as u64);
        if let Some(verdict) = knowledge
            .bypass_change_detection()
            .learn(&observed.observation, scenarios)
        {
            knowledge.set_changed();
            announce_later(&mut commands, BeliefsUpdated { entity, verdict });
        }
        false
    });
}
