//! The Bevy plugin. Data flows one way: components, cost layers, a snapshot, a search, the agent.

mod agent;
mod assets;
mod attitudes;
mod board;
mod budget;
mod coast;
#[cfg(feature = "debug")]
mod debug;
mod deliver;
mod diagnostics;
mod dispatch;
mod events;
mod follow;
mod gather;
mod knowledge;
mod level;
mod map;
mod orders;
mod outlook;
mod path;
mod places;
mod reflect;
mod refresh;
mod request;
mod review;
mod scenario;
mod settings;
mod situation;
#[cfg(feature = "bevy_ecs_tilemap")]
mod tilemap;
mod walker;
mod whereabouts;
mod worlds;

pub use agent::{AgentState, ChoquetAgent};
#[cfg(feature = "debug")]
pub use debug::{ChoquetDebug, ChoquetDebugPlugin, ChoquetGizmos, HeatView};
pub use diagnostics::ChoquetDiagnosticsPlugin;
pub use events::{
    Arrived, InputRefused, PathChange, PathChanged, PathFailed, PathFailure, PathFound,
};
pub use follow::PathFollower;
pub use knowledge::{BeliefsUpdated, Knowledge, Observed, Verdict};
pub use level::LevelHandle;
pub use map::{Faction, NavGrid, NavPlacement};
pub use outlook::{Outlook, Outlooks};
pub use path::ChoquetPath;
pub use places::OnFloor;
pub use request::{CancelPath, ChoquetPathRequest, Destination, RequestId};
pub use scenario::{
    InScenario, Scenario, ScenarioCosts, ScenarioOf, Scenarios, SpawnScenarios, Threat, Threats,
};
pub use settings::{ChoquetSettings, Execution};
#[cfg(feature = "bevy_ecs_tilemap")]
pub use tilemap::{TileTerrain, TilemapNav};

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

        assets::register(app);
        reflect::register(app);
        events::register(app);
        app.insert_resource(self.settings.clone())
            .init_resource::<budget::Budget>()
            .init_resource::<worlds::Worlds>()
            .init_resource::<Outlooks>()
            .init_resource::<attitudes::Attitudes>()
            .init_resource::<orders::Orders>()
            .init_resource::<board::Board>()
            .init_resource::<review::Roster>()
            .init_resource::<knowledge::Unapplied>()
            .init_resource::<diagnostics::Gaps>()
            .add_observer(orders::accept)
            .add_observer(orders::cancel)
            .add_observer(knowledge::queue);

        let sync = (
            budget::begin_frame,
            level::instantiate,
            #[cfg(feature = "bevy_ecs_tilemap")]
            tilemap::mirror,
            scenario::spawn_listed,
            knowledge::apply,
            attitudes::notice_changes,
            refresh::notice_changes,
            refresh::refresh,
        );
        let search = (
            review::review,
            dispatch::dispatch,
            board::work,
            deliver::deliver,
        );
        let sets = (Sync, Follow, Search).chain();
        app.configure_sets(self.schedule, sets.before(TransformSystems::Propagate));
        self.add_in_turn(app, Sync, sync);
        self.add_in_turn(app, Follow, follow::follow);
        self.add_in_turn(app, Search, search);
    }

    fn finish(&self, app: &mut App) {
        // `AssetPlugin` may have been added after this one.
        assets::register(app);
    }
}
