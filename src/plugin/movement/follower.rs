//! Walks a follower, whether its steps come from its path or from a crowd.

use bevy::math::Vec3;

use super::locate::{project, rejoin};
use super::motion::Leg;
use crate::grid::map::{Point, Step, between};
use crate::grid::routes::Cursor;
use crate::grid::{Corners, Tile, Topology};
use crate::plugin::components::{ChoquetPath, GridView};

/// Half of the bit that is skipped between two tiles that only touch, as a share of the step.
const CORNER_GAP: f64 = 1e-3;

/// A step that has been granted.
pub(super) struct Granted {
    pub from: Tile,
    pub to: Tile,
    /// Where in that tile it ends.
    pub point: Point,
    pub is_link: bool,
    /// See [`narrow_place`].
    pub corner: Option<[Point; 2]>,
}

/// Whoever grants a follower its steps.
pub(super) trait Steps {
    /// The step to take, or `None` if it has to stand.
    fn grant(&mut self, view: GridView) -> Option<Granted>;
    fn finish(&mut self);
}

pub(super) struct Walked {
    pub position: Vec3,
    /// Where it is heading in a straight line that needs no watching.
    pub heading: Option<Vec3>,
    pub reach_left: f32,
}

/// Goes up to `reach` from `position`, in world units.
pub(super) fn walk(
    steps: &mut impl Steps,
    view: GridView,
    mut position: Vec3,
    mut reach: f32,
) -> Walked {
    let up = Vec3::from(view.placement.up());
    let stop = |position, heading, reach_left| Walked {
        position,
        heading,
        reach_left,
    };
    while let Some(step) = steps.grant(view).filter(|_| reach > 0.0) {
        let height = up * up.dot(position - view.position(step.point, step.from.floor));
        let at = |point: Point| view.position(point, step.to.floor) + height;
        let corner = step.corner.filter(|&[before, after]| {
            let spot = view.locate(position, None);
            spot.is_some_and(|spot| project(spot.point, before, after).0 < 0.5)
        });
        let legs = corner.into_iter().chain([[step.point; 2]]);
        for [target, then] in legs.filter(|_| !step.is_link).map(|points| points.map(at)) {
            let mut leg = Leg {
                at: position,
                target,
            };
            if leg.shorten(reach) {
                return stop(leg.at, Some(target), 0.0);
            }
            let (walked, gap) = (position.distance(target), target.distance(then));
            if walked > 0.0 && walked + gap > reach {
                return stop(target, None, 0.0);
            }
            reach = (reach - walked - gap).max(0.0);
            position = then;
        }
        if step.is_link {
            position = at(step.point);
        }
        steps.finish();
    }
    stop(position, None, reach)
}

/// An agent that takes up no room needs only the rule's word.
struct FreeSteps<'a> {
    path: &'a mut ChoquetPath,
    leave: Option<(Tile, Tile)>,
}

impl Steps for FreeSteps<'_> {
    fn grant(&mut self, view: GridView) -> Option<Granted> {
        let (path, from) = (&*self.path, self.path.current_tile());
        let (point, to) = path.remaining_points(view.topology()).next()?;
        let has_leave = self.leave == Some((from, to));
        let step = path.cursor.next_step(view.rule)?.given(has_leave);
        (step != Step::Gate && path.steps_to_fork() != Some(0)).then(|| Granted {
            from,
            to,
            point,
            is_link: step == Step::Link,
            corner: narrow_place(path, view, to),
        })
    }

    fn finish(&mut self) {
        self.path.advance();
    }
}

pub(super) fn walk_path(
    path: &mut ChoquetPath,
    leave: Option<(Tile, Tile)>,
    view: GridView,
    start: Vec3,
    reach: f32,
) -> Walked {
    let before: Option<Cursor> = path.route.is_smoothed().then(|| path.cursor.clone());
    let walked = walk(&mut FreeSteps { path, leave }, view, start, reach);
    let Some(before) = before else { return walked };
    // A smoothed line brushes tiles that are not on the path, and a wall may have risen there.
    let floor = Some(path.current_tile().floor);
    let [from, to] = [start, walked.position].map(|position| view.locate(position, floor));
    let enters_wall = from.zip(to).filter(|&(from, to)| {
        !before.is_stepping_out
            && ((from.tile != to.tile && !view.is_open(to.tile))
                || (view.fits_exactly(from) && !view.fits_exactly(to)))
    });
    let Some((from, _)) = enters_wall else {
        return Walked {
            heading: None,
            ..walked
        };
    };
    path.route.drop_smoothing();
    path.cursor = before;
    rejoin(path, view, from, true);
    walk(&mut FreeSteps { path, leave }, view, start, reach)
}

/// The points just before and after the middle of a step, if an agent that is off the centre of
/// its tile must pass there to keep out of the tiles beside it.
pub(super) fn narrow_place(path: &ChoquetPath, view: GridView, next: Tile) -> Option<[Point; 2]> {
    let (topology, here) = (view.topology(), path.current_tile());
    let is_narrow = match topology {
        Topology::FourWay | Topology::EightWay(Corners::BothOpen)
            if !path.cursor.is_stepping_out =>
        {
            false
        }
        _ if topology.distance(here, next) > 1.5 => false,
        Topology::Hex(_) => {
            path.assignment.exact_end.is_some() && path.cursor.steps_left() == 1 && here != next
        }
        _ => {
            let sides = [Tile { x: next.x, ..here }, Tile { y: next.y, ..here }];
            here.x != next.x && here.y != next.y && !sides.iter().all(|&side| view.is_open(side))
        }
    };
    let point = |share| between(topology.centre(here), topology.centre(next), share);
    is_narrow.then(|| [point(0.5 - CORNER_GAP), point(0.5 + CORNER_GAP)])
}
