//! Reads scenario and threat entities into plain data.

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use super::{Hiding, Side};
use crate::grid::{Grid, Placement, ScenarioSpec, ThreatSpec, check_link_cost};
use crate::plugin::components::{
    Faction, GivenName, InScenario, NavGrid, NavPlacement, Positions, Scenario, ScenarioCosts,
    Scenarios, SpawnOrder, Threat, Threats,
};

/// The work of reading one threat.
pub(crate) const THREAT_WORK: u64 = 25;

/// An entity whose data was left out, and why.
pub(crate) type Refusal = (Entity, String);

type ScenarioData = (
    &'static Scenario,
    Option<&'static ScenarioCosts>,
    Option<&'static GivenName>,
);

#[derive(SystemParam)]
pub(crate) struct Sources<'w, 's> {
    pub grids: Query<'w, 's, (Entity, &'static NavGrid, &'static NavPlacement)>,
    factions: Query<'w, 's, (Entity, &'static Faction)>,
    scenario_lists: Query<'w, 's, &'static Scenarios>,
    threat_lists: Query<'w, 's, &'static Threats>,
    scenarios: Query<'w, 's, ScenarioData>,
    hidden: Query<'w, 's, Hiding, With<InScenario>>,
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

    /// The grid of a grid or faction, and where it lies.
    pub fn map_of(&self, believer: Entity) -> Option<(&Grid, &Placement)> {
        let (_, grid, placement) = self.grids.get(self.grid_of(believer)).ok()?;
        Some((grid, placement))
    }

    pub fn side_of(&self, believer: Entity) -> Side {
        let grid = self.grid_of(believer);
        Side { believer, grid }
    }

    pub fn spawn_order(&self, believer: Entity) -> SpawnOrder {
        self.orders.get(believer).copied().unwrap_or_default()
    }

    /// The grid itself, then its factions.
    pub(super) fn believers_on(&self, grid: Entity) -> Vec<Entity> {
        let mut believers: Vec<Entity> = self.factions.iter().map(|(entity, _)| entity).collect();
        believers.retain(|&faction| self.grid_of(faction) == grid && faction != grid);
        believers.sort_by_key(|&faction| self.spawn_order(faction));
        believers.insert(0, grid);
        believers
    }

    /// A faction that adds nothing of its own can share the cost layers of its grid.
    pub fn adds_costs(&self, faction: Entity) -> bool {
        let grid = self.grid_of(faction);
        let mut known = self.threat_lists.relationship_sources::<Threats>(grid);
        let is_disputed = |threat| self.is_hidden(threat, faction) != self.is_hidden(threat, grid);
        self.scenario_lists.contains(faction)
            || self.threat_lists.contains(faction)
            || (!self.hidden.is_empty() && known.any(is_disputed))
    }

    fn is_hidden(&self, threat: Entity, believer: Entity) -> bool {
        let hidden = self.hidden.get(threat);
        hidden.is_ok_and(|hiding| hiding.hides_from(self.side_of(believer)))
    }

    /// The scenarios that a grid or faction weighs, or `None` while it has no grid.
    pub fn scenarios_of(
        &self,
        believer: Entity,
        refusals: &mut Vec<Refusal>,
    ) -> Option<Vec<ScenarioSpec>> {
        let mut scenarios = self.authored(believer, refusals)?;
        self.add_known_threats(believer, &mut scenarios, refusals);
        Some(scenarios)
    }

    /// The same without the threats that are known.
    pub fn authored(
        &self,
        believer: Entity,
        refusals: &mut Vec<Refusal>,
    ) -> Option<Vec<ScenarioSpec>> {
        let (grid, ..) = self.grids.get(self.grid_of(believer)).ok()?;
        let has_own = self.scenario_lists.contains(believer);
        let owner = if has_own { believer } else { grid };
        let mut specs = Vec::new();
        for entity in self.scenario_lists.relationship_sources::<Scenarios>(owner) {
            let Ok((scenario, costs, given)) = self.scenarios.get(entity) else {
                continue;
            };
            let name = if scenario.name.is_empty() {
                given.map_or_else(|| entity.to_string(), |given| given.0.clone())
            } else {
                scenario.name.clone()
            };
            let mut spec = ScenarioSpec::new(name).with_weight(scenario.weight);
            spec.threats = self.threats_of(entity, believer, refusals);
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
        Some(specs)
    }

    pub(super) fn add_known_threats(
        &self,
        believer: Entity,
        scenarios: &mut [ScenarioSpec],
        refusals: &mut Vec<Refusal>,
    ) {
        let grid = self.grid_of(believer);
        let mut known = self.threats_of(grid, believer, refusals);
        if believer != grid {
            known.extend(self.threats_of(believer, believer, refusals));
        }
        for scenario in scenarios {
            scenario.threats.extend(&known);
        }
    }

    /// Those of a scenario, grid or faction that are not hidden from `believer`.
    fn threats_of(
        &self,
        owner: Entity,
        believer: Entity,
        refusals: &mut Vec<Refusal>,
    ) -> Vec<ThreatSpec> {
        let Some((grid, placement)) = self.map_of(believer) else {
            return Vec::new();
        };
        let read = |entity: Entity| {
            let threat = self.threats.get(entity).ok()?;
            let checked = match self.positions.tile_of(entity, placement, grid) {
                Some(tile) => (threat.at(tile).check().map(|()| threat.at(tile)))
                    .map_err(|cause| cause.to_string()),
                None => Err("a threat's position must be finite".to_owned()),
            };
            checked.map_err(|cause| refusals.push((entity, cause))).ok()
        };
        let listed = self.threat_lists.relationship_sources::<Threats>(owner);
        let has_hidden = !self.hidden.is_empty();
        let known = listed.filter(|&threat| !(has_hidden && self.is_hidden(threat, believer)));
        known.filter_map(read).collect()
    }
}

pub(crate) fn threat_count(scenarios: &[ScenarioSpec]) -> usize {
    scenarios.iter().map(|one| one.threats.len()).sum()
}
