//! Copies tiles into the grid: all of them row by row within the budget, and then each that changes.

use std::collections::BTreeMap;

use bevy_ecs::entity_disabling::Disabled;
use bevy_ecs::prelude::*;
use bevy_ecs::query::{Allow, QueryData};
use bevy_ecs::system::SystemParam;
use bevy_ecs_tilemap::prelude::*;

use super::layers::{Layers, Tilemaps};
use super::{TileTerrain, TilemapNav};
use crate::grid::{Grid, Terrain, Tile};
use crate::plugin::components::{AwaitedGrid, NavGrid, NavPlacement, refuse};
use crate::plugin::jobs::{Allowance, Budget, Frame};

/// The work of reading one tile.
const TILE_WORK: u64 = 6;

#[derive(Component, Default)]
pub(crate) struct Mirror {
    /// The grid until its first full scan ends.
    draft: Option<Grid>,
    next_row: u32,
    rows_to_scan: u32,
    layers: Vec<Entity>,
    /// A gap means that the entity was disabled, and may have missed changes.
    last_frame: Option<Frame>,
}

/// The tiles that lost a component, or were disabled or enabled, each with its tilemap. Change
/// detection sees none of that.
#[derive(Resource, Default)]
pub(crate) struct TouchedTiles(Vec<(TilemapId, TilePos)>);

#[derive(SystemParam)]
pub(super) struct TouchLog<'w, 's> {
    tiles: Query<'w, 's, (&'static TilemapId, &'static TilePos), Allow<Disabled>>,
    hosts: Query<'w, 's, (), With<TilemapNav>>,
    touched: ResMut<'w, TouchedTiles>,
}

impl TouchLog<'_, '_> {
    fn touch(&mut self, entity: Entity) {
        if let Ok((&tilemap, &position)) = self.tiles.get(entity)
            && !self.hosts.is_empty()
        {
            self.touched.0.push((tilemap, position));
        }
    }
}

pub(super) fn note_removal(
    removal: On<Remove, (TileTextureIndex, TileTerrain, Disabled)>,
    mut log: TouchLog,
) {
    log.touch(removal.entity);
}

pub(super) fn note_disabling(disabling: On<Add, Disabled>, mut log: TouchLog) {
    log.touch(disabling.entity);
}

#[derive(QueryData)]
#[query_data(mutable)]
pub(crate) struct Host {
    entity: Entity,
    nav: Ref<'static, TilemapNav>,
    grid: Option<&'static mut NavGrid>,
    placement: &'static mut NavPlacement,
    awaited: &'static mut AwaitedGrid,
    mirror: &'static mut Mirror,
}

type ChangedTile = Or<(
    Changed<TileTextureIndex>,
    Changed<TileTerrain>,
    Changed<TilePos>,
)>;

pub(crate) fn mirror(
    mut hosts: Query<Host>,
    tilemaps: Tilemaps,
    changed: Query<(&TilemapId, &TilePos), ChangedTile>,
    mut touched: ResMut<TouchedTiles>,
    mut budget: ResMut<Budget>,
    mut commands: Commands,
) {
    let touched = std::mem::take(&mut touched.0);
    let mut allowance = budget.until(0.3);
    let mut changes: Option<BTreeMap<Entity, Vec<TilePos>>> = None;
    for mut host in &mut hosts {
        let layers = tilemaps.layers_of(host.entity);
        let failure = host.fit(&layers, &tilemaps, allowance.frame(), &mut commands);
        let failure = failure.err();
        let is_usable = failure.is_none() && !layers.is_empty();
        if host.awaited.failure != failure {
            host.awaited.failure.clone_from(&failure);
            if let Some(cause) = failure {
                refuse(&mut commands, host.entity, cause);
            }
        }
        if !is_usable {
            continue;
        }
        // A draft with no rows has nothing to keep up to date, which spares a new map this pass.
        if host.mirror.draft.is_none() || host.mirror.next_row > 0 {
            let changes = changes.get_or_insert_with(|| {
                let changed = changed
                    .iter()
                    .map(|(&tilemap, &position)| (tilemap, position));
                by_tilemap(changed.chain(touched.iter().copied()))
            });
            host.copy_changes(changes, &layers, &tilemaps, &mut allowance);
        }
        host.scan(&layers, &tilemaps, &mut allowance, &mut commands);
    }
}

