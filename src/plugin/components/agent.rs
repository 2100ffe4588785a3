use bevy::asset::{Handle, HandleTemplate};
use bevy::reflect::Reflect;
use bevy::reflect::std_traits::ReflectDefault;
use bevy_ecs::prelude::*;
use bevy_ecs::template::{
    EntityTemplate, FromTemplate, SpecializeFromTemplate, Template, TemplateContext,
};

use super::{PathFailure, PendingRequest};
use crate::format::Profile;

/// Something that asks for paths. The default is risk-neutral.
#[derive(Component, Clone, Debug, Reflect)]
#[reflect(Component, Default, Clone, Debug)]
#[require(AgentState, PendingRequest)]
#[must_use]
#[type_path = "bevy_choquet::plugin::agent"]
pub struct ChoquetAgent {
    pub(crate) profile: ProfileSource,
    #[entities]
    believer: Option<Entity>,
    #[reflect(default)]
    is_on_tile_centres: bool,
}

#[derive(Clone, Debug, Reflect)]
#[type_path = "bevy_choquet::plugin::agent"]
pub(crate) enum ProfileSource {
    Asset(Handle<Profile>),
    Inline(Profile),
}

impl Default for ChoquetAgent {
    fn default() -> Self {
        Self::from_profile(Profile::default())
    }
}

impl ChoquetAgent {
    /// An agent whose profile is an asset. Its requests wait for that to load.
    pub fn new(profile: Handle<Profile>) -> Self {
        Self::with_source(ProfileSource::Asset(profile))
    }

    /// An agent with a profile built in code. It needs no `AssetPlugin`.
    pub fn from_profile(profile: Profile) -> Self {
        Self::with_source(ProfileSource::Inline(profile))
    }

    fn with_source(profile: ProfileSource) -> Self {
        Self {
            profile,
            believer: None,
            is_on_tile_centres: false,
        }
    }

    /// Puts it on a grid, or in a [`Faction`](super::Faction). Without this it uses the only grid.
    pub fn on(self, grid_or_faction: Entity) -> Self {
        Self {
            believer: Some(grid_or_faction),
            ..self
        }
    }

    /// Keeps an agent of even size on the centre of its own tile, half a tile from the middle of
    /// its footprint.
    pub fn on_tile_centres(self) -> Self {
        Self {
            is_on_tile_centres: true,
            ..self
        }
    }

    /// The grid or faction given to [`on`](Self::on).
    pub fn grid_or_faction(&self) -> Option<Entity> {
        self.believer
    }

    /// Its profile, if that is an asset.
    pub fn profile_handle(&self) -> Option<&Handle<Profile>> {
        match &self.profile {
            ProfileSource::Asset(handle) => Some(handle),
            ProfileSource::Inline(_) => None,
        }
    }

    /// Its profile, if that was built in code.
    pub fn inline_profile(&self) -> Option<&Profile> {
        match &self.profile {
            ProfileSource::Asset(_) => None,
            ProfileSource::Inline(profile) => Some(profile),
        }
    }

    /// Whether it was given [`on_tile_centres`](Self::on_tile_centres).
    pub fn is_on_tile_centres(&self) -> bool {
        self.is_on_tile_centres
    }
}

/// A [`ChoquetAgent`] in `bsn!`: `ChoquetAgent { profile: "wary.profile.ron", on: #Blue }`.
#[derive(Default)]
#[non_exhaustive]
pub struct ChoquetAgentTemplate {
    /// A path or a handle.
    pub profile: HandleTemplate<Profile>,
    /// Its grid or faction.
    pub on: EntityTemplate,
    /// See [`ChoquetAgent::on_tile_centres`].
    pub on_tile_centres: bool,
    /// Stands in while `profile` is not set.
    inline: Profile,
}

impl ChoquetAgentTemplate {
    /// As [`ChoquetAgent::new`], from a path or a handle.
    pub fn new(profile: impl Into<HandleTemplate<Profile>>) -> Self {
        Self {
            profile: profile.into(),
            ..Self::default()
        }
    }

    /// As [`ChoquetAgent::from_profile`].
    pub fn from_profile(profile: Profile) -> Self {
        Self {
            inline: profile,
            ..Self::default()
        }
    }
}

// Bevy's way for a type with a `Default` to have a template of its own.
impl Unpin for ChoquetAgent where for<'a> [()]: SpecializeFromTemplate {}

impl FromTemplate for ChoquetAgent {
    type Template = ChoquetAgentTemplate;
}

impl Template for ChoquetAgentTemplate {
    type Output = ChoquetAgent;

    fn build_template(&self, context: &mut TemplateContext) -> Result<ChoquetAgent> {
        let handle = self.profile.build_template(context)?;
        let profile = if handle == Handle::default() {
            ProfileSource::Inline(self.inline.clone())
        } else {
            ProfileSource::Asset(handle)
        };
        let believer = match self.on {
            EntityTemplate::None => None,
            named => Some(named.build_template(context)?),
        };
        Ok(ChoquetAgent {
            profile,
            believer,
            is_on_tile_centres: self.on_tile_centres,
        })
    }

    fn clone_template(&self) -> Self {
        Self {
            profile: self.profile.clone_template(),
            inline: self.inline.clone(),
            ..*self
        }
    }
}

/// What an agent is doing, and so why it stands still. The plugin sets it.
#[derive(Component, Clone, Debug, Default, PartialEq, Reflect)]
#[reflect(Component, Default, Clone, Debug, PartialEq)]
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
    /// It has a path, and waits for another unit or for a link to let it through.
    Waiting,
    /// It is at the end of its path.
    Arrived,
    /// Its last request failed.
    Failed(PathFailure),
}
