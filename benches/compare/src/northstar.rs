//! bevy_northstar on the same averaged costs as plain A*.

use bevy_choquet::grid::Tile;
use bevy_northstar::prelude::*;

use crate::cases::{Case, Trip};
use crate::plain::UNIT;

pub struct Northstar(OrdinalGrid);

impl Northstar {
    pub fn new(case: &Case, mean_costs: &[Option<f64>]) -> Self {
        let shape = case.level.grid().shape();
        let settings = GridSettingsBuilder::new_2d(shape.width(), shape.height())
            .chunk_size(16)
            .add_neighbor_filter(filter::NoCornerCutting)
            .build();
        let mut grid = OrdinalGrid::new(&settings);
        for (tile, cost) in shape.tiles().zip(mean_costs) {
            // Its heuristic counts 1000 for a step, so this scale keeps it admissible and sharp.
            let nav = cost.map_or(Nav::Impassable, |cost| {
                Nav::Passable((cost * UNIT).round() as u32)
            });
            grid.set_nav(position(tile).into(), nav);
        }
        grid.build();
        Self(grid)
    }

    pub fn path(&self, trip: Trip, mode: PathfindMode) -> Option<Vec<Tile>> {
        let mut arguments =
            PathfindArgs::new(position(trip.start).into(), position(trip.goal).into()).mode(mode);
        let path = self.0.pathfind(&mut arguments)?;
        let steps = path
            .path()
            .iter()
            .map(|step| Tile::new(step.x as i32, step.y as i32));
        let mut tiles: Vec<Tile> = [trip.start].into_iter().chain(steps).collect();
        tiles.dedup();
        Some(tiles)
    }
}

fn position(tile: Tile) -> [u32; 3] {
    [tile.x as u32, tile.y as u32, 0]
}
