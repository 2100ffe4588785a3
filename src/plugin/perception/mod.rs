//! What grids and factions learn: from the game's observations, and by their own members' sight.

mod enemies;
mod looking;
mod observations;
mod sightings;
mod watchers;

pub(crate) use sightings::*;

use bevy::app::App;

use crate::plugin::components::{
    AlsoHiddenFrom, AnnouncesDeath, EnemyLost, EnemySighted, FogOfWar, GivenName, HiddenFrom,
    LookoutFor, Perceived, PluginApp, Roams, Stage, UnappliedObservations, Vision,
};

pub(super) fn plugin(app: &mut App) {
    let perceive = (
        observations::name_scenarios,
        observations::apply,
        watchers::gather,
        watchers::equip_believers,
        looking::look,
    );
    app.register_type::<(Vision, LookoutFor, HiddenFrom, AlsoHiddenFrom, Roams)>()
        .register_type::<(AnnouncesDeath, FogOfWar, GivenName, UnappliedObservations)>()
        .add_message::<EnemySighted>()
        .add_message::<EnemyLost>()
        .init_cache::<watchers::Watchers>()
        .init_cache::<enemies::Refused>()
        .require_cache::<FogOfWar, Perceived>()
        .add_observer(observations::queue)
        .add_to_stage(Stage::Perceive, perceive);
}
