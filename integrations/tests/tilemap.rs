//! The plugin's own tests of the tilemap link. They run here, where the renderer is built anyway.

#[allow(dead_code, reason = "the plugin's other tests use the rest")]
#[path = "../../tests/plugin/game.rs"]
mod game;
#[path = "../../tests/plugin/tilemap.rs"]
mod tilemap;
