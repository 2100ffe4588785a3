//! Walks a follower along its path.

use bevy::math::Vec3;

use super::gates::Passage;
use super::motion::Leg;
use crate::grid::map::{Point, Step, between};
use crate::grid::{Corners, Tile, Topology};
use crate::plugin::components::{ChoquetPath, GridView};

/// Half of the bit that is skipped between two tiles that only touch, as a share of the step.
const CORNER_GAP: f64 = 1e-3;
/// A slide along a wall that is shorter than this, in tiles, leads nowhere.
const LEAST_SLIDE: f64 = 1e-3;

pub(super) struct Walked {
    pub position: Vec3,
    /// False if a closed step stopped it.
    pub is_open: bool,
    /// Where it is heading in a straight line that needs no watching.
    pub heading: Option<Vec3>,
    /// What it could not walk because it has to look first.
    pub reach_left: f32,
}

/// Goes up to `reach` from `start`, in world units.
pub(super) fn walk(
    path: &mut ChoquetPath,
    view: GridView,
    passage: Passage,
    start: Vec3,
    reach: f32,
) -> Walked {
    if path.progress.is_stepping_out || (view.is_offset && !view.is_open(path.current_tile())) {
        return walk_out(path, view, passage, start, reach);
    }
    if !path.route.is_smoothed() {
        return walk_points(path, view, passage, start, reach);
    }
    // A smoothed line brushes tiles that are not on the path, and a wall may have risen there.
    let before = path.progress.clone();
    let walked = walk_points(path, view, passage, start, reach);
    let floor = Some(path.current_tile().floor);
    let [from, to] = [start, walked.position].map(|position| view.locate(position, floor));
    let enters_wall = from.zip(to).is_some_and(|(from, to)| {
        (from.tile != to.tile && !view.is_open(to.tile))
            || (view.fits_exactly(from) && !view.fits_exactly(to))
    });
    if !enters_wall {
        return Walked {
            heading: None,
            ..walked
        };
    }
    path.route.drop_smoothing();
    path.progress = before;
    if let Some(from) = from {
        super::locate::rejoin(path, view, from, true);
    }
    walk_points(path, view, passage, start, reach)
}

/// An agent that has been built over slides along the walls beside it, if it can.
fn walk_out(
    path: &mut ChoquetPath,
    view: GridView,
    passage: Passage,
    start: Vec3,
    reach: f32,
) -> Walked {
    let before = path.progress.clone();
    let walked = Walked {
        heading: None,
        ..walk_points(path, view, passage, start, reach)
    };
    let floor = before.here.floor;
    let (Some((from, _)), Some((to, _))) = (
        view.placement.locate(start),
        view.placement.locate(walked.position),
    ) else {
        return walked;
    };
    let [own, entered] = [from, to].map(|point| view.topology().tile_at(point, floor));
    let is_free = |tile: Tile| tile == own || view.grid.is_open(tile);
    if is_free(entered) || path.progress != before {
        return walked;
    }
    let slides = [[to[0], from[1]], [from[0], to[1]]];
    let is_possible = |point: &Point| {
        let length = (point[0] - from[0]).abs() + (point[1] - from[1]).abs();
        length > LEAST_SLIDE && is_free(view.topology().tile_at(*point, floor))
    };
    let world = |point: Point| Vec3::from(view.placement.world(point, floor));
    let slid = slides
        .into_iter()
        .find(is_possible)
        .map(|point| start + (world(point) - world(from)));
    Walked {
        position: slid.unwrap_or(walked.position),
        ..walked
    }
}

fn walk_points(
    path: &mut ChoquetPath,
    view: GridView,
    passage: Passage,
    mut position: Vec3,
    mut reach: f32,
) -> Walked {
    let up = Vec3::from(view.placement.up());
    let stop = |position, is_open, heading| Walked {
        position,
        is_open,
        heading,
        reach_left: 0.0,
    };
    loop {
        let Some((point, next)) = path.remaining_points(view.topology()).next() else {
            return stop(position, true, None);
        };
        let Some(step) = path.next_step(view) else {
            return stop(position, false, None);
        };
        if reach.is_nan() || reach <= 0.0 || (step == Step::Jump && passage.bars_path(view, path)) {
            return stop(position, true, None);
        }
        if path.is_held() {
            return Walked {
                reach_left: reach,
                ..stop(position, true, None)
            };
        }
        let here = path.current_tile();
        let height = up * up.dot(position - view.position(point, here.floor));
        let at = |point: Point| view.position(point, next.floor) + height;
        if step == Step::Walk {
            let corner = narrow_place(path, view, next);
            let corner = corner.filter(|&[before, after]| {
                let spot = view.locate(position, None);
                spot.is_some_and(|spot| super::locate::project(spot.point, before, after).0 < 0.5)
            });
            let legs = corner
                .map(|[before, after]| (at(before), at(after)))
                .into_iter();
            for (target, then) in legs.chain([(at(point), at(point))]) {
                let mut leg = Leg {
                    at: position,
                    target,
                };
                if leg.shorten(reach) {
                    return stop(leg.at, true, Some(target));
                }
                let (walked, gap) = (position.distance(target), target.distance(then));
                if walked > 0.0 && walked + gap > reach {
                    return stop(target, true, None);
                }
                reach = (reach - walked - gap).max(0.0);
                position = then;
            }
        } else {
            position = at(point);
        }
        path.advance();
    }
}

/// The points just before and after the middle of a step, if an agent that is off the centre of
/// its tile must pass there to keep out of the tiles beside it.
pub(super) fn narrow_place(path: &ChoquetPath, view: GridView, next: Tile) -> Option<[Point; 2]> {
    let (topology, here) = (view.topology(), path.current_tile());
    let is_narrow = match topology {
        Topology::FourWay | Topology::EightWay(Corners::BothOpen)
            if !path.progress.is_stepping_out =>
        {
            false
        }
        _ if topology.distance(here, next) > 1.5 => false,
        Topology::Hex(_) => path.exact_end.is_some() && path.steps_left() == 1 && here != next,
        _ => {
            let sides = [Tile { x: next.x, ..here }, Tile { y: next.y, ..here }];
            here.x != next.x && here.y != next.y && !sides.iter().all(|&side| view.is_open(side))
        }
    };
    let point = |share| between(topology.centre(here), topology.centre(next), share);
    is_narrow.then(|| [point(0.5 - CORNER_GAP), point(0.5 + CORNER_GAP)])
}
