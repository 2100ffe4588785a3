//! Spawns scenarios and threats from plain data.

use bevy::prelude::Transform;
use bevy_ecs::prelude::*;

use crate::grid::{Placement, ScenarioSpec, ThreatSpec, Topology};
use crate::plugin::components::{
    AwaitsScenario, Faction, InScenario, NavGrid, NavPlacement, OnFloor, Scenario, ScenarioCosts,
    ScenarioOf, Scenarios, SpawnScenarios, Threat,
};

pub(super) fn scenario_bundle(spec: &ScenarioSpec, owner: Entity) -> impl Bundle {
    let costs = ScenarioCosts {
        tiles: spec.tile_costs.clone(),
        links: spec.link_costs.clone(),
    };
    (
        Scenario::new(&spec.name, spec.weight),
        costs,
        ScenarioOf(owner),
    )
}

pub(super) fn threat_bundle(
    spec: &ThreatSpec,
    placement: &Placement,
    topology: Topology,
) -> (Threat, Transform, OnFloor) {
    let position = placement.centre(topology, spec.at).into();
    (
        Threat::from(spec),
        Transform::from_translation(position),
        OnFloor(spec.at.floor),
    )
}

pub(super) fn spawn_listed(
    lists: Query<(Entity, &SpawnScenarios, Option<&Faction>)>,
    grids: Query<(&NavGrid, &NavPlacement)>,
    mut commands: Commands,
) {
    for (owner, list, faction) in &lists {
        let Ok((grid, placement)) = grids.get(faction.map_or(owner, Faction::grid)) else {
            continue;
        };
        for spec in &list.0 {
            let scenario = commands.spawn(scenario_bundle(spec, owner)).id();
            for threat in &spec.threats {
                let threat = threat_bundle(threat, placement, grid.shape().topology());
                commands.spawn((threat, InScenario(scenario)));
            }
        }
        commands.entity(owner).try_remove::<SpawnScenarios>();
    }
}

pub(super) fn rejoin(
    waiting: Query<(Entity, &AwaitsScenario, Has<InScenario>)>,
    lists: Query<&Scenarios>,
    scenarios: Query<&Scenario>,
    mut commands: Commands,
) {
    for (threat, awaited, has_other) in &waiting {
        let is_named = |&entity: &Entity| {
            scenarios
                .get(entity)
                .is_ok_and(|found| found.name == awaited.name)
        };
        let list = lists.get(awaited.grid).ok();
        if has_other {
            commands.entity(threat).try_remove::<AwaitsScenario>();
        } else if let Some(scenario) = list.and_then(|list| list.iter().find(is_named)) {
            commands
                .entity(threat)
                .try_remove::<AwaitsScenario>()
                .try_insert(InScenario(scenario));
        }
    }
}
