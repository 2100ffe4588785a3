//! What a follower asks of a route.

use crate::decision::{Criterion, Disutility};
use crate::grid::map::{Point, Tile, Topology, between};
use crate::grid::routes::{GoalRegion, Route, Snapshot};

impl Route {
    /// Where in its tile the route passes: the centre, unless it was smoothed.
    pub(crate) fn point(&self, topology: Topology, place: usize) -> Point {
        let centre = |place: usize| topology.centre(self.tiles[place]);
        let corners = self.corners.as_deref().unwrap_or_default();
        match corners.binary_search(&place) {
            Err(after @ 1..) => {
                let (from, to) = (corners[after - 1], corners[after]);
                let share = (place - from) as f64 / (to - from) as f64;
                let on_line = between(centre(from), centre(to), share);
                // A point on the very edge could count as being in the next tile.
                between(on_line, centre(place), 0.01)
            }
            _ => centre(place),
        }
    }

    pub(crate) fn is_smoothed(&self) -> bool {
        self.corners.is_some()
    }

    pub(crate) fn drop_smoothing(&mut self) {
        self.corners = None;
    }

    pub(crate) fn criterion(&self) -> &Criterion {
        &self.answer.criterion
    }
}

impl Snapshot {
    /// The rest of `route` from its tile at `place`, with no search. `None` unless that costs what
    /// it did, and no cost has fallen where a better route could pass.
    ///
    /// A smoothed route is cut at its last corner.
    pub fn rest_of(&self, route: &Route, place: usize, goals: &GoalRegion) -> Option<Route> {
        let criterion = route.criterion();
        let corners = route.corners.as_deref();
        let place = corners.map_or(place, |all| all[all.partition_point(|&at| at <= place) - 1]);
        let price = |tiles: &[Tile]| self.price(criterion, tiles.iter().copied());
        let walked = price(&route.tiles[..=place])?;
        let costs = price(&route.tiles[place..])?;
        let is_alike = |((walked, rest), whole): ((&f64, &f64), &f64)| {
            (walked + rest - whole).abs() <= 1e-6 * whole
        };
        let is_unchanged = walked.iter().zip(&costs).zip(route.costs()).all(is_alike);

        let may_be_beaten = self.may_have_opened(route.marks, route.tiles[0], goals, route.value())
            || (route.is_partial && self.has_terrain_changed(route.marks));
        if !is_unchanged || may_be_beaten {
            return None;
        }
        // Any route from here, put after what was walked, is a route from the start.
        let bound = match criterion.disutility() {
            _ if place == 0 => route.answer.bound,
            Disutility::Linear | Disutility::Power(_) => {
                route.answer.bound - criterion.value(&walked).ok()?
            }
            Disutility::Exponential(_) => {
                route.answer.bound - walked.iter().copied().fold(0.0, f64::max)
            }
            Disutility::Piecewise(_) => 0.0,
        };
        let least = f64::from(!route.is_partial) * self.least_value(route.tiles[place], goals);
        let mut rest = self.route_over(&route.tiles[place..], criterion, bound.max(least))?;
        rest.goals.clone_from(&route.goals);
        rest.is_partial = route.is_partial;
        rest.corners =
            corners.map(|all| all.iter().filter_map(|at| at.checked_sub(place)).collect());
        Some(rest)
    }
}