fn by_tilemap(tiles: impl Iterator<Item = (TilemapId, TilePos)>) -> BTreeMap<Entity, Vec<TilePos>> {
    let mut lists: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (tilemap, position) in tiles {
        lists.entry(tilemap.0).or_default().push(position);
    }
    lists
}

impl HostItem<'_, '_> {
    /// Matches the shape and the placement, and asks for a scan if any tile may have changed.
    fn fit(
        &mut self,
        layers: &Layers,
        tilemaps: &Tilemaps,
        frame: Frame,
        commands: &mut Commands,
    ) -> Result<(), String> {
        // A loader has yet to spawn them, or is spawning them again.
        let Some(first) = layers.first() else {
            return Ok(());
        };
        if !layers.iter().all(|layer| layer.has_the_grid_of(first)) {
            return Err("the tilemaps under a `TilemapNav` must have one size and type".into());
        }
        let shape = first.shape(&self.nav)?;
        let entities: Vec<Entity> = layers.iter().map(|layer| layer.entity).collect();
        let built = self.grid.as_deref().map(|grid| &grid.0);
        let current = self.mirror.draft.as_ref().or(built);
        if current.is_none_or(|grid| *grid.shape() != shape) {
            let draft = Grid::filled(shape, self.nav.missing).map_err(|cause| cause.to_string())?;
            *self.mirror = Mirror::default();
            self.mirror.draft = Some(draft);
            commands.entity(self.entity).try_remove::<NavGrid>();
        }
        if self.mirror.last_frame != Some(frame.later(-1))
            || self.mirror.layers != entities
            || self.nav.is_changed()
            || layers.iter().any(|layer| layer.storage.is_changed())
        {
            self.mirror.rows_to_scan = shape.height();
        }
        self.mirror.last_frame = Some(frame);
        self.mirror.layers = entities;
        let placement = tilemaps.placement(first, shape.topology());
        self.placement.set_if_neq(NavPlacement(placement));
        Ok(())
    }

    /// More changes than the budget has room for are left to a scan.
    fn copy_changes(
        &mut self,
        changes: &BTreeMap<Entity, Vec<TilePos>>,
        layers: &Layers,
        tilemaps: &Tilemaps,
        allowance: &mut Allowance,
    ) {
        let lists = layers.iter().filter_map(|layer| changes.get(&layer.entity));
        for &position in lists.flatten() {
            if !allowance.is_left() {
                self.mirror.rows_to_scan = layers[0].storage.size.y;
                return;
            }
            self.set(position, tilemaps.terrain(&self.nav, layers, position));
            allowance.spend(2 * TILE_WORK * layers.len() as u64);
        }
    }

    fn scan(
        &mut self,
        layers: &Layers,
        tilemaps: &Tilemaps,
        allowance: &mut Allowance,
        commands: &mut Commands,
    ) {
        let size = layers[0].storage.size;
        while self.mirror.rows_to_scan > 0 && allowance.is_left() {
            let y = self.mirror.next_row % size.y;
            for x in 0..size.x {
                let position = TilePos { x, y };
                self.set(position, tilemaps.terrain(&self.nav, layers, position));
            }
            self.mirror.next_row = (y + 1) % size.y;
            self.mirror.rows_to_scan -= 1;
            allowance.spend(TILE_WORK * u64::from(size.x) * layers.len() as u64);
            // A draft starts at row 0, so it has now seen every tile once.
            if y + 1 == size.y
                && let Some(draft) = self.mirror.draft.take()
            {
                commands.entity(self.entity).try_insert(NavGrid(draft));
                return;
            }
        }
    }

    fn set(&mut self, position: TilePos, terrain: Terrain) {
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
