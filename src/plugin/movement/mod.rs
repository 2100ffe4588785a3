//! Moves followers along their paths, and tracks agents that the game moves itself.

mod advance;
mod follower;
mod locate;
mod motion;
mod own_movement;

use bevy::app::App;

use crate::plugin::components::{ChoquetPath, PluginApp, Stage};

pub(super) fn plugin(app: &mut App) {
    app.require_cache::<ChoquetPath, motion::Motion>()
        .require_cache::<ChoquetPath, own_movement::Tracked>()
        .add_to_stage(Stage::Move, advance::advance);
}
