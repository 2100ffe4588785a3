//! Keeps each entity with a `LevelHandle` in step with its level.

use bevy::asset::{AssetId, AssetServer, Assets};
use bevy_ecs::entity_disabling::Disabled;
use bevy_ecs::prelude::*;
use bevy_ecs::query::{Allow, QueryData};

use super::failure_of;
use super::level_grid::merged;
use super::level_scenarios::LevelScenarios;
use crate::format::Level;
use crate::grid::Placement;
use crate::plugin::components::{
    AwaitedGrid, ChoquetPath, Knowledge, LevelHandle, LevelSpawned, NavGrid, NavPlacement,
    PathFailure, drop_path,
};
use crate::plugin::jobs::Budget;

/// The work of spawning one scenario or threat.
const SPAWN_WORK: u64 = 200;

/// What the level was when it was last looked at. A reload applies the difference.
#[derive(Component, Default)]
pub(super) struct LoadedLevel {
    id: Option<AssetId<Level>>,
    level: Option<Level>,
    /// The last valid placement, by which the level's threats were positioned.
    placement: Option<Placement>,
}

#[derive(QueryData)]
#[query_data(mutable)]
pub(super) struct Host {
    entity: Entity,
    handle: Ref<'static, LevelHandle>,
    placement: &'static NavPlacement,
    grid: Option<Ref<'static, NavGrid>>,
    loaded: &'static mut LoadedLevel,
    spawned: &'static mut LevelSpawned,
    awaited: &'static mut AwaitedGrid,
}

pub(super) fn instantiate(
    mut hosts: Query<Host>,
    levels: Option<Res<Assets<Level>>>,
    server: Option<Res<AssetServer>>,
    mut budget: ResMut<Budget>,
    mut commands: Commands,
) {
    let mut allowance = budget.until(1.0);
    for mut host in &mut hosts {
        let id = host.handle.0.id();
        let is_swapped = host.loaded.id.replace(id).is_some_and(|old| old != id);
        if is_swapped {
            host.loaded.level = None;
            host.spawned.0 = false;
            host.grid = None;
            let entity = host.entity;
            commands.queue(move |world: &mut World| unload(world, entity));
        }
        let placement = host.follow_placement(&mut commands);
        let Some(level) = levels.as_ref().and_then(|levels| levels.get(id)) else {
            let failure = failure_of(server.as_deref(), id);
            host.awaited.set_if_neq(AwaitedGrid { failure });
            continue;
        };
        let loaded = host.loaded.level.as_ref();
        if !loaded.is_some_and(|old| old.is_same(level)) {
            let scenarios = level.scenarios().iter();
            let entities: usize = scenarios.map(|spec| 1 + spec.threats.len()).sum();
            allowance.spend(SPAWN_WORK * entities as u64);
            host.load(level, placement, &mut commands);
        }
    }
}

impl HostItem<'_, '_> {
    /// Carries the level's threats along when the grid is moved. Returns where they stand now.
    fn follow_placement(&mut self, commands: &mut Commands) -> Placement {
        let old = self.loaded.placement;
        let new = if self.placement.check().is_ok() {
            self.placement.0
        } else {
            old.unwrap_or_default()
        };
        if let Some(old) = old.filter(|&old| old != new) {
            let host = self.entity;
            commands
                .queue(move |world: &mut World| LevelScenarios { world, host }.carry(&old, &new));
        }
        self.loaded.placement = Some(new);
        new
    }

    fn load(&mut self, level: &Level, placement: Placement, commands: &mut Commands) {
        let old = self.loaded.level.replace(level.clone());
        let was_spawned = std::mem::replace(&mut self.spawned.0, true);
        self.awaited.set_if_neq(AwaitedGrid::default());
        let is_from_save = |grid: &Ref<NavGrid>| {
            was_spawned
                || (grid.added() == self.handle.added() && grid.shape() == level.grid().shape())
        };
        let grid = match (&old, &self.grid) {
            (Some(old), Some(grid)) => Some(merged(old.grid(), grid, level.grid())),
            (None, Some(grid)) if is_from_save(grid) => None,
            _ => Some(level.grid().clone()),
        };
        if let Some(grid) = grid {
            commands.entity(self.entity).try_insert(NavGrid(grid));
        }
        if old.is_some() || !was_spawned {
            let (host, new) = (self.entity, level.clone());
            commands.queue(move |world: &mut World| {
                LevelScenarios { world, host }.update(old.as_ref(), &new, &placement);
            });
        }
    }
}

/// Requests must now wait for the new level, and nobody may walk on to a goal of the old one.
fn unload(world: &mut World, host: Entity) {
    LevelScenarios { world, host }.remove_all();
    if let Ok(mut host) = world.get_entity_mut(host) {
        host.insert(Knowledge::default());
        host.remove::<NavGrid>();
    }
    let mut paths = world.query_filtered::<(Entity, &ChoquetPath), Allow<Disabled>>();
    let on_grid = paths.iter(world).filter(|(_, path)| path.grid() == host);
    let mut agents: Vec<_> = on_grid
        .map(|(agent, path)| (path.assignment.accepted.serial, agent))
        .collect();
    agents.sort_unstable();
    for (_, agent) in agents {
        drop_path(world, agent, PathFailure::NoGrid);
    }
}
