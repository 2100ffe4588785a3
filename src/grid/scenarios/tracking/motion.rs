//! The steps and links that an enemy can take.

use std::sync::Arc;

use crate::grid::map::{Grid, Mobility, Step, StepRule, Tile, Topology};

/// One direction of a link.
#[derive(Clone, Copy, Debug)]
pub(super) struct Jump {
    pub from: Tile,
    pub to: Tile,
    pub length: f32,
}

/// The open links of a grid, sorted by where they start.
#[derive(Clone, Debug, Default)]
pub(super) struct Jumps {
    grid: Option<Grid>,
    sorted: Arc<[Jump]>,
}

impl Jumps {
    pub fn update(&mut self, grid: &Grid) {
        let is_same = |old: &Grid| Arc::ptr_eq(&old.links, &grid.links) && old.gates == grid.gates;
        let old = self.grid.replace(grid.clone());
        if old.as_ref().is_some_and(is_same) {
            return;
        }
        let mut sorted = Vec::new();
        let mobility = Mobility::default();
        let rule = StepRule::new(grid, &mobility);
        let links = grid.links().iter();
        for link in links.filter(|link| rule.over(link) == Some(Step::Link)) {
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
        self.sorted = sorted.into();
    }

    /// Those that start from `low` to `high`, in the order of tiles.
    pub fn between(&self, low: Tile, high: Tile) -> &[Jump] {
        let first = self.sorted.partition_point(|jump| jump.from < low);
        let rest = &self.sorted[first..];
        &rest[..rest.partition_point(|jump| jump.from <= high)]
    }
}

/// How a guess about one enemy moves.
#[derive(Clone, Copy)]
pub(super) struct Motion<'a> {
    pub rule: StepRule<'a>,
    pub jumps: &'a Jumps,
}

impl Motion<'_> {
    /// The tiles that one step or link leads to.
    pub fn neighbours(&self, from: Tile) -> impl Iterator<Item = Tile> {
        let jumps = self.jumps.between(from, from).iter().map(|jump| jump.to);
        (self.rule.neighbours(from)).chain(jumps.filter(|&to| self.rule.is_open(to)))
    }

    /// The next tile on the way to `target`. It slides along a wall that it meets at an angle.
    #[inline]
    pub fn step_towards(&self, from: Tile, target: Tile) -> Option<Tile> {
        let [x, y] = offset_between(from, target);
        if x == 0 && y == 0 {
            return None;
        }
        if let Topology::Hex(_) = self.rule.topology() {
            let next = self.rule.topology().line(from, from.offset(x, y)).next()?;
            return self.rule.is_open(next).then_some(next);
        }
        let (across, down) = (from.offset(x.signum(), 0), from.offset(0, y.signum()));
        let diagonal = from.offset(x.signum(), y.signum());
        let is_slanted = 2 * x.abs().min(y.abs()) >= x.abs().max(y.abs());
        if is_slanted && self.rule.can_walk(from, diagonal) {
            return Some(diagonal);
        }
        let (first, second) = if x.abs() >= y.abs() {
            (across, down)
        } else {
            (down, across)
        };
        if self.rule.is_open(first) {
            Some(first)
        } else {
            (is_slanted && self.rule.is_open(second)).then_some(second)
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
