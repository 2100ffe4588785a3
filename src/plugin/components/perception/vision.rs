use bevy::prelude::Transform;
use bevy::reflect::std_traits::ReflectDefault;
use bevy::reflect::{Reflect, ReflectDeserialize, ReflectSerialize};
use bevy_ecs::prelude::*;
use bevy_ecs::reflect::ReflectFromWorld;
use bevy_ecs::template::FromTemplate;
use serde::{Deserialize, Serialize};

use crate::grid::{GridError, Sight};

/// Lets an agent see, and so gives it plans that branch. It replaces the sight of its profile.
///
/// Its faction learns what it sees. On an entity that is no agent, see [`LookoutFor`].
#[derive(Component, Clone, Copy, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(Component, Default, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
#[must_use]
#[type_path = "bevy_choquet::plugin::vision"]
pub struct Vision {
    /// How far it sees, in tiles.
    pub range: f64,
    /// Whether it needs no line of sight.
    pub through_walls: bool,
}

impl Default for Vision {
    fn default() -> Self {
        Self::new(8.0)
    }
}

impl Vision {
    /// Sees what is in line of sight within `range` tiles.
    pub fn new(range: f64) -> Self {
        Self {
            range,
            through_walls: false,
        }
    }

    /// Needs no line of sight.
    pub fn through_walls(self) -> Self {
        Self {
            through_walls: true,
            ..self
        }
    }

    pub(crate) fn sight(&self) -> Result<Sight, GridError> {
        checked_sight(self.range, self.through_walls)
    }
}

pub(crate) fn checked_sight(range: f64, through_walls: bool) -> Result<Sight, GridError> {
    let mut sight = Sight::new(range)?;
    sight.through_walls = through_walls;
    Ok(sight)
}

/// The grid or faction for which an entity with [`Vision`] that is no agent looks, such as a
/// tower. Without this it looks for the only grid.
#[derive(Component, FromTemplate, Clone, Copy, Debug, PartialEq, Eq, Reflect)]
#[reflect(Component, FromWorld, Clone, Debug, PartialEq)]
#[require(Transform, Vision)]
#[type_path = "bevy_choquet::plugin::vision"]
pub struct LookoutFor(#[entities] pub Entity);

impl FromWorld for LookoutFor {
    fn from_world(_: &mut World) -> Self {
        Self(Entity::PLACEHOLDER)
    }
}
