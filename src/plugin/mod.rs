//! The Bevy plugin. Data flows one way: components, cost layers, a snapshot, a search, the agent.

mod components;
mod inspection;
mod jobs;
mod loading;
mod movement;
mod perception;
mod requests;
mod world;

pub use components::agent::{AgentState, ChoquetAgent};
pub use components::events::{
    Arrived, InputRefused, PathChange, PathChanged, PathFailed, PathFailure, PathFound,
};
pub use components::grid::{Faction, NavGrid, NavPlacement};
pub use components::path::ChoquetPath;
pub use components::position::OnFloor;
pub use components::request::{CancelPath, ChoquetPathRequest, Destination, RequestId};
pub use components::scenario::{
    InScenario, Scenario, ScenarioCosts, ScenarioOf, Scenarios, SpawnScenarios, Threat, Threats,
};
pub use components::settings::{ChoquetSettings, Execution};
#[cfg(feature = "debug")]
pub use inspection::debug::{ChoquetDebug, ChoquetDebugPlugin, ChoquetGizmos, HeatView};
pub use inspection::diagnostics::ChoquetDiagnosticsPlugin;
pub use loading::level::LevelHandle;
#[cfg(feature = "bevy_ecs_tilemap")]
pub use loading::tilemap::{TileTerrain, TilemapNav};
pub use movement::advance::PathFollower;
pub use perception::observations::{BeliefsUpdated, Knowledge, Observed, Verdict};
pub use world::outlook::{Outlook, Outlooks};

use bevy::app::{App, Plugin, PostUpdate};
use bevy::transform::TransformSystems;
use bevy_ecs::prelude::*;
use bevy_ecs::schedule::{InternedScheduleLabel, ScheduleLabel, SingleThreadedExecutor};
use bevy_ecs::system::ScheduleSystem;

/// Adds pathfinding. Add it after `DefaultPlugins` or `AssetPlugin` if it is to load files.
#[derive(Clone, Debug)]
#[must_use]
pub struct ChoquetPlugin {
    schedule: InternedScheduleLabel,
    settings: ChoquetSettings,
}

/// The plugin's systems, in the order in which they run.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ChoquetSystems {
    /// Reads levels, grids, scenarios, threats and observations. Change those before it.
    Sync,
    /// Tracks agents along their paths, and moves those with a [`PathFollower`].
    Follow,
    /// Reviews paths, runs searches and delivers their results. Read those after it.
    Search,
}

impl Default for ChoquetPlugin {
    /// Runs in `PostUpdate`, so it sees what the game did in the same frame.
    fn default() -> Self {
        Self::new(PostUpdate)
    }
}

impl ChoquetPlugin {
    /// Runs in `schedule`. Each run of it counts as one frame.
    pub fn new(schedule: impl ScheduleLabel) -> Self {
        Self {
            schedule: schedule.intern(),
            settings: ChoquetSettings::default(),
        }
    }

    /// Sets the first value of the [`ChoquetSettings`] resource.
    pub fn with_settings(self, settings: ChoquetSettings) -> Self {
        Self { settings, ..self }
    }

    /// Runs `systems` one after another on one thread. Handing each to another thread and back can
    /// wait a whole time slice while searches keep the cores busy.
    fn add_in_turn<M>(
        &self,
        app: &mut App,
        set: ChoquetSystems,
        systems: impl IntoScheduleConfigs<ScheduleSystem, M>,
    ) {
        let mut inner = Schedule::new(InTurn(set));
        inner.set_executor(SingleThreadedExecutor::new());
        inner.add_systems(systems.chain());
        let run = move |world: &mut World| world.run_schedule(InTurn(set));
        app.add_schedule(inner)
            .add_systems(self.schedule, run.in_set(set));
    }
}

#[derive(ScheduleLabel, Clone, Debug, PartialEq, Eq, Hash)]
struct InTurn(ChoquetSystems);

impl Plugin for ChoquetPlugin {
    fn build(&self, app: &mut App) {
        use ChoquetSystems::{Follow, Search, Sync};

        loading::assets::register(app);
        components::reflect::register(app);
        components::events::register(app);
        app.insert_resource(self.settings.clone())
            .init_resource::<jobs::budget::Budget>()
            .init_resource::<world::caches::GridCaches>()
            .init_resource::<Outlooks>()
            .init_resource::<world::criteria::Criteria>()
            .init_resource::<requests::queue::SearchQueue>()
            .init_resource::<jobs::queue::JobQueue>()
            .init_resource::<requests::review::Rounds>()
            .init_resource::<perception::observations::Unapplied>()
            .init_resource::<inspection::diagnostics::Gaps>()
            .add_observer(requests::queue::accept)
            .add_observer(requests::queue::cancel)
            .add_observer(perception::observations::queue);

        let sync = (
            jobs::budget::begin_frame,
            loading::level::instantiate,
            #[cfg(feature = "bevy_ecs_tilemap")]
            loading::tilemap::mirror,
            components::scenario::spawn_listed,
            perception::observations::apply,
            world::criteria::notice_changes,
            world::refresh::notice_changes,
            world::refresh::refresh,
        );
        let search = (
            requests::review::review,
            requests::dispatch::dispatch,
            jobs::queue::work,
            requests::deliver::deliver,
        );
        let sets = (Sync, Follow, Search).chain();
        app.configure_sets(self.schedule, sets.before(TransformSystems::Propagate));
        self.add_in_turn(app, Sync, sync);
        self.add_in_turn(app, Follow, movement::advance::follow);
        self.add_in_turn(app, Search, search);
    }

    fn finish(&self, app: &mut App) {
        // `AssetPlugin` may have been added after this one.
        loading::assets::register(app);
    }
}
