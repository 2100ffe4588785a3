use bevy::reflect::Reflect;
use bevy_ecs::prelude::*;

use crate::grid::{GridError, Sight};

/// Lets an agent see, and so gives it plans that branch. It replaces the sight of its profile.
#[derive(Component, Clone, Copy, Debug, PartialEq, Reflect)]
#[reflect(Component, Clone, Debug, PartialEq)]
#[non_exhaustive]
#[must_use]
#[type_path = "bevy_choquet::plugin::vision"]
pub struct Vision {
    /// How far it sees, in tiles.
    pub range: f64,
    /// Whether it needs no line of sight.
    pub through_walls: bool,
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
        let sight = Sight::new(self.range)?;
        Ok(if self.through_walls {
            sight.through_walls()
        } else {
            sight
        })
    }
}
