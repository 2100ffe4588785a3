use std::collections::BTreeMap;

use bevy::reflect::std_traits::ReflectDefault;
use bevy::reflect::{Reflect, impl_reflect};
use bevy_ecs::prelude::*;
use bevy_ecs_tilemap::prelude::TileTextureIndex;

use crate::grid::{Corners, Terrain};
use crate::plugin::components::{AwaitedGrid, Knowledge, NavPlacement};

/// Put on a tilemap entity, gives it a [`NavGrid`](crate::plugin::NavGrid) and a [`NavPlacement`]
/// that follow its tiles and its transform. Tile `(x, y)` is the tilemap's `TilePos`.
///
/// On an entity that is no tilemap, it reads all the tilemaps below it as layers of one map.
/// Square, isometric diamond and all six hexagonal types work.
#[derive(Component, Clone, Debug, Reflect)]
#[reflect(Component, Default, Clone, Debug)]
#[require(NavPlacement, Knowledge, AwaitedGrid)]
#[must_use]
#[type_path = "bevy_choquet::plugin::tilemap"]
pub struct TilemapNav {
    by_texture: BTreeMap<u32, Terrain>,
    other: Terrain,
    pub(super) missing: Terrain,
    pub(super) corners: Option<Corners>,
}

impl_reflect! {
    #[reflect(Clone, Debug, PartialEq)]
    #[type_path = "bevy_choquet::grid"]
    enum Corners { BothOpen, OneOpen, Ignored }
}

/// Put on a tile entity, decides its terrain whatever its texture is.
#[derive(Component, Clone, Copy, Debug, Reflect)]
#[reflect(Component, Default, Clone, Debug)]
#[type_path = "bevy_choquet::plugin::tilemap"]
pub struct TileTerrain(pub Terrain);

impl Default for TileTerrain {
    fn default() -> Self {
        Self(Terrain::GROUND)
    }
}

impl Default for TilemapNav {
    /// Every tile is ground, a place with no tile is a gap, and steps are 8-way.
    fn default() -> Self {
        Self {
            by_texture: BTreeMap::new(),
            other: Terrain::GROUND,
            missing: Terrain::GAP,
            corners: Some(Corners::BothOpen),
        }
    }
}

impl TilemapNav {
    /// Sets the terrain of tiles with this texture index.
    pub fn with_texture(mut self, index: u32, terrain: Terrain) -> Self {
        self.by_texture.insert(index, terrain);
        self
    }

    /// Sets the terrain of all other tiles.
    pub fn with_other_tiles(self, other: Terrain) -> Self {
        Self { other, ..self }
    }

    /// Sets the terrain of places with no tile. For a collision layer, make it ground.
    pub fn with_missing_tiles(self, missing: Terrain) -> Self {
        Self { missing, ..self }
    }

    /// Sets the rule for diagonal steps on squares. `None` allows none.
    pub fn with_diagonals(self, corners: Option<Corners>) -> Self {
        Self { corners, ..self }
    }

    /// The terrain of a place with these tiles, from the bottom layer up.
    pub(super) fn terrain<'a>(
        &self,
        tiles: impl Iterator<Item = (&'a TileTextureIndex, Option<&'a TileTerrain>)>,
    ) -> Terrain {
        let mut fallback = self.missing;
        let mut of_texture = None;
        let mut own = None;
        for (texture, terrain) in tiles {
            fallback = self.other;
            of_texture = self.by_texture.get(&texture.0).copied().or(of_texture);
            own = terrain.map(|terrain| terrain.0).or(own);
        }
        own.or(of_texture).unwrap_or(fallback)
    }
}
