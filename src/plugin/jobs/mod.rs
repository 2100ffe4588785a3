//! The frame budget, and the workers that run pausable jobs. Nothing here knows of agents.

mod budget;
mod mailbox;
mod queue;
mod workers;

pub(crate) use budget::{Allowance, Budget, FULL_CHECK_INTERVAL, Frame, SLICE};
pub(crate) use mailbox::{Claim, Interest, Mailbox};
pub(crate) use queue::{JobOrder, JobQueue, LANES, Lane, Rank, SEARCH_LANES, Stopped};

use bevy::app::App;
use bevy_ecs::prelude::*;

use crate::plugin::components::{PluginApp, Resynchronise, Stage, announce_waiting};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<Budget>()
        .init_cache::<JobQueue>()
        .add_observer(|_: On<Resynchronise>, mut budget: ResMut<Budget>| budget.forget_last_frame())
        .add_to_stage(Stage::Begin, (announce_waiting, budget::begin_frame))
        .add_to_stage(Stage::Work, workers::work);
}
