use bevy::math::Vec2;
use bevy::prelude::Transform;
use bevy::reflect::Reflect;
use bevy::reflect::std_traits::ReflectDefault;
use bevy_ecs::prelude::*;

use crate::grid::Terrain;

/// Blocks the tiles under its entity for as long as that is there, and moves and turns with it.
///
/// It covers the tile under the entity, and each whose centre is inside its outline. The terrain
/// below is kept, so obstacles can overlap and leave in any order.
#[derive(Component, Clone, Copy, Debug, PartialEq, Reflect)]
#[reflect(Component, Default, Clone, Debug, PartialEq)]
#[require(Transform)]
#[non_exhaustive]
#[must_use]
#[type_path = "bevy_choquet::plugin::obstacle"]
pub struct Obstacle {
    /// Its extent along the columns and the rows, in tiles. At most 256.
    pub size: Vec2,
    /// Whether its outline is the ellipse inside that rectangle.
    pub is_round: bool,
    /// What the tiles count as. The default is a wall.
    pub terrain: Terrain,
    /// The grid that it stands on. Without one it blocks every grid that lies under it.
    #[entities]
    pub grid: Option<Entity>,
}

impl Default for Obstacle {
    /// One tile.
    fn default() -> Self {
        Self::rectangle(1.0, 1.0)
    }
}

impl Obstacle {
    /// A rectangle round the entity, in tiles.
    pub fn rectangle(width: f32, height: f32) -> Self {
        Self {
            size: Vec2::new(width, height),
            is_round: false,
            terrain: Terrain::WALL,
            grid: None,
        }
    }

    /// A circle round the entity, in tiles.
    pub fn circle(radius: f32) -> Self {
        Self {
            is_round: true,
            ..Self::rectangle(2.0 * radius, 2.0 * radius)
        }
    }

    /// Makes its tiles count as `terrain`: [`Terrain::GAP`] for something low, which does not block sight.
    pub fn with_terrain(self, terrain: Terrain) -> Self {
        Self { terrain, ..self }
    }

    /// Puts it on one grid only.
    pub fn on(self, grid: Entity) -> Self {
        Self {
            grid: Some(grid),
            ..self
        }
    }
}
