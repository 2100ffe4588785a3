//! Builds a grid from `bevy_ecs_tilemap` tilemaps and keeps it in step.

mod layers;
mod mirror;
mod nav;

pub(super) use mirror::mirror;
pub use nav::{TileTerrain, TilemapNav};

use bevy::app::App;

use crate::plugin::components::PluginApp;

pub(super) fn plugin(app: &mut App) {
    app.register_type::<TilemapNav>()
        .register_type::<TileTerrain>()
        .require_cache::<TilemapNav, mirror::Mirror>()
        .init_cache::<mirror::TouchedTiles>()
        .add_observer(mirror::note_removal)
        .add_observer(mirror::note_disabling);
}
