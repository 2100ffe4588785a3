//! Reads scenario and threat entities into plain data.

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use crate::grid::{ScenarioSpec, ThreatSpec, check_link_cost};
use crate::plugin::components::{
    Faction, NavGrid, NavPlacement, Positions, Scenario, ScenarioCosts, Scenarios, SpawnOrder,
    Threat, Threats,
};

/// The work of reading one threat.
pub(crate) const THREAT_WORK: u64 = 25;

/// An entity whose data was left out, and why.
pub(crate) type Refusal = (Entity, String);

#[derive(SystemParam)]
pub(crate) struct Sources<'w, 's> {
    pub grids: Query<'w, 's, (Entity, &'static NavGrid, &'static NavPlacement)>,
    pub factions: Query<'w, 's, (Entity, &'static Faction)>,
    scenario_lists: Query<'w, 's, &'static Scenarios>,
    threat_lists: Query<'w, 's, &'static Threats>,
    scenarios: Query<'w, 's, (&'static Scenario, Option<&'static ScenarioCosts>)>,
    threats: Query<'w, 's, &'static Threat>,
    orders: Query<'w, 's, &'static SpawnOrder>,
    positions: Positions<'w, 's>,
}

impl Sources<'_, '_> {
    pub fn grid_of(&self, believer: Entity) -> Entity {
        self.factions
            .get(believer)
            .map_or(believer, |(_, faction)| faction.grid())
    }

    pub(super) fn spawn_order(&self, believer: Entity) -> (SpawnOrder, u32) {
        (
            self.orders.get(believer).copied().unwrap_or_default(),
            believer.index_u32(),
        )
    }

    /// The grid itself, then its factions.
    pub(super) fn believers_on(&self, grid: Entity) -> Vec<Entity> {
        let on_grid = self
            .factions
            .iter()
            .filter(|&(entity, faction)| faction.grid() == grid && entity != grid);
        let mut believers: Vec<Entity> = on_grid.map(|(entity, _)| entity).collect();
        believers.sort_by_key(|&faction| self.spawn_order(faction));
        believers.insert(0, grid);
        believers
    }

    /// A faction that adds nothing of its own can share the cost layers of its grid.
    pub fn adds_costs(&self, faction: Entity) -> bool {
        self.scenario_lists.contains(faction) || self.threat_lists.contains(faction)
    }

    /// The scenarios that a grid or faction weighs, or `None` while it has no grid.
    pub fn scenarios_of(
        &self,
        believer: Entity,
        refusals: &mut Vec<Refusal>,
    ) -> Option<Vec<ScenarioSpec>> {
        let (grid_entity, grid, placement) = self.grids.get(self.grid_of(believer)).ok()?;
        let threats_of = |owner: Entity, refusals: &mut Vec<Refusal>| -> Vec<ThreatSpec> {
            let mut read = |entity: Entity| {
                let threat = self.threats.get(entity).ok()?;
                let spec = self
                    .positions
                    .tile_of(entity, placement, grid)
                    .map(|tile| threat.at(tile));
                let spec = spec.ok_or_else(|| "a threat's position must be finite".to_owned());
                let checked = spec.and_then(|spec| {
                    spec.check()
                        .map(|()| spec)
                        .map_err(|cause| cause.to_string())
                });
                checked.map_err(|cause| refusals.push((entity, cause))).ok()
            };
            self.threat_lists
                .get(owner)
                .into_iter()
                .flat_map(|list| list.iter())
                .filter_map(&mut read)
                .collect()
        };
        let mut known = threats_of(grid_entity, refusals);
        if believer != grid_entity {
            known.extend(threats_of(believer, refusals));
        }
        let list = self
            .scenario_lists
            .get(believer)
            .or_else(|_| self.scenario_lists.get(grid_entity));
        let mut specs = Vec::new();
        for entity in list.into_iter().flat_map(|list| list.iter()) {
            let Ok((scenario, costs)) = self.scenarios.get(entity) else {
                continue;
            };
            let name = if scenario.name.is_empty() {
                entity.to_string()
            } else {
                scenario.name.clone()
            };
            let mut spec = ScenarioSpec::new(name).with_weight(scenario.weight);
            spec.threats = threats_of(entity, refusals);
            if let Some(costs) = costs {
                spec.tile_costs = costs.tiles.clone();
                spec.link_costs = costs.links.clone();
                spec.link_costs.retain(|_, cost| {
                    check_link_cost(*cost)
                        .map_err(|cause| refusals.push((entity, cause.to_string())))
                        .is_ok()
                });
            }
            specs.push(spec);
        }
        if specs.is_empty() {
            specs.push(ScenarioSpec::certain());
        }
        specs
            .iter_mut()
            .for_each(|spec| spec.threats.extend(&known));
        Some(specs)
    }
}

pub(crate) fn threat_count(scenarios: &[ScenarioSpec]) -> usize {
    scenarios
        .iter()
        .map(|scenario| scenario.threats.len())
        .sum()
}
