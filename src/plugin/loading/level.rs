use bevy::asset::{AssetId, AssetServer, Assets, Handle};
use bevy::reflect::Reflect;
use bevy_ecs::prelude::*;

use super::assets::failure_of;
use crate::format::Level;
use crate::plugin::components::grid::{GridFailure, NavGrid, NavPlacement};
use crate::plugin::components::scenario::spawn_scenario;
use crate::plugin::jobs::budget::Budget;
use crate::plugin::perception::observations::Knowledge;

/// Gives its entity the [`NavGrid`] of a level, and spawns the level's scenarios and threats.
///
/// When the level reloads, those are replaced. Scenarios and threats that the game added to the
/// grid stay.
#[derive(Component, Clone, Debug, Reflect)]
#[reflect(Component)]
#[require(NavPlacement, Knowledge, GridFailure, Instance)]
#[type_path = "bevy_choquet::plugin::level"]
pub struct LevelHandle(pub Handle<Level>);

#[derive(Component, Default)]
pub(crate) struct Instance {
    source: Option<(AssetId<Level>, Level, NavPlacement)>,
    scenarios: Vec<Entity>,
}

pub(crate) fn instantiate(
    mut hosts: Query<(
        Entity,
        &LevelHandle,
        &NavPlacement,
        &mut Instance,
        &mut GridFailure,
        &mut Knowledge,
    )>,
    levels: Option<Res<Assets<Level>>>,
    server: Option<Res<AssetServer>>,
    mut budget: ResMut<Budget>,
    mut commands: Commands,
) {
    let mut allowance = budget.until(1.0);
    for (host, handle, placement, mut instance, mut failure, mut knowledge) in &mut hosts {
        let id = handle.0.id();
        let level = levels.as_ref().and_then(|levels| levels.get(id));
        let is_other = instance.source.as_ref().is_some_and(|(old, ..)| *old != id);
        let is_same_level = instance
            .source
            .as_ref()
            .zip(level)
            .is_some_and(|((_, old, _), new)| old.is_same(new));
        let is_same_place = instance
            .source
            .as_ref()
            .is_some_and(|(.., old)| old == placement);
        if is_other {
            // Requests must now wait for the new level, not be answered on the old one.
            commands.entity(host).try_remove::<NavGrid>();
            *knowledge = Knowledge::default();
        }
        if is_other || (level.is_some() && !(is_same_level && is_same_place)) {
            instance.source = None;
            instance
                .scenarios
                .drain(..)
                .for_each(|scenario| commands.entity(scenario).try_despawn());
        }
        let Some(level) = level else {
            failure.set_if_neq(GridFailure(failure_of(server.as_deref(), id)));
            continue;
        };
        if instance.source.is_none() {
            if is_other || !is_same_level {
                commands
                    .entity(host)
                    .try_insert(NavGrid(level.grid().clone()));
            }
            let topology = level.grid().shape().topology();
            for scenario in level
                .scenarios()
                .iter()
                .filter(|_| level.declares_scenarios())
            {
                allowance.spend(200 * (1 + scenario.threats.len() as u64));
                instance.scenarios.push(spawn_scenario(
                    &mut commands,
                    host,
                    scenario,
                    placement,
                    topology,
                ));
            }
            instance.source = Some((id, level.clone(), *placement));
            failure.set_if_neq(GridFailure(None));
        }
    }
}
