//! Finds an agent on its path again after the game has moved it.

use crate::grid::following::{Change, Need};
use crate::grid::map::{Point, Step};
use crate::plugin::components::{ChoquetPath, GridView, Spot};

/// How far from the line of a step an agent still counts as taking it, in tiles.
const STEP_WIDTH: f64 = 0.3;
/// The same for a link, which a game may cross in an arc.
pub(super) const LINK_WIDTH: f64 = 1.0;
/// How many tiles are searched for a way back: after a shove, and by an agent that may not replan.
const SHOVE_TILES: usize = 9;
const WAY_BACK_TILES: usize = 1_024;

/// How far along the segment `point` lies, as a share of it, and how far from it.
pub(super) fn project(point: Point, from: Point, to: Point) -> (f64, f64) {
    let along = [to[0] - from[0], to[1] - from[1]];
    let offset = [point[0] - from[0], point[1] - from[1]];
    let length_squared = along[0] * along[0] + along[1] * along[1];
    let share = if length_squared > 0.0 {
        (offset[0] * along[0] + offset[1] * along[1]) / length_squared
    } else {
        1.0
    };
    let [x, y] = [0, 1].map(|axis| offset[axis] - along[axis] * share.clamp(0.0, 1.0));
    (share, (x * x + y * y).sqrt())
}

/// Whether an agent at `spot` is somewhere in its pending step.
fn is_in_step(path: &ChoquetPath, view: GridView, spot: Spot) -> bool {
    let (topology, here) = (view.topology(), path.current_tile());
    let Some((target, next)) = path.remaining_points(topology).next() else {
        return true;
    };
    if spot.tile == here || spot.tile == next {
        return true;
    }

    let is_on_route =
        path.cursor.detour.is_empty() && path.route.tiles()[path.cursor.place()] == here;
    let from = if is_on_route {
        path.route.point(topology, path.cursor.place())
    } else {
        topology.centre(here)
    };
    let (_, distance) = project(spot.point, from, target);
    match path.cursor.next_step(view.rule) {
        Some(Step::Link | Step::Gate) => distance < LINK_WIDTH,
        _ if spot.tile.floor != here.floor => false,
        _ if distance < STEP_WIDTH => true,
        _ => {
            let is_beside = topology.distance(spot.tile, here) < 1.1;
            is_beside && view.is_open(spot.tile) && view.can_walk(spot.tile, next)
        }
    }
}

/// Puts the path right for an agent at `spot`. If it cannot be rejoined, its next step is closed.
pub(super) fn rejoin(path: &mut ChoquetPath, view: GridView, spot: Spot, is_follower: bool) {
    if is_in_step(path, view, spot) {
        return;
    }
    let here = path.current_tile();
    let is_leaning_on_wall = !view.is_open(spot.tile)
        && spot.tile.floor == here.floor
        && view.topology().distance(spot.tile, here) < 1.5;
    if is_leaning_on_wall && view.is_open(here) {
        if is_follower {
            path.cursor.centre_first();
        }
        return;
    }
    let replans = path.request().replans;
    let most_tiles = if replans { SHOVE_TILES } else { WAY_BACK_TILES };
    path.cursor.relocate(spot.tile, view.rule, most_tiles);
    path.note(Change::Moved);
    if replans && !path.cursor.detour.is_empty() {
        path.note(Change::Needs(Need::Replacement));
    }
}
