//! The steps and links that an enemy can take.

use std::sync::Arc;

use crate::grid::map::{Corners, DIRECTIONS, Grid, Link, Mobility, Tile, Topology};

/// One direction of a link.
#[derive(Clone, Copy, Debug)]
pub(super) struct Jump {
    pub from: Tile,
    pub to: Tile,
    pub length: f32,
}

/// The links of a grid, sorted by where they start.
#[derive(Clone, Debug, Default)]
pub(super) struct Jumps {
    links: Arc<Vec<Link>>,
    sorted: Arc<[Jump]>,
}

impl Jumps {
    pub fn update(&mut self, grid: &Grid) {
        if Arc::ptr_eq(&self.links, &grid.links) {
            return;
        }
        let mut sorted = Vec::new();
        for link in grid.links() {
            // A link's cost is a preference, and says little about the time that it takes.
            let jump = |from, to| Jump {
                from,
                to,
                length: (link.cost as f32).clamp(1.0, 8.0),
            };
            sorted.push(jump(link.from, link.to));
            sorted.extend((!link.one_way).then(|| jump(link.to, link.from)));
        }
        sorted.sort_by_key(|jump| jump.from);
        self.links = grid.links.clone();
        self.sorted = sorted.into();
    }

    /// Those that start from `low` to `high`, in the order of tiles.
    pub fn between(&self, low: Tile, high: Tile) -> &[Jump] {
        let first = self.sorted.partition_point(|jump| jump.from < low);
        let rest = &self.sorted[first..];
        &rest[..rest.partition_point(|jump| jump.from <= high)]
    }
}

/// A grid as one enemy finds it.
#[derive(Clone, Copy)]
pub(super) struct Motion<'a> {
    pub grid: &'a Grid,
    pub mobility: &'a Mobility,
    pub jumps: &'a Jumps,
}

impl Motion<'_> {
    pub fn topology(&self) -> Topology {
        self.grid.shape().topology()
    }

    #[inline]
    pub fn is_open(&self, tile: Tile) -> bool {
        if self.mobility.size() == 1 && self.mobility.overrides().is_empty() {
            self.grid.is_open(tile)
        } else {
            self.mobility.cost_on(self.grid, tile).is_some()
        }
    }

    /// For two tiles that the topology joins on open ground.
    #[inline]
    fn can_step(&self, from: Tile, to: Tile) -> bool {
        let is_straight = from.x == to.x || from.y == to.y;
        let sides = [Tile { x: from.x, ..to }, Tile { y: from.y, ..to }];
        self.is_open(to)
            && match self.topology() {
                _ if is_straight => true,
                Topology::EightWay(Corners::BothOpen) => sides.iter().all(|&at| self.is_open(at)),
                Topology::EightWay(Corners::OneOpen) => sides.iter().any(|&at| self.is_open(at)),
                _ => true,
            }
    }

    /// The tiles that one step or link leads to.
    pub fn neighbours(&self, from: Tile) -> impl Iterator<Item = Tile> {
        let moves = self.topology().moves(from, u8::MAX);
        let steps = (0..).zip(DIRECTIONS).filter_map(move |(bit, (x, y))| {
            let to = from.offset(x, y);
            (moves >> bit & 1 == 1 && self.can_step(from, to)).then_some(to)
        });
        let jumps = self.jumps.between(from, from).iter().map(|jump| jump.to);
        steps.chain(jumps.filter(|&to| self.is_open(to)))
    }

    /// The next tile on the way to `target`. It slides along a wall that it meets at an angle.
    #[inline]
    pub fn step_towards(&self, from: Tile, target: Tile) -> Option<Tile> {
        let [x, y] = offset_between(from, target);
        if x == 0 && y == 0 {
            return None;
        }
        if let Topology::Hex(_) = self.topology() {
            let next = self.topology().line(from, from.offset(x, y)).next()?;
            return self.is_open(next).then_some(next);
        }
        let (across, down) = (from.offset(x.signum(), 0), from.offset(0, y.signum()));
        let diagonal = from.offset(x.signum(), y.signum());
        let is_slanted = 2 * x.abs().min(y.abs()) >= x.abs().max(y.abs());
        if is_slanted && self.topology() != Topology::FourWay && self.can_step(from, diagonal) {
            return Some(diagonal);
        }
        let (first, second) = if x.abs() >= y.abs() {
            (across, down)
        } else {
            (down, across)
        };
        if self.is_open(first) {
            Some(first)
        } else {
            (is_slanted && self.is_open(second)).then_some(second)
        }
    }

    /// Where at most `steps` steps towards `target` end.
    pub fn walk(&self, mut at: Tile, target: Tile, steps: u32) -> Tile {
        for _ in 0..steps {
            match self.step_towards(at, target) {
                Some(next) => at = next,
                None => break,
            }
        }
        at
    }
}

/// Columns and rows from one tile to another, cut short where no map is that large.
pub(super) fn offset_between(from: Tile, to: Tile) -> [i32; 2] {
    [to.x.saturating_sub(from.x), to.y.saturating_sub(from.y)]
        .map(|offset| offset.clamp(-20_000, 20_000))
}
