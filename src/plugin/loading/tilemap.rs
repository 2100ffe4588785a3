//! Builds a grid from a `bevy_ecs_tilemap` tilemap and keeps it in step.

use std::collections::BTreeMap;

use bevy::math::{Mat2, Vec2};
use bevy::prelude::{GlobalTransform, Transform};
use bevy::reflect::std_traits::ReflectDefault;
use bevy::reflect::{Reflect, ReflectDeserialize, ReflectSerialize};
use bevy_ecs::prelude::*;
use bevy_ecs::query::QueryData;
use bevy_ecs_tilemap::prelude::*;

use crate::grid::{Corners, Grid, HexLayout, Placement, Shape, Terrain, Tile, Topology};
use crate::plugin::components::{AwaitedGrid, Knowledge, NavGrid, NavPlacement, refuse};
use crate::plugin::jobs::Budget;

/// The work of reading one tile.
const TILE_WORK: u64 = 6;

/// Put on a tilemap entity, gives it a [`NavGrid`] and a [`NavPlacement`] that follow its tiles
/// and its transform. Tile `(x, y)` is the tilemap's `TilePos`.
///
/// Square, isometric diamond and all six hexagonal types work, in the XY plane.
#[derive(Component, Clone, Debug, Reflect, serde::Serialize, serde::Deserialize)]
#[reflect(Component, opaque, Default, Clone, Debug, Serialize, Deserialize)]
#[require(NavPlacement, Knowledge, AwaitedGrid, Mirror)]
#[must_use]
#[type_path = "bevy_choquet::plugin::tilemap"]
pub struct TilemapNav {
    by_texture: BTreeMap<u32, Terrain>,
    other: Terrain,
    missing: Terrain,
    corners: Option<Corners>,
}

/// Put on a tile entity, decides its terrain whatever its texture is.
#[derive(Component, Clone, Copy, Debug, Reflect)]
#[reflect(Component)]
#[type_path = "bevy_choquet::plugin::tilemap"]
pub struct TileTerrain(pub Terrain);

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

    fn terrain(&self, tile: Option<(&TileTextureIndex, Option<&TileTerrain>)>) -> Terrain {
        match tile {
            Some((_, Some(own))) => own.0,
            Some((texture, None)) => self
                .by_texture
                .get(&texture.0)
                .copied()
                .unwrap_or(self.other),
            None => self.missing,
        }
    }
}

#[derive(Component, Default)]
pub(crate) struct Mirror {
    /// The grid until its first full scan ends.
    draft: Option<Grid>,
    next_row: u32,
    rows_to_scan: u32,
}

#[derive(QueryData)]
#[query_data(mutable)]
pub(crate) struct Tilemap {
    entity: Entity,
    nav: Ref<'static, TilemapNav>,
    storage: Ref<'static, TileStorage>,
    kind: &'static TilemapType,
    sizes: (&'static TilemapGridSize, &'static TilemapTileSize),
    anchor: Option<&'static TilemapAnchor>,
    transforms: (
        &'static Transform,
        Option<&'static GlobalTransform>,
        Has<ChildOf>,
    ),
    grid: Option<&'static mut NavGrid>,
    placement: &'static mut NavPlacement,
    failure: &'static mut AwaitedGrid,
    mirror: &'static mut Mirror,
}

type ChangedTile = Or<(
    Changed<TileTextureIndex>,
    Changed<TileTerrain>,
    Changed<TilePos>,
)>;

pub(crate) fn mirror(
    mut tilemaps: Query<Tilemap>,
    tiles: Query<(&TileTextureIndex, Option<&TileTerrain>)>,
    changed: Query<(&TilePos, &TilemapId), ChangedTile>,
    overridden: Query<(), With<TileTerrain>>,
    mut last_counts: Local<[usize; 2]>,
    mut budget: ResMut<Budget>,
    mut commands: Commands,
) {
    let mut allowance = budget.until(0.3);
    let counts = [tiles.count(), overridden.count()];
    let has_new_count = std::mem::replace(&mut *last_counts, counts) != counts;
    let mut is_any_built = false;
    for mut map in &mut tilemaps {
        let failure = map.fit(has_new_count, &mut commands).err();
        if map.failure.set_if_neq(AwaitedGrid {
            failure: failure.clone(),
        }) {
            failure
                .into_iter()
                .for_each(|cause| refuse(&mut commands, map.entity, cause));
        }
        while map.mirror.rows_to_scan > 0 && allowance.is_left() {
            let (y, size) = (map.mirror.next_row, map.storage.size);
            (0..size.x).for_each(|x| map.copy(TilePos { x, y }, &tiles));
            (map.mirror.next_row, map.mirror.rows_to_scan) =
                ((y + 1) % size.y, map.mirror.rows_to_scan - 1);
            allowance.spend(TILE_WORK * u64::from(size.x));
            // A draft starts at row 0, so it has now seen every tile once.
            if y + 1 == size.y
                && let Some(draft) = map.mirror.draft.take()
            {
                commands.entity(map.entity).try_insert(NavGrid(draft));
                break;
            }
        }
        is_any_built |= map.grid.is_some() || !map.nav.is_added();
    }
    for (position, tilemap) in changed
        .iter()
        .take(if is_any_built { usize::MAX } else { 0 })
    {
        if let Ok(mut map) = tilemaps.get_mut(tilemap.0) {
            map.copy(*position, &tiles);
            allowance.spend(2 * TILE_WORK);
        }
    }
}

