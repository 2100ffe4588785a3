//! Advances the path of an agent that the game moves itself.

use bevy_ecs::prelude::*;

use super::follower::narrow_place;
use super::locate::{LINK_WIDTH, project, rejoin};
use crate::grid::Tile;
use crate::grid::map::{Point, Step, between};
use crate::plugin::components::{ChoquetPath, GridView, Spot};

/// How near to a point an agent must pass for it to count as reached, in tiles.
const PASSING: f64 = 0.05;
/// An agent has reached a point in its own tile once it has come no nearer for this long.
const SETTLING_SECONDS: f32 = 0.25;
/// Less than this is not coming nearer, in tiles.
const LEAST_APPROACH: f64 = 1e-4;
/// At how many points a line past a corner is tested.
const LINE_SAMPLES: u32 = 256;

/// What was last seen of the agent.
#[derive(Component, Default)]
pub(super) struct Tracked {
    point: Option<Point>,
    /// The tile for which the path was last put right.
    tile: Option<Tile>,
    /// Whether the agent has been on its path. One that names its own start may never be.
    has_been_on_path: bool,
    /// The tile in which it was last sent to the centre, to clear a corner.
    centred_in: Option<Tile>,
    /// The nearest that it has been to a point in its own tile, and how long ago.
    pub nearest: Option<(f64, f32)>,
}

impl Tracked {
    /// `has_floor` is false if nothing says on which floor the agent is.
    pub fn track(
        &mut self,
        path: &mut ChoquetPath,
        view: GridView,
        mut spot: Spot,
        (has_floor, leave): (bool, Option<(Tile, Tile)>),
        seconds: f32,
    ) {
        let next = path.remaining().next();
        if let Some(next) = next.filter(|_| !has_floor)
            && spot.tile.on_floor(next.floor) == next
        {
            spot.tile = next;
        }
        let last_point = self.point.replace(spot.point).unwrap_or(spot.point);
        let has_passed = pass_points(path, view, last_point, spot);
        self.has_been_on_path |= has_passed || spot.tile == path.current_tile();
        let step = path.cursor.steps().next();
        if let Some((from, to)) = step.filter(|&(from, _)| spot.tile != from) {
            let [start, end] = [from, to].map(|tile| view.topology().centre(tile));
            let (share, off_line) = project(spot.point, start, end);
            let has_leave = leave == Some((from, to));
            let may_cross = match view.step(from, to).map(|step| step.given(has_leave)) {
                Some(Step::Walk) => false,
                Some(Step::Link) => true,
                // It closed as the agent went in.
                _ => {
                    !view.is_open(spot.tile)
                        && view.grid.links().iter().any(|link| link.leads(from, to))
                }
            };
            path.cursor.is_crossing |= may_cross && share > 0.0 && off_line < LINK_WIDTH;
        } else {
            path.cursor.is_crossing = false;
        }
        // Until the agent enters another tile, a call of `advance` by the game stands.
        if self.tile != Some(spot.tile) && spot.tile != path.current_tile() {
            if path.cursor.skip_to(spot.tile) {
                self.has_been_on_path = true;
            } else if has_passed {
                // It overshot. If it is still off the path in the next frame, it is lost.
                self.tile = None;
                return;
            } else if self.has_been_on_path || path.request().start.is_none() {
                rejoin(path, view, spot, false);
            }
        }
        self.tile = Some(spot.tile);
        if self.centred_in != Some(spot.tile) && would_cut_corner(path, view, spot) {
            self.centred_in = Some(spot.tile);
            path.cursor.centre_first();
        }
        self.centred_in.take_if(|tile| *tile != spot.tile);
        self.settle(path, view, spot, seconds);
    }

    /// The path has been replaced, or the grid has changed.
    pub fn doubt(&mut self, path: &ChoquetPath) {
        self.centred_in = None;
        let is_advanced_by_game = self.tile.is_some_and(|tile| {
            let behind = &path.route.tiles()[..path.cursor.next];
            behind.contains(&tile)
        });
        if !is_advanced_by_game {
            self.tile = None;
            self.has_been_on_path = false;
        }
    }

    fn settle(&mut self, path: &mut ChoquetPath, view: GridView, spot: Spot, seconds: f32) {
        let end = path.remaining_points(view.topology()).next();
        let Some((end, _)) = end.filter(|&(_, tile)| tile == spot.tile) else {
            self.nearest = None;
            return;
        };
        let (_, distance) = project(spot.point, end, end);
        let (nearest, waited) = self.nearest.get_or_insert((distance, 0.0));
        *waited += seconds;
        if distance < *nearest - LEAST_APPROACH {
            *nearest = distance;
            *waited = 0.0;
        }
        if view.is_at(spot, end) || *waited >= SETTLING_SECONDS {
            path.advance();
            self.nearest = None;
        }
    }
}

/// Advances past each point that the agent went through on its way from `from`.
fn pass_points(path: &mut ChoquetPath, view: GridView, from: Point, spot: Spot) -> bool {
    let mut has_passed = false;
    loop {
        let Some((point, tile)) = path.remaining_points(view.topology()).next() else {
            return has_passed;
        };
        let (share, distance) = project(point, from, spot.point);
        let is_beyond = share > 0.0 && share < 1.0;
        let is_exact = path.cursor.steps_left() == 1 || tile == path.current_tile();
        let is_reached = distance < PASSING && (is_beyond || !is_exact);
        if !is_reached || path.cursor.next_step(view.rule) != Some(Step::Walk) {
            return has_passed;
        }
        path.advance();
        has_passed = true;
    }
}

/// Whether the straight line from `spot` to the next point leads over a closed tile beside the step.
fn would_cut_corner(path: &ChoquetPath, view: GridView, spot: Spot) -> bool {
    let Some((target, next)) = path.remaining_points(view.topology()).next() else {
        return false;
    };
    let is_narrow = spot.tile == path.current_tile()
        && path.cursor.next_step(view.rule) == Some(Step::Walk)
        && narrow_place(path, view, next).is_some();
    // A line that only touches a corner is clear, so each sample has to be well inside.
    let is_closed = |sample: u32| {
        let [x, y] = between(
            spot.point,
            target,
            f64::from(sample) / f64::from(LINE_SAMPLES),
        );
        let around = [[-1.0, -1.0], [-1.0, 1.0], [1.0, -1.0], [1.0, 1.0]];
        around.iter().all(|[across, along]| {
            let point = [x + across * LEAST_APPROACH, y + along * LEAST_APPROACH];
            !view.is_open(view.topology().tile_at(point, next.floor))
        })
    };
    is_narrow && view.is_open(spot.tile) && (1..LINE_SAMPLES).any(is_closed)
}
