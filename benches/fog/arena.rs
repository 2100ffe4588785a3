//! The part of a map on which runs are played, and walking distances there.

use std::collections::VecDeque;

use bevy_choquet::grid::{Grid, GridError, Terrain, Tile};
use fastrand::Rng;

/// A larger map is played in parts of this many open tiles, so that a run costs the same on any.
const MOST_TILES: usize = 2_600;
const STEPS: [(i32, i32); 8] = [
    (1, 0),
    (-1, 0),
    (0, 1),
    (0, -1),
    (1, 1),
    (-1, 1),
    (1, -1),
    (-1, -1),
];

/// Open tiles that are all connected, walled in.
pub struct Arena {
    pub grid: Grid,
    pub tiles: Vec<Tile>,
}

/// A field of 56 by 56 with blocks and long walls to hide behind.
pub fn generate(random: &mut Rng) -> Result<Grid, GridError> {
    let mut grid = Grid::new(56, 56)?;
    for _ in 0..30 {
        let (width, height) = match random.u8(..4) {
            0 => (random.i32(6..14), 1),
            1 => (1, random.i32(6..14)),
            _ => (random.i32(2..6), random.i32(2..6)),
        };
        let corner = Tile::new(random.i32(0..=56 - width), random.i32(0..=56 - height));
        for index in 0..width * height {
            grid.set_terrain(corner.offset(index % width, index / width), Terrain::WALL)?;
        }
    }
    Ok(grid)
}

fn neighbours(grid: &Grid, from: Tile) -> impl Iterator<Item = Tile> {
    let is_legal = move |&(x, y): &(i32, i32)| {
        [(x, y), (x, 0), (0, y)]
            .iter()
            .all(|&(x, y)| grid.is_open(from.offset(x, y)))
    };
    STEPS
        .into_iter()
        .filter(is_legal)
        .map(move |(x, y)| from.offset(x, y))
}

pub fn distance(a: Tile, b: Tile) -> f64 {
    f64::from((a.x - b.x).pow(2) + (a.y - b.y).pow(2)).sqrt()
}

/// The open tiles that are fewest steps from `start`, nearest first.
fn flood(map: &Grid, start: Tile) -> Vec<Tile> {
    let mut reached = std::collections::BTreeSet::from([start]);
    let (mut queue, mut tiles) = (VecDeque::from([start]), Vec::new());
    while let Some(tile) = queue.pop_front().filter(|_| tiles.len() < MOST_TILES) {
        tiles.push(tile);
        queue.extend(neighbours(map, tile).filter(|&next| reached.insert(next)));
    }
    tiles
}

impl Arena {
    /// Around a random tile of `open`. Of three tries the largest counts, to pass over pockets.
    pub fn within(map: &Grid, open: &[Tile], random: &mut Rng) -> Result<Self, GridError> {
        let floods = (0..3).map(|_| flood(map, open[random.usize(..open.len())]));
        let mut tiles = floods.max_by_key(Vec::len).unwrap_or_default();
        let span = |axis: fn(&Tile) -> i32| {
            let low = tiles.iter().map(axis).min().unwrap_or(0);
            (low, tiles.iter().map(axis).max().unwrap_or(0) - low + 1)
        };
        let ((left, width), (top, height)) = (span(|tile| tile.x), span(|tile| tile.y));
        let mut grid = Grid::new(width as u32, height as u32)?;
        tiles.sort_unstable();
        for tile in grid.shape().tiles() {
            let source = tile.offset(left, top);
            let is_cut_off = map.is_open(source) && tiles.binary_search(&source).is_err();
            let terrain = map.terrain(source).filter(|_| !is_cut_off);
            grid.set_terrain(tile, terrain.unwrap_or(Terrain::WALL))?;
        }
        let tiles = tiles.iter().map(|tile| tile.offset(-left, -top)).collect();
        Ok(Self { grid, tiles })
    }

    pub fn any_tile(&self, random: &mut Rng) -> Tile {
        self.tiles[random.usize(..self.tiles.len())]
    }

    /// A shortest walk, last tile first, without its start.
    pub fn walk(&self, from: Tile, to: Tile) -> Vec<Tile> {
        let length = |a, b| (100.0 * distance(a, b)) as u32;
        let steps =
            |&tile: &Tile| neighbours(&self.grid, tile).map(move |next| (next, length(tile, next)));
        let least = |tile: &Tile| {
            let (x, y) = (tile.x.abs_diff(from.x), tile.y.abs_diff(from.y));
            100 * x.max(y) + 41 * x.min(y)
        };
        let found = pathfinding::prelude::astar(&to, steps, least, |&tile| tile == from);
        let mut tiles = found.map_or_else(Vec::new, |(tiles, _)| tiles);
        tiles.pop();
        tiles
    }
}
