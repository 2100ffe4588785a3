use std::sync::Arc;

use bevy::asset::Handle;
use bevy::reflect::Reflect;
use bevy_ecs::prelude::*;

use super::events::PathFailure;
use crate::format::Profile;

/// Something that asks for paths. The default is risk-neutral.
#[derive(Component, Clone, Debug, Reflect)]
#[reflect(Component)]
#[require(AgentState)]
#[must_use]
#[type_path = "bevy_choquet::plugin::agent"]
pub struct ChoquetAgent {
    pub(crate) profile: ProfileSource,
    #[entities]
    pub(crate) believer: Option<Entity>,
}

#[derive(Clone, Debug, Reflect)]
#[type_path = "bevy_choquet::plugin::agent"]
pub(crate) enum ProfileSource {
    Asset(Handle<Profile>),
    Inline(Arc<Profile>),
}

impl Default for ChoquetAgent {
    fn default() -> Self {
        Self::from_profile(Profile::default())
    }
}

impl ChoquetAgent {
    /// An agent whose profile is an asset. Its requests wait for that to load.
    pub fn new(profile: Handle<Profile>) -> Self {
        Self {
            profile: ProfileSource::Asset(profile),
            believer: None,
        }
    }

    /// An agent with a profile built in code. It needs no `AssetPlugin`.
    pub fn from_profile(profile: Profile) -> Self {
        Self {
            profile: ProfileSource::Inline(Arc::new(profile)),
            believer: None,
        }
    }

    /// Puts it on a grid, or in a [`Faction`](crate::plugin::Faction). Without this it uses the only grid.
    pub fn on(self, grid_or_faction: Entity) -> Self {
        Self {
            believer: Some(grid_or_faction),
            ..self
        }
    }
}

/// What an agent is doing, and so why it stands still. The plugin sets it.
#[derive(Component, Clone, Debug, Default, PartialEq, Reflect)]
#[reflect(Component)]
#[non_exhaustive]
#[type_path = "bevy_choquet::plugin::agent"]
pub enum AgentState {
    /// It has no request, or its last was cancelled.
    #[default]
    Idle,
    /// Its request waits for a profile or a level to load.
    WaitingForAssets,
    /// Its request is queued or being searched.
    Searching,
    /// It has a path, and its next step is open.
    OnPath,
    /// Its next step is closed. It goes on when a new way is found, however late.
    Blocked,
    /// It is at the end of its path.
    Arrived,
    /// Its last request failed.
    Failed(PathFailure),
}
