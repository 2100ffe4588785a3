use bevy::math::Vec3;
use bevy::prelude::{Deref, DerefMut};
use bevy::reflect::Reflect;
use bevy::reflect::std_traits::ReflectDefault;
use bevy_ecs::prelude::*;
use bevy_ecs::reflect::ReflectFromWorld;

use super::Knowledge;
use crate::grid::{Grid, GridError, Placement, Tile};

/// A map that agents plan on. Edit it through [`Grid`]'s methods at any time.
#[derive(Component, Clone, Debug, Deref, DerefMut, Reflect)]
#[reflect(Component, Default, Clone, Debug)]
#[require(NavPlacement, Knowledge)]
#[type_path = "bevy_choquet::plugin::map"]
pub struct NavGrid(pub Grid);

impl Default for NavGrid {
    /// One tile of open ground.
    fn default() -> Self {
        Self::new(1, 1).expect("one tile is within the limits")
    }
}

impl NavGrid {
    /// Open ground on 8-way square tiles, from tile (0, 0).
    pub fn new(width: u32, height: u32) -> Result<Self, GridError> {
        Grid::new(width, height).map(Self)
    }
}

/// Where a grid lies in the world. The `Transform` of the grid's entity plays no part.
#[derive(Component, Clone, Copy, Debug, Default, PartialEq, Deref, DerefMut, Reflect)]
#[reflect(Component, Default, Clone, Debug, PartialEq)]
#[type_path = "bevy_choquet::plugin::map"]
pub struct NavPlacement(pub Placement);

impl NavPlacement {
    /// The centre of a tile of `grid`.
    pub fn to_world(&self, grid: &Grid, tile: impl Into<Tile>) -> Vec3 {
        self.centre(grid.shape().topology(), tile.into()).into()
    }

    /// The tile that holds a position, which may be off the map; `None` if it is not finite.
    pub fn to_tile(&self, grid: &Grid, position: Vec3) -> Option<Tile> {
        self.tile_at(grid.shape().topology(), position)
    }
}

/// A side with beliefs of its own about a grid. Agents join it through
/// [`ChoquetAgent::on`](super::ChoquetAgent::on).
///
/// It has its own [`Knowledge`]. It weighs its own scenarios if it has any, else the grid's.
#[derive(Component, Clone, Copy, Debug, Reflect)]
#[reflect(Component, FromWorld, Clone, Debug)]
#[require(Knowledge)]
#[type_path = "bevy_choquet::plugin::map"]
pub struct Faction {
    #[entities]
    grid: Entity,
}

impl FromWorld for Faction {
    fn from_world(_: &mut World) -> Self {
        Self::on(Entity::PLACEHOLDER)
    }
}

impl Faction {
    /// A faction on the grid of this entity.
    pub fn on(grid: Entity) -> Self {
        Self { grid }
    }

    /// The entity of its grid.
    pub fn grid(&self) -> Entity {
        self.grid
    }
}

/// On an entity whose [`NavGrid`] is built from something else. Requests wait for that.
#[derive(Component, Default, PartialEq)]
pub(crate) struct AwaitedGrid {
    /// Why it will not come.
    pub failure: Option<String>,
}
