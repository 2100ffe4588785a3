//! Notices that the components behind the derived data have changed.
//!
//! Bevy's change detection misses removals and disabling, so it also sums a fingerprint of which
//! entities have which components.

use bevy_ecs::entity_disabling::Disabled;
use bevy_ecs::prelude::*;
use bevy_ecs::query::Allow;
use bevy_ecs::system::SystemParam;

use super::GridCaches;
use crate::grid::costs::Revision;
use crate::plugin::components::{
    AlsoHiddenFrom, AwaitedGrid, Faction, HiddenFrom, InScenario, Knowledge, NavGrid, NavPlacement,
    OnFloor, Perceived, Positions, Scenario, ScenarioCosts, Scenarios, SpawnOrder, Threat, Threats,
    Unnumbered,
};
use crate::split_mix::SplitMix;

#[derive(Clone, Copy, Default)]
pub(super) struct Fingerprint {
    sum: u64,
    has_changed: bool,
}

impl Fingerprint {
    /// For each component, whether it has changed, or `None` if the entity lacks it.
    pub fn add(&mut self, entity: Entity, components: impl IntoIterator<Item = Option<bool>>) {
        let mut present = 1_u64;
        for component in components {
            present = present.rotate_left(1) | u64::from(component.is_some());
            self.has_changed |= component == Some(true);
        }
        let hash = SplitMix(SplitMix(entity.to_bits()).next() ^ present).next();
        self.sum = self.sum.wrapping_add(hash);
    }

    /// Takes the place of `last`, and returns whether anything has changed since.
    pub fn replaces(self, last: &mut Self) -> bool {
        std::mem::replace(last, self).sum != self.sum || self.has_changed
    }
}

fn changed<T: Component>(component: Option<Ref<T>>) -> Option<bool> {
    component.map(|component| component.is_changed())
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
    Maybe<Perceived>,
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
    Maybe<super::AgentBinding>,
);

#[derive(SystemParam)]
pub(super) struct Inputs<'w, 's> {
    believers: Query<'w, 's, Believer, IsBeliever>,
    disabled: Query<'w, 's, Entity, (IsBeliever, With<Disabled>)>,
    scenarios: Query<'w, 's, ScenarioData, With<Scenario>>,
    threats: Query<'w, 's, ThreatData, (With<Threat>, With<InScenario>)>,
    positions: Positions<'w, 's>,
}

/// Grids and factions that come, go or are replaced.
pub(super) fn notice_believers(inputs: Inputs, mut caches: ResMut<GridCaches>) {
    let mut believers = Fingerprint::default();
    for (entity, grid, _, faction, ..) in &inputs.believers {
        let is_new = grid.map(|grid| grid.is_added());
        believers.add(entity, [is_new, changed(faction)]);
        if let (Some(true), Some(cache)) = (is_new, caches.by_grid.get_mut(&entity)) {
            cache.id = Revision::next();
        }
    }
    for entity in &inputs.disabled {
        believers.add(entity, []);
    }
    if believers.replaces(&mut caches.believers_seen) {
        caches.change_structure();
    }
}

pub(super) fn notice_costs(inputs: Inputs, mut caches: ResMut<GridCaches>) {
    let mut costs = Fingerprint::default();
    for (entity, grid, placement, faction, knowledge, scenarios, threats, seen) in &inputs.believers
    {
        let map = [changed(grid), changed(placement), changed(faction)];
        let learnt = [changed(knowledge), changed(seen)];
        let lists = [changed(scenarios), changed(threats)];
        costs.add(entity, map.into_iter().chain(learnt).chain(lists));
    }
    for (entity, scenario, added, threats) in &inputs.scenarios {
        let parts = [changed(scenario), changed(added), changed(threats)];
        costs.add(entity, parts);
    }
    for (entity, threat, floor, hidden, also, binding) in &inputs.threats {
        let parts = [changed(threat), changed(floor), changed(binding)];
        let hiding = [changed(hidden), changed(also)];
        costs.add(entity, parts.into_iter().chain(hiding));
        for (carrier, transform) in inputs.positions.chain(entity) {
            costs.add(carrier, [Some(transform.is_changed())]);
        }
    }
    if costs.replaces(&mut caches.costs_seen) {
        for cache in caches.by_grid.values_mut() {
            cache.is_stale = true;
        }
    }
}

pub(super) fn number_spawns(
    mut orders: Query<&mut SpawnOrder, Allow<Disabled>>,
    mut new: ResMut<Unnumbered>,
) {
    if new.0.is_empty() {
        return;
    }
    let mut last = orders.iter().map(|order| order.0).max().unwrap_or(0);
    for entity in new.0.drain(..) {
        if let Ok(mut order) = orders.get_mut(entity)
            && order.0 == 0
        {
            last = last.saturating_add(1);
            order.0 = last;
        }
    }
}
