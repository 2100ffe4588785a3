//! Covers the tiles under each `Obstacle`.

use std::collections::BTreeMap;

use bevy::math::{Affine3A, Vec2, Vec3};
use bevy_ecs::entity::EntityHashMap;
use bevy_ecs::prelude::*;

use crate::grid::map::StepRule;
use crate::grid::{Grid, Mobility, Placement, Terrain, Tile};
use crate::plugin::components::{
    GridView, NavGrid, NavPlacement, Obstacle, OnFloor, Positions, refuse,
};
use crate::plugin::jobs::Budget;

const MAX_SIZE: f32 = 256.0;
/// The work of testing or covering one tile.
const TILE_WORK: u64 = 6;
/// A centre on the very edge of an outline is inside on one side only, so that sizes come out exact.
const NUDGE: f32 = 1e-3;

/// Where an obstacle was when its tiles were last worked out.
#[derive(PartialEq)]
struct Pose {
    obstacle: Obstacle,
    frame: [u32; 12],
    floor: Option<u16>,
}

type Footprints = EntityHashMap<(Pose, Vec<Tile>)>;

#[derive(Resource, Default)]
pub(super) struct Covers(EntityHashMap<Footprints>);

pub(super) fn cover(
    obstacles: Query<(Entity, Ref<Obstacle>, Option<&OnFloor>)>,
    mut grids: Query<(Entity, &mut NavGrid, Ref<NavPlacement>)>,
    positions: Positions,
    mut covers: ResMut<Covers>,
    mut budget: ResMut<Budget>,
    mut commands: Commands,
) {
    if obstacles.is_empty() && grids.iter().all(|(_, grid, _)| grid.covered.is_empty()) {
        covers.0.clear();
        return;
    }
    let mut allowance = budget.until(1.0);
    for (entity, obstacle, _) in &obstacles {
        if obstacle.is_changed() && !is_valid(&obstacle) {
            let size = obstacle.size;
            let cause = format!("an obstacle's size must be from 0 to {MAX_SIZE}, not {size}");
            refuse(&mut commands, entity, cause);
        }
    }
    covers.0.retain(|&grid, _| grids.contains(grid));
    for (host, mut grid, placement) in &mut grids {
        let is_other_grid =
            grid.is_changed() || placement.is_changed() || !covers.0.contains_key(&host);
        let footprints = covers.0.entry(host).or_default();
        let is_here =
            |obstacle: &Obstacle| obstacle.grid.is_none_or(|own| own == host) && is_valid(obstacle);
        let count = footprints.len();
        footprints
            .retain(|&entity, _| obstacles.get(entity).is_ok_and(|(_, one, _)| is_here(&one)));
        let mut has_changed = is_other_grid || footprints.len() < count;
        for (entity, obstacle, floor) in obstacles.iter().filter(|(_, one, _)| is_here(one)) {
            let (frame, floor) = (positions.frame(entity), floor.map(|floor| floor.0));
            let pose = Pose {
                obstacle: *obstacle,
                frame: frame.to_cols_array().map(f32::to_bits),
                floor,
            };
            let old = footprints.get(&entity);
            if is_other_grid || old.is_none_or(|(old, ..)| *old != pose) {
                let tiles = footprint(&obstacle, frame, floor, &grid, &placement);
                allowance.spend(TILE_WORK * (4 + 2 * tiles.len() as u64));
                has_changed |= old.is_none_or(|(old, covered)| {
                    *covered != tiles || old.obstacle.terrain != obstacle.terrain
                });
                footprints.insert(entity, (pose, tiles));
            }
        }
        if has_changed {
            let wanted = covered_tiles(footprints);
            allowance.spend(TILE_WORK * wanted.len() as u64);
            if !grid.is_covered_by(&wanted) {
                grid.cover(&wanted);
            }
        }
    }
}

fn is_valid(obstacle: &Obstacle) -> bool {
    obstacle.size.cmpge(Vec2::ZERO).all() && obstacle.size.max_element() <= MAX_SIZE
}

/// Where obstacles overlap, the one that hinders most counts.
fn covered_tiles(footprints: &Footprints) -> BTreeMap<Tile, Terrain> {
    let hindrance = |terrain: Terrain| {
        let cost = terrain.cost().unwrap_or(f64::INFINITY);
        (terrain.blocks_sight(), cost.to_bits(), terrain.letter())
    };
    let mut all: Vec<_> = footprints
        .values()
        .flat_map(|(pose, tiles)| tiles.iter().map(|&tile| (tile, pose.obstacle.terrain)))
        .collect();
    all.sort_unstable_by_key(|&(tile, terrain)| (tile, std::cmp::Reverse(hindrance(terrain))));
    all.dedup_by_key(|&mut (tile, _)| tile);
    all.into_iter().collect()
}

fn footprint(
    obstacle: &Obstacle,
    frame: Affine3A,
    floor: Option<u16>,
    grid: &Grid,
    placement: &Placement,
) -> Vec<Tile> {
    let mobility = Mobility::default();
    let view = GridView::new(StepRule::new(grid, &mobility), placement, true);
    let position = Vec3::from(frame.translation);
    let Some(middle) = view.locate(position, floor) else {
        return Vec::new();
    };
    let offset_of =
        |point: [f64; 2]| Vec2::from([0, 1].map(|axis| (point[axis] - middle.point[axis]) as f32));
    // Where the entity has turned the direction of the columns.
    let columns = Vec3::from(placement.axes[0].map(|axis| axis as f32));
    let turned = frame.transform_vector3(columns).normalize_or_zero() * columns.length();
    let ahead = view.locate(position + turned, floor);
    let along = ahead.map_or(Vec2::X, |spot| offset_of(spot.point).normalize_or(Vec2::X));
    let half = obstacle.size / 2.0;
    let is_inside = |tile: Tile| {
        let offset = offset_of(view.topology().centre(tile)) - NUDGE;
        let share = Vec2::new(offset.dot(along), offset.dot(along.perp())) / half;
        if obstacle.is_round {
            share.length_squared() <= 1.0
        } else {
            share.abs().max_element() <= 1.0
        }
    };
    let reach = view.topology().reach(f64::from(half.length()) + 1.0);
    let around =
        (-reach..=reach).flat_map(|y| (-reach..=reach).map(move |x| middle.tile.offset(x, y)));
    around
        .filter(|&tile| grid.shape().contains(tile) && (tile == middle.tile || is_inside(tile)))
        .collect()
}
