use bevy::math::Vec3;
use bevy::reflect::std_traits::ReflectDefault;
use bevy::reflect::{Reflect, ReflectDeserialize, ReflectSerialize};
use bevy_ecs::prelude::*;

use crate::grid::Tile;
use crate::grid::routes::UnitState;

/// The tiles that a unit holds and has booked. Every [`TakesRoom`](super::TakesRoom) has one, and
/// the plugin sets it.
///
/// Save it, or roll it back, together with the unit's `Transform` and path.
#[derive(Component, Clone, Debug, Default, PartialEq, Reflect)]
#[reflect(Component, opaque, Default, Clone, Debug, PartialEq)]
#[reflect(Serialize, Deserialize)]
#[type_path = "bevy_choquet::plugin::units"]
pub struct Occupancy {
    /// `None` until the unit is on a grid.
    pub(crate) state: Option<UnitState>,
    pub(crate) target: Option<Vec3>,
    pub(crate) is_stuck: bool,
    /// Whether it steps aside for nobody.
    pub(crate) holds_ground: bool,
}

impl Occupancy {
    /// The tile that it reached last; `None` until its grid and profile are ready.
    pub fn tile(&self) -> Option<Tile> {
        Some(self.state.as_ref()?.tile)
    }

    /// The tile that it is stepping to. It holds that one as well.
    pub fn entering(&self) -> Option<Tile> {
        self.state.as_ref()?.entering()
    }

    /// Where a game with its own movement should steer it now, in the plane of its floor; `None`
    /// if it is idle and in nobody's way. While it waits, this is in its own tile.
    pub fn next_position(&self) -> Option<Vec3> {
        self.target
    }

    /// Whether it has found no way past other units.
    pub fn is_stuck(&self) -> bool {
        self.is_stuck
    }
}
