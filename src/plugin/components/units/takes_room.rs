use bevy::prelude::Transform;
use bevy::reflect::std_traits::ReflectDefault;
use bevy::reflect::{Reflect, ReflectDeserialize, ReflectSerialize};
use bevy_ecs::prelude::*;
use serde::{Deserialize, Serialize};

use super::Occupancy;
use crate::grid::Tile;
use crate::plugin::components::{ChoquetAgent, SpawnOrder};

/// Makes an agent a unit: it shares no tile with another, and neither swaps nor crosses with one.
///
/// A unit gives way to those of its own grid or faction, also when it is idle, and then goes back.
/// Without a [`PathFollower`](crate::plugin::PathFollower), steer it for
/// [`Occupancy::next_position`].
#[derive(Component, Clone, Copy, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(Component, Default, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[require(ChoquetAgent, Transform, Occupancy, SpawnOrder)]
#[non_exhaustive]
#[must_use]
#[type_path = "bevy_choquet::plugin::units"]
pub struct TakesRoom {
    /// Whether it gives way to nobody.
    pub holds_ground: bool,
    /// About how many tiles a second the game moves it, if it is no follower. It decides who
    /// overtakes, and how long others wait for it.
    pub tiles_a_second: f32,
}

impl Default for TakesRoom {
    /// Gives way, and moves 2 tiles a second.
    fn default() -> Self {
        Self {
            holds_ground: false,
            tiles_a_second: 2.0,
        }
    }
}

impl TakesRoom {
    /// A unit that gives way to nobody.
    pub fn holding_ground() -> Self {
        Self {
            holds_ground: true,
            ..Self::default()
        }
    }

    /// Sets [`tiles_a_second`](Self::tiles_a_second).
    pub fn moving_at(self, tiles_a_second: f32) -> Self {
        Self {
            tiles_a_second,
            ..self
        }
    }
}

/// A unit has found no way past other units. It keeps its path, and goes on when there is one.
#[derive(EntityEvent, Message, Clone, Debug)]
#[non_exhaustive]
pub struct GotStuck {
    /// The unit.
    pub entity: Entity,
    /// Where it stands.
    pub tile: Tile,
}
