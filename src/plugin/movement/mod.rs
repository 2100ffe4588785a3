//! Moves followers along their paths, tracks agents that the game moves itself, keeps units apart,
//! and holds agents at closed links.

mod advance;
mod follower;
mod gates;
mod locate;
mod motion;
mod own_movement;
mod units;
mod walker;

use bevy::app::App;
use bevy_ecs::schedule::IntoScheduleConfigs;

use crate::plugin::components::{
    AtGate, ChoquetPath, GateReached, Gates, GotStuck, Occupancy, PluginApp, Stage, TakesRoom,
};

pub(super) fn plugin(app: &mut App) {
    app.register_type::<TakesRoom>()
        .register_type::<Occupancy>()
        .register_type::<Gates>()
        .register_type::<AtGate>()
        .add_message::<GotStuck>()
        .add_message::<GateReached>()
        .init_cache::<units::Crowds>()
        .require_cache::<ChoquetPath, motion::Motion>()
        .require_cache::<ChoquetPath, own_movement::Tracked>()
        .add_to_stage(
            Stage::Move,
            (units::update.run_if(units::is_needed), advance::advance),
        )
        .add_to_stage(Stage::Report, gates::report.run_if(gates::is_needed));
}
