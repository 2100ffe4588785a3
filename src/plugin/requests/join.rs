//! Puts an agent on a new path, from wherever it has got to while that was planned.

use bevy_ecs::prelude::*;

use super::start::Starts;
use crate::grid::following::Change;
use crate::grid::map::Point;
use crate::grid::routes::Cursor;
use crate::grid::{Tile, Topology};
use crate::plugin::components::{ChoquetPath, GridView};
use crate::plugin::world::Context;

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
    (starts, view): (&Starts, GridView),
    now: Option<&Context>,
) -> Joined {
    let accepted = path.assignment.accepted.clone();
    let on_link = old.filter(|old| old.cursor.is_crossing);
    let crossing = on_link.and_then(|old| old.cursor.steps().next());
    let standing = starts.tile((agent, &accepted, old), view);
    let tile = crossing.map_or(standing.unwrap_or(asked_from), |(_, to)| to);
    let walked = old.filter(|_| crossing.is_none()).map(|old| &old.cursor);
    path.is_offset = view.is_offset;
    path.cursor = Cursor {
        stop: path.cursor.stop,
        ..Cursor::joining(path.route.tiles.clone(), tile, walked, view.rule)
    };
    // Being in the last tile is not yet being at the end, unless it has been told so.
    let spot = starts.spot((agent, &accepted, old), view);
    let exact_end = path.assignment.exact_end;
    let end = exact_end.unwrap_or(view.topology().centre(tile));
    let is_there = old.is_some_and(|old| {
        old.has_arrived() && old.current_tile() == tile && old.assignment.exact_end == exact_end
    });
    let must_walk = (exact_end.is_some() && !is_there) || starts.is_follower(agent);
    if let Some((from, _)) = crossing {
        path.cursor.put_back(from);
        path.cursor.is_crossing = true;
    } else if path.has_ended() && must_walk && spot.is_some_and(|spot| !view.is_at(spot, end)) {
        path.cursor.put_back(tile);
    } else if view.is_offset && !view.is_open(tile) && path.cursor.next_step(view.rule).is_some() {
        // From the middle of its footprint it gets out without going further in.
        path.cursor.is_stepping_out = true;
        path.cursor.centre_first();
    }
    path.set_off_from = spot.map_or(view.topology().centre(tile), |spot| spot.point);

    let mut reluctance = 1.0;
    let goes_on = |old: &&ChoquetPath| {
        old.request().asks_the_same_as(path.request()) && old.assignment.leg == path.assignment.leg
    };
    if let Some(old) = old.filter(goes_on) {
        if old.has_arrived()
            && old.assignment.accepted.is(&accepted)
            && path.has_ended()
            && old.route.is_partial() == path.route.is_partial()
        {
            path.note(Change::Entered(old.status().phase()));
        }
        path.reversals = old.reversals.clone();
        // Turning after a goal that has moved is no dithering.
        let is_turn = old.assignment.region == path.assignment.region
            && has_moved(old.set_off_from, path.set_off_from)
            && turns_back(old, &path, view.topology());
        match now.filter(|_| is_turn) {
            Some(now) => {
                let world = (&now.snapshot, &now.criterion);
                reluctance = path.reversals.turn_from(&old.cursor, world);
            }
            None => path.set_off_from = old.set_off_from,
        }
    }
    Joined { path, reluctance }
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
    let mut pairs = old.remaining().zip(new.remaining()).take(HEADING_STEPS);
    pairs.any(|(a, b)| {
        let (a, b) = (heading(old, a), heading(new, b));
        a[0] * b[0] + a[1] * b[1] < -1e-6
    })
}
