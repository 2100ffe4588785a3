use bevy::prelude::Transform;
use bevy::reflect::std_traits::ReflectDefault;
use bevy::reflect::{Reflect, ReflectDeserialize, ReflectSerialize};
use bevy_ecs::prelude::*;
use serde::{Deserialize, Serialize};

use super::OnFloor;

/// Moves an agent's `Transform` along its path. It never takes a step that is closed.
///
/// It keeps the agent's height above the grid, and crosses a link at once.
#[derive(Component, Clone, Copy, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(Component, Default, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[require(Transform, OnFloor)]
#[non_exhaustive]
#[type_path = "bevy_choquet::plugin::follow"]
pub struct PathFollower {
    /// In world units a second. 0 holds the agent where it is.
    pub speed: f32,
}

impl Default for PathFollower {
    fn default() -> Self {
        Self::new(1.0)
    }
}

impl PathFollower {
    /// Moves at `speed` world units a second.
    pub fn new(speed: f32) -> Self {
        Self { speed }
    }
}
