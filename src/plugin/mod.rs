//! The Bevy plugin. Data flows one way: components, cost layers, a snapshot, a search, the agent.

// Each folder imports only those after it: inspection, questions, movement, requests, perception,
// world, loading, jobs, components.
mod components;
mod inspection;
mod jobs;
mod loading;
mod movement;
mod perception;
mod questions;
mod requests;
mod world;

pub use components::*;
pub use inspection::*;
pub use loading::*;
pub use questions::*;
pub use world::{Outlook, Outlooks};

use bevy::app::{App, Plugin, PostUpdate};
use bevy_ecs::schedule::{InternedScheduleLabel, ScheduleLabel};

/// Adds pathfinding. Add it after `DefaultPlugins` or `AssetPlugin` if it is to load files.
#[derive(Clone, Debug)]
#[must_use]
pub struct ChoquetPlugin {
    schedule: InternedScheduleLabel,
    settings: Option<ChoquetSettings>,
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
            settings: None,
        }
    }

    /// Sets the first value of the [`ChoquetSettings`] resource. Without this, one that the app
    /// already has is kept.
    pub fn with_settings(self, settings: ChoquetSettings) -> Self {
        Self {
            settings: Some(settings),
            ..self
        }
    }
}

impl Plugin for ChoquetPlugin {
    fn build(&self, app: &mut App) {
        if let Some(settings) = &self.settings {
            app.insert_resource(settings.clone());
        }
        components::plugin(app, self.schedule);
        jobs::plugin(app);
        loading::plugin(app);
        world::plugin(app);
        perception::plugin(app);
        requests::plugin(app);
        movement::plugin(app);
    }

    fn finish(&self, app: &mut App) {
        // `AssetPlugin` may have been added after this one.
        loading::register_assets(app);
    }
}
