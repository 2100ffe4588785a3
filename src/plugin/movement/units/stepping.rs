//! Moves one unit, or follows what the game does with it.

use super::crowds::Slot;
use super::update::UnitAgentItem;
use crate::grid::map::{Point, Step};
use crate::grid::routes::UnitState;
use crate::grid::{Crowd, Tile, UnitId};
use crate::plugin::components::{ChoquetPath, GridView, Spot};
use crate::plugin::movement::follower::{Granted, Steps, walk};
use crate::plugin::movement::locate::{LINK_WIDTH, project, rejoin};
use crate::plugin::movement::walker::FrameInput;

/// How near to its point the game must bring a unit, in tiles: on the way, and at the end.
const PASSING: f64 = 0.25;
const ENDING: f64 = 0.05;

/// The point that a unit is making for, in the tile that it is entering or else in its own.
pub(super) fn aim(state: &UnitState, path: Option<&ChoquetPath>, view: GridView) -> (Point, Tile) {
    let tile = state.entering().unwrap_or(state.tile);
    let is_last = state.steps_left() == usize::from(state.entering().is_some());
    let ending = path.filter(|_| is_last);
    let exact = ending.and_then(|path| path.exact_end_in(tile));
    (exact.unwrap_or(view.topology().centre(tile)), tile)
}

/// A unit needs the crowd's word for a step, as well as the rule's.
struct BookedSteps<'a> {
    crowd: &'a mut Crowd,
    id: UnitId,
    path: Option<&'a ChoquetPath>,
    /// One that is off its centre goes there first, so that each step stays on its two tiles.
    is_centred: bool,
}

impl Steps for BookedSteps<'_> {
    fn grant(&mut self, view: GridView) -> Option<Granted> {
        let (crowd, id) = (&mut *self.crowd, self.id);
        let (from, mut step) = (crowd.state(id).tile, Step::Walk);
        if self.is_centred {
            // The grid may be ahead of the crowd's snapshot.
            let to = crowd.next_step(id)?;
            let has_leave = crowd.unit(id).leave == Some((from, to));
            let way = &crowd.state(id).way;
            step = way.judge(view.rule, from, to)?.given(has_leave);
            (step != Step::Gate).then(|| crowd.depart(id))??;
        }
        let (point, to) = aim(crowd.state(id), self.path, view);
        Some(Granted {
            from,
            to,
            point,
            is_link: step == Step::Link || from.floor != to.floor,
            corner: None,
        })
    }

    fn finish(&mut self) {
        self.crowd.arrive(self.id);
        self.is_centred = true;
    }
}

impl UnitAgentItem<'_, '_> {
    pub(super) fn tiles_a_second(&self, view: GridView) -> f32 {
        // Not a number would look like a change on every frame.
        (self.walker.follower).map_or(self.room.tiles_a_second, |follower| {
            (follower.speed / view.tile_size()).max(0.0)
        })
    }

    /// The path that it has yet to finish, if that is on `grid`.
    pub(super) fn live_path(&self, slot: &Slot) -> Option<&ChoquetPath> {
        let path = self.path.as_deref();
        path.filter(|path| !path.has_arrived() && path.grid() == slot.grid)
    }

    /// Ends a step that the game has made, and puts a unit that it has moved elsewhere on its new
    /// tile.
    pub(super) fn track(
        &mut self,
        slot: &mut Slot,
        crowd: &mut Crowd,
        view: GridView,
        input: &FrameInput,
    ) {
        let (walker, state) = (&self.walker, crowd.state(slot.id));
        let (position, from, entering) = (walker.position(input), state.tile, state.entering());
        let is_lifted = (walker.floor.as_ref()).is_some_and(|floor| floor.0 != from.floor);
        let is_in_doubt = input.is_edited || state.attempts.is_halted || is_lifted;
        let is_steered = walker.follower.is_none() && entering.is_some();
        let before = std::mem::replace(&mut slot.left_at, position);
        if before == position && !is_in_doubt && !is_steered {
            return;
        }
        let (point, to) = aim(state, self.path.as_deref(), view);
        let Some(spot) = walker.spot(view, input, to.floor) else {
            return;
        };
        if entering.is_some()
            && (view.is_open(to) || state.way.judge(view.rule, from, to).is_some())
        {
            let along = |spot: Spot| project(spot.point, view.topology().centre(from), point);
            let ((share, off_line), was) =
                (along(spot), before.and_then(|at| view.locate(at, None)));
            let is_at_start = view.is_at(spot, view.topology().centre(from));
            let least = if is_at_start { share.max(0.0) } else { PASSING };
            let is_put_back = share < PASSING && was.is_some_and(|was| along(was).0 > least);
            let is_last = state.steps_left() == 1;
            let near = if is_last { ENDING } else { PASSING };
            let is_near = share > 1.0
                || project(spot.point, point, point).1 < near
                || state.attempts.is_halted;
            if is_steered && spot.tile == to && is_near {
                return crowd.arrive(slot.id);
            }
            let is_on_floor = [from.floor, to.floor].contains(&spot.tile.floor);
            if off_line < LINK_WIDTH - PASSING && is_on_floor && !is_put_back {
                return;
            }
        } else if entering.is_none()
            && (spot.tile == from || view.topology().tile_at(spot.point, spot.tile.floor) == from)
        {
            return;
        }
        crowd.place(slot.id, spot.tile);
        slot.has_path_been_read = false;
        if let Some(path) = &mut self.path
            && !path.has_ended()
            && path.grid() == slot.grid
        {
            rejoin(path, view, spot, false);
            path.cursor.here = spot.tile;
        }
    }

    /// Returns false while a follower with no step left has yet to get to its point.
    pub(super) fn go(
        &mut self,
        slot: &mut Slot,
        crowd: &mut Crowd,
        view: GridView,
        input: &FrameInput,
    ) -> bool {
        let is_idle = crowd.state(slot.id).steps_left() == 0 && self.live_path(slot).is_none();
        let (id, path) = (slot.id, self.path.as_deref());
        let is_centred = self.walker.follower.is_none();
        let mut steps = BookedSteps {
            crowd,
            id,
            path,
            is_centred,
        };
        let start = (self.walker.position(input)).filter(|start| start.is_finite() && !is_idle);
        let Some((follower, start)) = self.walker.follower.zip(start) else {
            if is_centred {
                steps.grant(view);
            }
            return true;
        };
        let walked = walk(&mut steps, view, start, follower.speed * input.seconds);
        let is_there = steps.is_centred || crowd.state(id).steps_left() > 0 || {
            let (point, tile) = aim(crowd.state(id), path, view);
            let spot = self.walker.spot(view, input, tile.floor);
            spot.is_some_and(|spot| view.is_at(spot, point))
        };
        self.walker
            .move_to(walked.position, crowd.state(id).tile.floor, input);
        slot.left_at = self.walker.position(input);
        is_there
    }
}
