//! Keeps an agent on its route, whatever moves it.

use std::collections::{BTreeMap, VecDeque};

use crate::grid::map::{DIRECTIONS, Grid, Mobility, Step, Tile};
use crate::grid::routes::Route;

/// A route that is found within this many tiles is about three steps away, or nearer.
const NEARBY_TILES: usize = 25;
const NEARBY_STEPS: usize = 3;

/// How far along a route an agent is. Every method that takes a route takes that one.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Progress {
    /// The tile reached last.
    pub here: Tile,
    /// Tiles to walk before the route is joined.
    pub lead_in: VecDeque<Tile>,
    /// The place in the route of the first tile still to reach.
    pub next: usize,
    /// Whether the agent is inside a wall, and goes straight for the next tile.
    pub is_stepping_out: bool,
}

impl Progress {
    pub fn at_start(route: &Route) -> Self {
        Self::before(route.tiles()[0], 1)
    }

    /// On `here`, heading for the route's tile at `next`.
    pub fn before(here: Tile, next: usize) -> Self {
        Self {
            here,
            lead_in: VecDeque::new(),
            next,
            is_stepping_out: false,
        }
    }

    /// Just inside the route's tile at `place`. The last one still has to be walked to its end.
    pub fn entering(route: &Route, place: usize) -> Self {
        let tiles = route.tiles();
        Self::before(tiles[place], (place + 1).min(tiles.len() - 1))
    }

    pub fn here(&self) -> Tile {
        self.here
    }

    /// The place in the route of the tile reached last, or of where the lead-in joins it.
    pub fn place(&self) -> usize {
        self.next.saturating_sub(1)
    }

    pub fn remaining<'a>(&'a self, route: &'a Route) -> impl Iterator<Item = Tile> + Clone + 'a {
        self.lead_in
            .iter()
            .chain(&route.tiles()[self.next..])
            .copied()
    }

    /// The current tile and all the remaining ones.
    pub fn onward<'a>(&'a self, route: &'a Route) -> impl Iterator<Item = Tile> + Clone + 'a {
        [self.here].into_iter().chain(self.remaining(route))
    }

    pub fn steps_left(&self, route: &Route) -> usize {
        self.lead_in.len() + route.tiles().len() - self.next
    }

    pub fn has_ended(&self, route: &Route) -> bool {
        self.steps_left(route) == 0
    }

    pub fn advance(&mut self, route: &Route) -> Option<Tile> {
        let reached = self.remaining(route).next()?;
        self.here = reached;
        self.next += usize::from(self.lead_in.pop_front().is_none());
        self.is_stepping_out = false;
        Some(reached)
    }

    /// How the next tile is reached on the grid as it is, or `None` if it cannot be.
    pub fn next_step(&self, route: &Route, grid: &Grid, mobility: &Mobility) -> Option<Step> {
        let next = self.remaining(route).next()?;
        if self.is_stepping_out {
            mobility.cost_on(grid, next).map(|_| Step::Walk)
        } else {
            mobility.step(grid, self.here, next)
        }
    }

    /// Makes the agent go to the centre of its tile before the next step.
    pub fn centre_first(&mut self, route: &Route) {
        if self.remaining(route).next() != Some(self.here) {
            self.lead_in.push_front(self.here);
        }
    }

    /// Moves on to `tile` if it is one of those ahead.
    pub fn skip_to(&mut self, route: &Route, tile: Tile) -> bool {
        let Some(steps) = self.remaining(route).position(|ahead| ahead == tile) else {
            return false;
        };
        for _ in 0..steps {
            self.advance(route);
        }
        if self.steps_left(route) == 1 {
            *self = Self::entering(route, route.tiles().len() - 1);
        } else {
            self.advance(route);
        }
        true
    }

    /// Goes on from `tile`, to which the agent was moved. If that is off the route, it looks at up
    /// to `most_tiles` for a way back. Without one the next step is closed, and it returns false.
    pub fn relocate(
        &mut self,
        route: &Route,
        tile: Tile,
        grid: &Grid,
        mobility: &Mobility,
        most_tiles: usize,
    ) -> bool {
        if self.skip_to(route, tile) {
            return true;
        }
        let tiles = route.tiles();
        if let Some(place) = tiles[..self.next]
            .iter()
            .rposition(|&behind| behind == tile)
        {
            *self = Self::entering(route, place);
            return true;
        }
        let way_back = way_back(tiles, tile, grid, mobility, most_tiles);
        let is_found = way_back.is_some();
        *self = way_back.unwrap_or(Self::before(tile, self.next.min(tiles.len() - 1)));
        is_found
    }

    /// Sets off on `route` from `tile`, where an agent has got to while it was being planned.
    /// `old` is what the agent was following.
    pub fn joining(
        route: &Route,
        tile: Tile,
        old: Option<(&Route, &Self)>,
        grid: &Grid,
        mobility: &Mobility,
    ) -> Self {
        let tiles = route.tiles();
        let place_of = |tile: Tile| tiles.iter().position(|&other| other == tile);
        if let Some(place) = place_of(tile) {
            // An agent in mid-step finishes it, unless the new route leads elsewhere.
            let goes_on = |(old_route, old): &(&Route, &Self)| {
                old.remaining(old_route)
                    .take(2)
                    .eq(tiles[place..].iter().copied().take(2))
                    && mobility.step(grid, old.here, tile).is_some()
            };
            return match old.filter(goes_on) {
                Some((_, old)) => Self::before(old.here, place),
                None => Self::before(tile, place + 1),
            };
        }
        if let Some(beside) = way_back(tiles, tile, grid, mobility, 1) {
            return beside;
        }
        let trodden = old.into_iter().flat_map(|(route, old)| {
            [old.here]
                .into_iter()
                .chain(route.tiles()[..old.next].iter().rev().copied())
        });
        let mut lead_in = VecDeque::new();
        for back in trodden.filter(|&back| back != tile) {
            if let Some(place) = place_of(back) {
                // It cuts across to a route that runs beside its own, if the way back is long.
                let across = (lead_in.len() > NEARBY_STEPS)
                    .then(|| way_back(tiles, tile, grid, mobility, NEARBY_TILES));
                return across.flatten().unwrap_or(Self {
                    lead_in,
                    ..Self::before(tile, place)
                });
            }
            if lead_in.back() != Some(&back) {
                lead_in.push_back(back);
            }
        }
        Self::before(tile, 0)
    }
}

/// The fewest steps from `from` to a tile of `route`, and of those the one farthest along.
fn way_back(
    route: &[Tile],
    from: Tile,
    grid: &Grid,
    mobility: &Mobility,
    most_tiles: usize,
) -> Option<Progress> {
    let can_walk = |a: Tile, b: Tile| {
        a.x.abs_diff(b.x) <= 1
            && a.y.abs_diff(b.y) <= 1
            && mobility.step(grid, a, b) == Some(Step::Walk)
    };
    let mut came_from = BTreeMap::from([(from, from)]);
    let mut frontier = VecDeque::from([from]);
    for _ in 0..most_tiles {
        let mut tile = frontier.pop_front()?;
        if let Some(place) = route.iter().rposition(|&on| can_walk(tile, on)) {
            let mut progress = Progress::before(from, place);
            while tile != from {
                progress.lead_in.push_front(tile);
                tile = came_from[&tile];
            }
            return Some(progress);
        }
        for next in DIRECTIONS.map(|(x, y)| tile.offset(x, y)) {
            if !came_from.contains_key(&next) && can_walk(tile, next) {
                came_from.insert(next, tile);
                frontier.push_back(next);
            }
        }
    }
    None
}
