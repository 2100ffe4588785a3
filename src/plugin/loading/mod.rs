//! Turns files, lists and tilemaps into grid, scenario and threat entities.

mod assets;
mod drawn;
mod level;
mod level_files;
mod level_grid;
mod level_scenarios;
mod relationships;
mod retry;
mod scenarios;
#[cfg(feature = "bevy_ecs_tilemap")]
mod tilemap;

pub use drawn::KeepPlacement;
#[cfg(feature = "bevy_ecs_tilemap")]
pub use tilemap::{TileTerrain, TilemapNav};

pub(crate) use assets::{failure_of, register as register_assets};

use bevy::app::App;
use bevy_ecs::prelude::*;

use crate::plugin::components::{
    AwaitedGrid, InScenario, LevelHandle, PluginApp, ScenarioOf, Stage,
};

#[cfg(not(feature = "bevy_ecs_tilemap"))]
type HasNoSource = Without<LevelHandle>;
#[cfg(feature = "bevy_ecs_tilemap")]
type HasNoSource = (Without<LevelHandle>, Without<TilemapNav>);

pub(super) fn plugin(app: &mut App) {
    register_assets(app);
    #[cfg(feature = "bevy_ecs_tilemap")]
    tilemap::plugin(app);
    app.register_type::<KeepPlacement>()
        .register_type::<drawn::DrawnPlacement>();
    let systems = (
        relationships::repair::<ScenarioOf>,
        relationships::repair::<InScenario>,
        stop_awaiting,
        drawn::follow_drawing,
        level::instantiate,
        #[cfg(feature = "bevy_ecs_tilemap")]
        tilemap::mirror,
        scenarios::spawn_listed,
        scenarios::rejoin,
    );
    app.require_cache::<LevelHandle, level::LoadedLevel>()
        .add_to_stage(Stage::Load, systems);
}

fn stop_awaiting(hosts: Query<Entity, (With<AwaitedGrid>, HasNoSource)>, mut commands: Commands) {
    for host in &hosts {
        commands.entity(host).try_remove::<AwaitedGrid>();
    }
}
