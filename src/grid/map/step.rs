//! The one rule for steps. Followers, units and guesses about enemies ask it, and the tables that
//! searches read are filled from it.

use std::collections::BTreeSet;

use super::{DIRECTIONS, Footprint, Grid, Link, Mobility, Tile, Topology};

/// How an agent gets from one tile to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Step {
    Walk,
    Link,
    /// A link that is shut. Routes lead over it, but only an agent that is let through takes it.
    Gate,
}

impl Step {
    /// To an agent that is let through, a gate is a link.
    pub fn given(self, has_leave: bool) -> Self {
        if has_leave {
            self.min(Self::Link)
        } else {
            self
        }
    }
}

/// The state of a link that is not open.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Gate {
    Shut,
    Locked,
}

/// What cannot be passed in any standing scenario. It counts as a gap in the terrain.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Impassable {
    pub tiles: BTreeSet<Tile>,
    /// By name.
    pub links: BTreeSet<String>,
}

static NOTHING: Impassable = Impassable {
    tiles: BTreeSet::new(),
    links: BTreeSet::new(),
};

/// Why a tile is closed. A way out never leads into something more solid than it starts in.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Solidity {
    Open,
    /// An obstacle lies on it, or a wall is under the side of a wide agent.
    Covered,
    Impassable,
    Wall,
    OffMap,
}

/// A grid as one agent finds it.
#[derive(Clone, Copy)]
pub(crate) struct StepRule<'a> {
    pub grid: &'a Grid,
    pub mobility: &'a Mobility,
    pub impassable: &'a Impassable,
}

impl<'a> StepRule<'a> {
    /// For an agent that knows of nothing impassable.
    pub fn new(grid: &'a Grid, mobility: &'a Mobility) -> Self {
        Self {
            grid,
            mobility,
            impassable: &NOTHING,
        }
    }

    pub fn topology(self) -> Topology {
        self.grid.shape().topology()
    }

    /// What the terrain of `tile` costs, or `None` if the agent cannot stand there.
    #[inline]
    pub fn cost_on(self, tile: Tile) -> Option<f64> {
        (self.mobility).cost_avoiding(self.grid, tile, &self.impassable.tiles)
    }

    #[inline]
    pub fn is_open(self, tile: Tile) -> bool {
        self.cost_on(tile).is_some()
    }

    /// Judges one step. Whether `from` is still open does not matter.
    pub fn step(self, from: Tile, to: Tile) -> Option<Step> {
        if self.can_walk(from, to) || (from == to && self.is_open(to)) {
            return Some(Step::Walk);
        }
        self.link_between(from, to).map(|(step, _)| step)
    }

    #[inline]
    pub fn can_walk(self, from: Tile, to: Tile) -> bool {
        self.joins(from, to, |tile| self.is_open(tile))
    }

    /// Whether an agent that has been built over may take this step on its way out.
    pub fn can_step_out(self, from: Tile, to: Tile) -> bool {
        let own = self.solidity(from).min(Solidity::Wall);
        let joins = |to| self.joins(from, to, |tile| self.solidity(tile) <= own);
        let is_wall = |tile| self.solidity(tile) >= Solidity::Wall;
        // It goes on through a wall only while there is nothing else round it.
        let is_walled_in = || from.around().all(|other| is_wall(other) || !joins(other));
        from == to || (joins(to) && ((!is_wall(to) && self.backs_off(from, to)) || is_walled_in()))
    }

    /// Whether a step takes a wide agent farther from every wall that will be under it.
    fn backs_off(self, from: Tile, to: Tile) -> bool {
        let body = |tile| Footprint::new(tile, self.mobility.size(), self.topology()).tiles();
        // Summed over two opposite corners, this grows with the distance from the middle.
        let spread = |tile, wall| {
            let corners = body(tile).take(1).chain(body(tile).last());
            let apart = corners.map(|corner| self.topology().distance(corner, wall));
            apart.map(|length| length * length).sum::<f64>()
        };
        let mut walls = body(to).filter(|&tile| self.solidity(tile) >= Solidity::Wall);
        walls.all(|wall| spread(to, wall) > spread(from, wall) + 0.01)
    }

    /// The tiles that a plain step leads to.
    pub fn neighbours(self, from: Tile) -> impl Iterator<Item = Tile> {
        from.around().filter(move |&to| self.can_walk(from, to))
    }

    /// How a link is taken, or `None` if it cannot be.
    pub fn over(self, link: &Link) -> Option<Step> {
        match self.grid.gates.get(&link.name) {
            _ if self.impassable.links.contains(&link.name) => None,
            Some(Gate::Locked) => None,
            Some(Gate::Shut) => Some(Step::Gate),
            None => Some(Step::Link),
        }
    }

    /// The place of the cheapest link between two tiles, and of an open one before any that is shut.
    pub fn link_between(self, from: Tile, to: Tile) -> Option<(Step, usize)> {
        let links = self.grid.links();
        let leading = (0..links.len()).filter(|&place| links[place].leads(from, to));
        let usable = leading.filter_map(|place| Some((self.over(&links[place])?, place)));
        let best = usable.min_by_key(|&(step, place)| (step, links[place].cost.to_bits()));
        best.filter(|_| self.is_open(to))
    }

    fn solidity(self, tile: Tile) -> Solidity {
        let under = self.grid.covered.get(&tile).map(|covered| covered.under);
        match under.or(self.grid.terrain(tile)) {
            None => Solidity::OffMap,
            Some(_) if self.is_open(tile) => Solidity::Open,
            Some(terrain) if self.mobility.cost_of(terrain).is_none() => Solidity::Wall,
            Some(_) if self.impassable.tiles.contains(&tile) => Solidity::Impassable,
            Some(_) => Solidity::Covered,
        }
    }

    #[inline]
    fn joins(self, from: Tile, to: Tile, is_open: impl Fn(Tile) -> bool) -> bool {
        let Some(direction) = from.around().position(|tile| tile == to) else {
            return false;
        };
        let (x, y) = DIRECTIONS[direction];
        let mut open = 1 << direction;
        if x != 0 && y != 0 {
            open |= u8::from(is_open(from.offset(x, 0))) << u8::from(x < 0);
            open |= u8::from(is_open(from.offset(0, y))) << (2 + u8::from(y < 0));
        }
        is_open(to) && self.topology().moves(from, open) >> direction & 1 == 1
    }
}

impl Tile {
    /// The eight tiles in `DIRECTIONS`, of which a topology joins some.
    #[inline]
    pub(crate) fn around(self) -> impl Iterator<Item = Self> {
        DIRECTIONS.into_iter().map(move |(x, y)| self.offset(x, y))
    }
}
