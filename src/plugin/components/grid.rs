use bevy::math::Vec3;
use bevy::prelude::{Deref, DerefMut};
use bevy::reflect::Reflect;
use bevy_ecs::prelude::*;

use crate::grid::{Grid, GridError, Placement, Tile};
use crate::plugin::perception::observations::Knowledge;

/// A map that agents plan on. Edit it through [`Grid`]'s methods at any time.
#[derive(Component, Clone, Debug, Deref, DerefMut, Reflect)]
#[reflect(Component)]
#[require(NavPlacement, Knowledge)]
#[type_path = "bevy_choquet::plugin::map"]
pub struct NavGrid(pub Grid);

impl NavGrid {
    /// Open ground on 8-way square tiles, from tile (0, 0).
    pub fn new(width: u32, height: u32) -> Result<Self, GridError> {
        Grid::new(width, height).map(Self)
    }
}

/// Where a grid lies in the world. The `Transform` of the grid's entity plays no part.
#[derive(Component, Clone, Copy, Debug, Default, PartialEq, Deref, DerefMut, Reflect)]
#[reflect(Component)]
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
/// [`ChoquetAgent::on`](crate::plugin::ChoquetAgent::on).
///
/// It has its own [`Knowledge`]. It weighs its own scenarios if it has any, else the grid's.
#[derive(Component, Clone, Copy, Debug, Reflect)]
#[reflect(Component)]
#[require(Knowledge)]
#[type_path = "bevy_choquet::plugin::map"]
pub struct Faction {
    #[entities]
    grid: Entity,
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

/// Entities that will get a [`NavGrid`] once it is built.
#[cfg(not(feature = "bevy_ecs_tilemap"))]
pub(crate) type AwaitsGrid = With<crate::plugin::LevelHandle>;
#[cfg(feature = "bevy_ecs_tilemap")]
pub(crate) type AwaitsGrid = Or<(
    With<crate::plugin::LevelHandle>,
    With<crate::plugin::TilemapNav>,
)>;

/// Why an entity that awaits a grid will not get one.
#[derive(Component, Default, PartialEq)]
pub(crate) struct GridFailure(pub Option<String>);