impl TilemapItem<'_, '_> {
    /// Matches the shape and the placement, and asks for a scan if tiles may have come or gone.
    fn fit(&mut self, has_new_count: bool, commands: &mut Commands) -> Result<(), String> {
        let topology = self.topology()?;
        let shape = Shape::new(self.storage.size.x, self.storage.size.y).with_topology(topology);
        let current = self
            .mirror
            .draft
            .as_ref()
            .or(self.grid.as_deref().map(|grid| &grid.0));
        if current.is_none_or(|grid| *grid.shape() != shape) {
            *self.mirror = Mirror::default();
            commands.entity(self.entity).try_remove::<NavGrid>();
            self.mirror.draft =
                Some(Grid::filled(shape, self.nav.missing).map_err(|cause| cause.to_string())?);
            self.mirror.rows_to_scan = shape.height();
        } else if has_new_count || self.nav.is_changed() || self.storage.is_changed() {
            self.mirror.rows_to_scan = shape.height();
        }
        let placement = self.measure(topology);
        self.placement.set_if_neq(NavPlacement(placement));
        Ok(())
    }

    fn topology(&self) -> Result<Topology, String> {
        Ok(match self.kind {
            TilemapType::Square | TilemapType::Isometric(IsoCoordSystem::Diamond) => self
                .nav
                .corners
                .map_or(Topology::FourWay, Topology::EightWay),
            TilemapType::Isometric(IsoCoordSystem::Staggered) => {
                return Err(
                    "a staggered isometric tilemap is not supported; use `IsoCoordSystem::Diamond`"
                        .into(),
                );
            }
            TilemapType::Hexagon(system) => Topology::Hex(match system {
                HexCoordSystem::Row => HexLayout::PointyAxial,
                HexCoordSystem::Column => HexLayout::FlatAxial,
                HexCoordSystem::RowOdd => HexLayout::OddRows,
                HexCoordSystem::RowEven => HexLayout::EvenRows,
                HexCoordSystem::ColumnOdd => HexLayout::OddColumns,
                HexCoordSystem::ColumnEven => HexLayout::EvenColumns,
            }),
        })
    }

    /// The placement that puts three tiles, and so all of them, where the tilemap draws them.
    fn measure(&self, topology: Topology) -> Placement {
        let frame = match self.transforms {
            (_, Some(global), true) => global.affine(),
            (local, ..) => local.compute_affine(),
        };
        let anchor = self.anchor.unwrap_or(&TilemapAnchor::None);
        let samples = [(0, 0), (64, 0), (0, 64)];
        let [drawn, drawn_x, drawn_y] = samples.map(|(x, y)| {
            let local = TilePos { x, y }.center_in_world(
                &self.storage.size,
                self.sizes.0,
                self.sizes.1,
                self.kind,
                anchor,
            );
            frame.transform_point3(local.extend(0.0))
        });
        let [ours, ours_x, ours_y] = samples.map(|(x, y)| {
            Vec2::from(
                topology
                    .centre(Tile::new(x as i32, y as i32))
                    .map(|axis| axis as f32),
            )
        });
        let axes = Mat2::from_cols((drawn_x - drawn).truncate(), (drawn_y - drawn).truncate())
            * Mat2::from_cols(ours_x - ours, ours_y - ours).inverse();
        Placement::xy_axes(axes.x_axis, axes.y_axis).with_origin(drawn - (axes * ours).extend(0.0))
    }

    fn copy(
        &mut self,
        position: TilePos,
        tiles: &Query<(&TileTextureIndex, Option<&TileTerrain>)>,
    ) {
        let terrain = self.nav.terrain(
            self.storage
                .checked_get(&position)
                .and_then(|tile| tiles.get(tile).ok()),
        );
        let tile = Tile::new(position.x as i32, position.y as i32);
        // A position off the map has no terrain to set.
        let _ = match (&mut self.mirror.draft, &mut self.grid) {
            (Some(draft), _) => draft.set_terrain(tile, terrain),
            (None, Some(grid)) if grid.terrain(tile) != Some(terrain) => {
                grid.set_terrain(tile, terrain)
            }
            _ => Ok(()),
        };
    }
}
