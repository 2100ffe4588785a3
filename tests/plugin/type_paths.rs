//! Saves and `.meta` files name types by these paths, so none may change.

use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::assets::game_reading;
use crate::game::*;

const REGISTERED: &[&str] = &[
    "plugin::agent::ChoquetAgent",
    "plugin::agent::ProfileSource",
    "plugin::agent::AgentState",
    "plugin::events::PathFailure",
    "plugin::follow::PathFollower",
    "plugin::knowledge::Knowledge",
    "plugin::level::LevelHandle",
    "plugin::map::NavGrid",
    "plugin::map::NavPlacement",
    "plugin::map::Faction",
    "plugin::path::ChoquetPath",
    "plugin::places::OnFloor",
    "plugin::scenario::Scenario",
    "plugin::scenario::ScenarioOf",
    "plugin::scenario::Scenarios",
    "plugin::scenario::ScenarioCosts",
    "plugin::scenario::Threat",
    "plugin::scenario::InScenario",
    "plugin::scenario::Threats",
    "plugin::scenario::SpawnScenarios",
    "plugin::settings::Execution",
    "plugin::settings::ChoquetSettings",
    "plugin::level::AwaitsScenario",
    "plugin::level::FromLevel",
    "plugin::level::LevelSpawned",
    "plugin::map::SpawnOrder",
    "plugin::obstacle::Obstacle",
    "plugin::request::PendingRequest",
    "plugin::request::RequestId",
    "grid::Falloff",
    "grid::Grid",
    "grid::Placement",
    "grid::TileCosts",
    "search::Options",
    "search::Work",
    #[cfg(feature = "bevy_ecs_tilemap")]
    "plugin::tilemap::TilemapNav",
    #[cfg(feature = "bevy_ecs_tilemap")]
    "plugin::tilemap::TileTerrain",
];

#[test]
fn reflected_types_keep_their_paths() {
    let game = Game::new();
    let registry = game.world().resource::<AppTypeRegistry>().read();
    for path in REGISTERED {
        let path = format!("bevy_choquet::{path}");
        assert!(registry.get_with_type_path(&path).is_some(), "{path}");
    }
    assert_eq!(Tile::type_path(), "bevy_choquet::grid::Tile");
    assert_eq!(Terrain::type_path(), "bevy_choquet::grid::Terrain");
    assert_eq!(
        bevy_choquet::grid::Route::type_path(),
        "bevy_choquet::grid::Route"
    );
    assert_eq!(Level::type_path(), "bevy_choquet::format::Level");
    assert_eq!(Profile::type_path(), "bevy_choquet::format::Profile");
}

#[cfg(feature = "debug")]
#[test]
fn the_debug_views_types_keep_their_paths() {
    assert_eq!(
        ChoquetDebug::type_path(),
        "bevy_choquet::plugin::debug::ChoquetDebug"
    );
    assert_eq!(
        ChoquetGizmos::type_path(),
        "bevy_choquet::plugin::debug::ChoquetGizmos"
    );
    assert_eq!(
        HeatView::type_path(),
        "bevy_choquet::plugin::debug::HeatView"
    );
}

#[test]
fn asset_loaders_keep_their_paths() {
    let game = game_reading("unused", lockstep());
    let server = game.world().resource::<AssetServer>();
    for loader in ["ProfileLoader", "LevelLoader"] {
        let path = format!("bevy_choquet::plugin::assets::{loader}");
        let found = bevy::tasks::block_on(server.get_asset_loader_with_type_name(&path));
        assert!(found.is_ok(), "{path}");
    }
}
