//! What grids and factions learn.

mod observations;

use bevy::app::App;

use crate::plugin::components::{PluginApp, Stage};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<observations::Unapplied>()
        .add_observer(observations::queue)
        .add_to_stage(Stage::Perceive, observations::apply);
}
