//! Fog, beliefs about hidden enemies, and the scenarios made from them.

mod beliefs;
mod danger;
mod fog;
mod saving;

use bevy_choquet::grid::{
    Corners, Enemy, EnemyId, Fog, Grid, HexLayout, Link, Prior, Shape, Sight, Terrain, ThreatSpec,
    Tile, Topology, Tracker,
};
use fastrand::Rng;

const TOPOLOGIES: [Topology; 10] = [
    Topology::FourWay,
    Topology::EightWay(Corners::BothOpen),
    Topology::EightWay(Corners::OneOpen),
    Topology::EightWay(Corners::Ignored),
    Topology::Hex(HexLayout::PointyAxial),
    Topology::Hex(HexLayout::FlatAxial),
    Topology::Hex(HexLayout::OddRows),
    Topology::Hex(HexLayout::EvenRows),
    Topology::Hex(HexLayout::OddColumns),
    Topology::Hex(HexLayout::EvenColumns),
];

fn any_tile(grid: &Grid, random: &mut Rng) -> Tile {
    let shape = grid.shape();
    let [x, y] = [shape.width(), shape.height()].map(|side| random.i32(0..side as i32));
    (shape.origin().offset(x, y)).on_floor(random.u16(..shape.floors()))
}

fn open_tile(grid: &Grid, random: &mut Rng) -> Tile {
    let mut tiles = std::iter::repeat_with(|| any_tile(grid, random));
    tiles.find(|&tile| grid.is_open(tile)).unwrap()
}

/// Two floors with walls, gaps and links. Consecutive seeds go through every topology.
fn random_grid(seed: u64, random: &mut Rng) -> Grid {
    let shape = Shape::new(random.u32(12..36), random.u32(12..36))
        .with_origin(random.i32(-20..20), random.i32(-20..20))
        .with_floors(2)
        .with_topology(TOPOLOGIES[seed as usize % TOPOLOGIES.len()]);
    let mut grid = Grid::filled(shape, Terrain::GROUND).unwrap();
    let density = 0.3 * random.f64();
    for tile in shape.tiles() {
        if random.f64() < density {
            let terrain = [Terrain::WALL, Terrain::WALL, Terrain::GAP][random.usize(..3)];
            grid.set_terrain(tile, terrain).unwrap();
        }
    }
    for _ in 0..6 {
        let link = Link::new(open_tile(&grid, random), open_tile(&grid, random), 1.0);
        let link = if random.bool() { link.one_way() } else { link };
        grid.add_link(link).unwrap();
    }
    grid
}

fn enemy(speed: f64) -> Enemy {
    Enemy::new(
        ThreatSpec::new((0, 0), 4.0, 6.0).with_line_of_sight(),
        speed,
    )
}

/// A faction with one tracked enemy.
struct Watch {
    grid: Grid,
    fog: Fog,
    tracker: Tracker,
    id: EnemyId,
}

impl Watch {
    fn new(grid: Grid, enemy: Enemy, prior: Prior) -> Self {
        let mut tracker = Tracker::new(5);
        Self {
            grid,
            fog: Fog::default(),
            id: tracker.add(enemy, prior).unwrap(),
            tracker,
        }
    }

    fn look(&mut self, from: impl Into<Tile>, range: f64) {
        let watcher = (from.into(), Sight::new(range).unwrap());
        self.fog.look(&self.grid, &[watcher]);
    }

    fn pass(&mut self, seconds: f64) {
        self.tracker.update(&self.grid, &self.fog, seconds, &[]);
    }

    fn see(&mut self, seconds: f64, at: impl Into<Tile>) {
        let seen = [(self.id, at.into())];
        self.tracker.update(&self.grid, &self.fog, seconds, &seen);
    }

    fn chance(&self, is_counted: impl Fn(Tile) -> bool) -> f64 {
        let belief = self.tracker.belief(self.id).into_iter();
        let counted = belief.filter(|&(tile, _)| is_counted(tile));
        counted.map(|(_, chance)| chance).sum()
    }
}
