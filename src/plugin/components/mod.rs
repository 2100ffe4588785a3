//! What a game spawns, triggers and reads. These are the one record: whatever the other folders
//! keep is a cache that they can rebuild from here.

mod agent;
mod events;
mod follower;
mod grid;
mod level;
mod obstacle;
mod outbox;
mod path;
mod pending;
mod perception;
mod position;
mod reflect;
mod request;
mod saved;
mod scenario;
mod schedule;
mod settings;
mod spawn_order;
mod templates;
mod units;

pub use agent::{AgentState, ChoquetAgent, ChoquetAgentTemplate};
pub use events::{
    Arrived, BranchTaken, InputRefused, PathChange, PathChanged, PathFailed, PathFailure,
    PathFound, Resynchronise,
};
pub use follower::PathFollower;
pub use grid::{Faction, NavGrid, NavPlacement};
pub use level::{AwaitsScenario, FromLevel, LevelHandle};
pub use obstacle::Obstacle;
pub use path::ChoquetPath;
pub use pending::PendingRequest;
pub use perception::*;
pub use position::OnFloor;
pub use request::{CancelPath, ChoquetPathRequest, Destination, RequestId};
pub use scenario::{
    InScenario, Scenario, ScenarioCosts, ScenarioOf, Scenarios, SpawnScenarios, Threat, Threats,
};
pub use schedule::ChoquetSystems;
pub use settings::{ChoquetSettings, Execution};
pub use units::*;

pub(crate) use agent::ProfileSource;
pub(crate) use grid::AwaitedGrid;
pub(crate) use level::LevelSpawned;
pub(crate) use outbox::{announce, announce_later, announce_waiting, refuse};
pub(crate) use path::{Assignment, drop_path};
pub(crate) use pending::{Accepted, fail_queued};
pub(crate) use position::{GridView, Positions, Spot};
pub(crate) use request::{Order, Request};
pub(crate) use schedule::{PluginApp, Stage, SystemsTime};
pub(crate) use spawn_order::{SpawnOrder, Unnumbered};

use bevy::app::App;
use bevy_ecs::schedule::InternedScheduleLabel;

pub(super) fn plugin(app: &mut App, schedule: InternedScheduleLabel) {
    schedule::register(app, schedule);
    reflect::register(app);
    app.init_resource::<ChoquetSettings>()
        .init_resource::<outbox::Outbox>()
        .init_resource::<Unnumbered>()
        .add_message::<PathFound>()
        .add_message::<PathFailed>()
        .add_message::<PathChanged>()
        .add_message::<Arrived>()
        .add_message::<BranchTaken>()
        .add_message::<InputRefused>()
        .add_message::<BeliefsUpdated>();
}
