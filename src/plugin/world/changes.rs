//! Notices that the components behind the derived data have changed.
//!
//! It sums a fingerprint of every such component and its last change. Bevy's change filters miss
//! removals, disabling, and whatever happens to an entity while it is disabled.

use bevy_ecs::change_detection::Tick;
use bevy_ecs::entity_disabling::Disabled;
use bevy_ecs::prelude::*;
use bevy_ecs::query::Allow;
use bevy_ecs::system::SystemParam;

use super::GridCaches;
use crate::plugin::components::{
    AlsoHiddenFrom, AwaitedGrid, Faction, HiddenFrom, InScenario, Knowledge, NavGrid, NavPlacement,
    OnFloor, Perceived, Positions, Scenario, ScenarioCosts, Scenarios, SpawnOrder, Threat, Threats,
};
use crate::split_mix::SplitMix;

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Fingerprint(u64);

impl Fingerprint {
    fn add(&mut self, entity: Entity, ticks: impl IntoIterator<Item = Option<Tick>>) {
        let mut hash = SplitMix(entity.to_bits()).next();
        for tick in ticks {
            hash = SplitMix(hash ^ tick.map_or(u64::MAX, |tick| tick.get().into())).next();
        }
        self.0 = self.0.wrapping_add(hash);
    }
}

fn tick<T: Component>(component: Option<Ref<T>>) -> Option<Tick> {
    component.map(|component| component.last_changed())
}

type Maybe<T> = Option<Ref<'static, T>>;
type Believer = (
    Entity,
    Maybe<NavGrid>,
    Maybe<NavPlacement>,
    Maybe<Faction>,
    Maybe<Knowledge>,
    Maybe<Scenarios>,
    Maybe<Threats>,
);
type IsBeliever = Or<(With<NavGrid>, With<AwaitedGrid>, With<Faction>)>;
type ScenarioData = (
    Entity,
    Maybe<Scenario>,
    Maybe<ScenarioCosts>,
    Maybe<Threats>,
);
type ThreatData = (
    Entity,
    Maybe<Threat>,
    Maybe<OnFloor>,
    Maybe<HiddenFrom>,
    Maybe<AlsoHiddenFrom>,
);

#[derive(SystemParam)]
pub(super) struct Inputs<'w, 's> {
    believers: Query<'w, 's, Believer, IsBeliever>,
    disabled: Query<'w, 's, Entity, (IsBeliever, With<Disabled>)>,
    scenarios: Query<'w, 's, ScenarioData, With<Scenario>>,
    threats: Query<'w, 's, ThreatData, (With<Threat>, With<InScenario>)>,
    perceived: Query<'w, 's, (Entity, Ref<'static, Perceived>)>,
    positions: Positions<'w, 's>,
}

/// Grids and factions that come, go or are replaced.
pub(super) fn notice_believers(inputs: Inputs, mut caches: ResMut<GridCaches>) {
    let mut believers = Fingerprint::default();
    for (entity, grid, _, faction, ..) in &inputs.believers {
        believers.add(entity, [grid.map(|grid| grid.added()), tick(faction)]);
    }
    for entity in &inputs.disabled {
        believers.add(entity, []);
    }
    if std::mem::replace(&mut caches.believers_seen, believers) != believers {
        caches.change_structure();
    }
}

pub(super) fn notice_costs(inputs: Inputs, mut caches: ResMut<GridCaches>) {
    let mut costs = Fingerprint::default();
    for (entity, grid, placement, faction, knowledge, scenarios, threats) in &inputs.believers {
        costs.add(
            entity,
            [
                tick(grid),
                tick(placement),
                tick(faction),
                tick(knowledge),
                tick(scenarios),
                tick(threats),
            ],
        );
    }
    for (entity, scenario, added, threats) in &inputs.scenarios {
        costs.add(entity, [tick(scenario), tick(added), tick(threats)]);
    }
    for (entity, perceived) in &inputs.perceived {
        costs.add(entity, [tick(Some(perceived))]);
    }
    for (entity, threat, floor, hidden, also) in &inputs.threats {
        let moves = inputs
            .positions
            .chain(entity)
            .flat_map(|(carrier, transform)| {
                [
                    Tick::new(carrier.to_bits() as u32),
                    transform.last_changed(),
                ]
                .map(Some)
            });
        costs.add(
            entity,
            [tick(threat), tick(floor), tick(hidden), tick(also)]
                .into_iter()
                .chain(moves),
        );
    }
    if std::mem::replace(&mut caches.costs_seen, costs) != costs {
        for cache in caches.by_grid.values_mut() {
            cache.is_stale = true;
        }
    }
}

pub(super) fn number_believers(mut believers: Query<(Entity, &mut SpawnOrder), Allow<Disabled>>) {
    if believers.iter().all(|(_, order)| order.0 > 0) {
        return;
    }
    let mut last = believers
        .iter()
        .map(|(_, order)| order.0)
        .max()
        .unwrap_or(0);
    let mut new: Vec<_> = believers
        .iter_mut()
        .filter(|(_, order)| order.0 == 0)
        .collect();
    new.sort_by_key(|(entity, _)| entity.index_u32());
    for (_, mut order) in new {
        last = last.saturating_add(1);
        order.0 = last;
    }
}
