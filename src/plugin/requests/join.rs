//! Puts an agent on a new path, from wherever it has got to while that was planned.

use bevy_ecs::prelude::*;

use super::start::Starts;
use crate::grid::following::Progress;
use crate::grid::map::Point;
use crate::grid::{Tile, Topology};
use crate::plugin::components::{ChoquetPath, GridView};

/// Over how many steps ahead the directions of two paths are compared.
const HEADING_STEPS: usize = 4;
/// An agent that has moved less than this, in tiles, has nothing to turn back from.
const LEAST_MOVE: f64 = 0.01;

pub(super) struct Joined {
    pub path: ChoquetPath,
    /// By what it must divide the old path's value, on top of the margin.
    pub reluctance: f64,
}

/// `old` is the agent's path on the same grid, and `asked_from` the start of the search.
pub(super) fn join(
    agent: Entity,
    mut path: ChoquetPath,
    old: Option<&ChoquetPath>,
    asked_from: Tile,
    starts: &Starts,
    view: GridView,
) -> Joined {
    let accepted = path.assignment.accepted.clone();
    let tile = starts
        .tile(agent, &accepted, old, view)
        .unwrap_or(asked_from);
    let walked = old.map(|old| (&old.route, &old.progress));
    path.is_offset = view.is_offset;
    path.progress = Progress::joining(&path.route, tile, walked, view.grid, view.mobility);
    if asked_from == tile && tile != path.route.tiles()[0] && path.next_step(view).is_none() {
        path.progress = Progress {
            is_stepping_out: true,
            ..Progress::before(tile, 0)
        };
    }

    // Being in the last tile is not yet being at the end.
    let spot = starts.spot(agent, &accepted, old, view);
    let end = path
        .exact_end
        .unwrap_or(view.topology().centre(path.route.end()));
    let must_walk = path.exact_end.is_some() || starts.is_follower(agent);
    if path.has_ended() && must_walk && spot.is_some_and(|spot| !spot.is_at(end)) {
        path.progress = Progress::entering(&path.route, path.route.tiles().len() - 1);
    }

    let point = spot.map_or(view.topology().centre(tile), |spot| spot.point);
    path.set_off_from = point;
    let goes_on = |old: &&ChoquetPath| {
        old.request().asks_the_same_as(path.request()) && old.assignment.leg == path.assignment.leg
    };
    let Some(old) = old.filter(goes_on) else {
        return Joined {
            path,
            reluctance: 1.0,
        };
    };
    let is_same_request = old.assignment.accepted.is(&accepted);
    path.plans_blind = old.plans_blind && is_same_request;
    path.has_announced_arrival = is_same_request
        && old.has_announced_arrival
        && old.route.is_partial() == path.route.is_partial()
        && path.has_ended();
    // Turning after a goal that has moved is no dithering.
    let has_same_goal = old.route.end() == path.route.end() || !old.is_pursuit();
    if has_same_goal
        && has_moved(old.set_off_from, point)
        && turns_back(old, &path, view.topology())
    {
        path.reversals = old.reversals.and_one_at(old.steps_left());
        let reluctance = old.reversals.reluctance(old.steps_left());
        return Joined { path, reluctance };
    }
    path.reversals = old.reversals;
    path.set_off_from = old.set_off_from;
    Joined {
        path,
        reluctance: 1.0,
    }
}

fn has_moved(from: Point, to: Point) -> bool {
    (0..2).any(|axis| (from[axis] - to[axis]).abs() > LEAST_MOVE)
}

/// Whether the first steps of the two lead in opposite directions.
fn turns_back(old: &ChoquetPath, new: &ChoquetPath, topology: Topology) -> bool {
    let heading = |path: &ChoquetPath, to: Tile| {
        let [from, to] = [path.current_tile(), to].map(|tile| topology.centre(tile));
        [to[0] - from[0], to[1] - from[1]]
    };
    old.remaining()
        .zip(new.remaining())
        .take(HEADING_STEPS)
        .any(|(a, b)| {
            let (a, b) = (heading(old, a), heading(new, b));
            a[0] * b[0] + a[1] * b[1] < -1e-6
        })
}
