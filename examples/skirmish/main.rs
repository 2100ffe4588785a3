//! A turn-based skirmish. The selected unit shows where it can move and how dangerous the way is,
//! and the squad queues at a door that opens for one at a time.
//!
//! ```text
//! cargo run --example skirmish --features demo
//! ```

mod board;
mod orders;
mod view;

use bevy::prelude::*;
use bevy_choquet::prelude::*;

fn main() -> AppExit {
    let window = Window {
        title: "Skirmish".into(),
        resolution: (880, 620).into(),
        ..default()
    };
    let windows = WindowPlugin {
        primary_window: Some(window),
        ..default()
    };
    App::new()
        .add_plugins((DefaultPlugins.set(windows), ChoquetPlugin::default()))
        .add_plugins((board::plugin, orders::plugin, view::plugin))
        .run()
}
