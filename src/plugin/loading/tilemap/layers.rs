//! Finds the tilemaps of a `TilemapNav`, and reads their shape, their place and their tiles.

use bevy::math::{Mat2, Vec2};
use bevy_ecs::prelude::*;
use bevy_ecs::query::QueryData;
use bevy_ecs::system::SystemParam;
use bevy_ecs_tilemap::prelude::*;

use super::{TileTerrain, TilemapNav};
use crate::grid::{HexLayout, Placement, Shape, Terrain, Tile, Topology};
use crate::plugin::components::Positions;
use crate::plugin::loading::drawn::placed;

/// Ends the walk down a hierarchy that loops.
const MAX_DEPTH: usize = 16;

#[derive(QueryData)]
pub(super) struct Layer {
    pub entity: Entity,
    pub storage: Ref<'static, TileStorage>,
    kind: &'static TilemapType,
    grid_size: &'static TilemapGridSize,
    tile_size: &'static TilemapTileSize,
    anchor: Option<&'static TilemapAnchor>,
}

pub(super) type Layers<'a> = [LayerItem<'a, 'a>];

#[derive(SystemParam)]
pub(crate) struct Tilemaps<'w, 's> {
    layers: Query<'w, 's, Layer>,
    children: Query<'w, 's, &'static Children>,
    tiles: Query<'w, 's, (&'static TileTextureIndex, Option<&'static TileTerrain>)>,
    positions: Positions<'w, 's>,
}

impl Tilemaps<'_, '_> {
    /// The entity's own tilemap, or else those below it, in the order of the hierarchy.
    pub(super) fn layers_of(&self, host: Entity) -> Vec<LayerItem<'_, '_>> {
        let mut found = Vec::new();
        let mut to_visit = vec![(host, 0)];
        while let Some((entity, depth)) = to_visit.pop() {
            if let Ok(layer) = self.layers.get(entity) {
                found.push(layer);
            } else if depth < MAX_DEPTH
                && let Ok(children) = self.children.get(entity)
            {
                to_visit.extend(children.iter().rev().map(|child| (child, depth + 1)));
            }
        }
        found
    }

    pub(super) fn terrain(&self, nav: &TilemapNav, layers: &Layers, position: TilePos) -> Terrain {
        let entities = layers
            .iter()
            .filter_map(|layer| layer.storage.checked_get(&position));
        nav.terrain(entities.filter_map(|tile| self.tiles.get(tile).ok()))
    }

    /// The placement that puts three tiles, and so all of them, where the layer draws them.
    pub(super) fn placement(&self, layer: &LayerItem, topology: Topology) -> Placement {
        let anchor = layer.anchor.unwrap_or(&TilemapAnchor::None);
        let samples = [(0, 0), (64, 0), (0, 64)];
        let [drawn, drawn_x, drawn_y] = samples.map(|(x, y)| {
            let size = &layer.storage.size;
            TilePos { x, y }.center_in_world(
                size,
                layer.grid_size,
                layer.tile_size,
                layer.kind,
                anchor,
            )
        });
        let [ours, ours_x, ours_y] = samples.map(|(x, y)| {
            let centre = topology.centre(Tile::new(x as i32, y as i32));
            Vec2::from(centre.map(|axis| axis as f32))
        });
        let axes = Mat2::from_cols(drawn_x - drawn, drawn_y - drawn)
            * Mat2::from_cols(ours_x - ours, ours_y - ours).inverse();
        let frame = self.positions.frame(layer.entity);
        placed(frame, drawn - axes * ours, [axes.x_axis, axes.y_axis])
    }
}

impl LayerItem<'_, '_> {
    pub fn shape(&self, nav: &TilemapNav) -> Result<Shape, String> {
        let topology = match self.kind {
            TilemapType::Square | TilemapType::Isometric(IsoCoordSystem::Diamond) => {
                nav.corners.map_or(Topology::FourWay, Topology::EightWay)
            }
            TilemapType::Isometric(IsoCoordSystem::Staggered) => {
                let cause = "a staggered isometric tilemap is not supported";
                return Err(format!("{cause}; use `IsoCoordSystem::Diamond`"));
            }
            TilemapType::Hexagon(system) => Topology::Hex(match system {
                HexCoordSystem::Row => HexLayout::PointyAxial,
                HexCoordSystem::Column => HexLayout::FlatAxial,
                HexCoordSystem::RowOdd => HexLayout::OddRows,
                HexCoordSystem::RowEven => HexLayout::EvenRows,
                HexCoordSystem::ColumnOdd => HexLayout::OddColumns,
                HexCoordSystem::ColumnEven => HexLayout::EvenColumns,
            }),
        };
        let shape = Shape::new(self.storage.size.x, self.storage.size.y).with_topology(topology);
        shape.check().map_err(|cause| cause.to_string())?;
        Ok(shape)
    }

    pub fn has_the_grid_of(&self, other: &LayerItem) -> bool {
        self.storage.size == other.storage.size
            && self.kind == other.kind
            && self.grid_size == other.grid_size
    }
}
