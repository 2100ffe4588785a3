//! The Bevy plugin. Data flows one way: components, cost layers, a snapshot, a search, the agent.

mod agent;
mod assets;
mod attitudes;
mod board;
mod budget;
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
use bevy_ecs::schedule::{InternedScheduleLabel, ScheduleLabel};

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
}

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
        app.configure_sets(
            self.schedule,
            (Sync, Follow, Search)
                .chain()
                .before(TransformSystems::Propagate),
        )
        .add_systems(self.schedule, sync.chain().in_set(Sync))
        .add_systems(self.schedule, follow::follow.in_set(Follow))
        .add_systems(self.schedule, search.chain().in_set(Search));
    }

    fn finish(&self, app: &mut App) {
        // `AssetPlugin` may have been added after this one.
        assets::register(app);
    }
}
