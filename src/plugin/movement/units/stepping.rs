//! Moves one unit, or follows what the game does with it.

use bevy::math::Vec3;
use bevy_ecs::prelude::*;

use super::crowds::Slot;
use super::paths::is_over;
use super::update::{Surroundings, UnitAgentItem};
use crate::grid::map::{Point, Step};
use crate::grid::routes::UnitState;
use crate::grid::{Crowd, Tile, UnitId};
use crate::plugin::components::{ChoquetPath, GridView, OnFloor, Spot};
use crate::plugin::movement::gates::Passage;
use crate::plugin::movement::locate::{LINK_WIDTH, project, rejoin};
use crate::plugin::movement::motion::Leg;

/// How near to its point the game must bring a unit, in tiles: on the way, and at the end.
const PASSING: f64 = 0.25;
const ENDING: f64 = 0.05;
/// A follower makes no more steps than this in a frame.
const MOST_STEPS: usize = 64;

impl UnitAgentItem<'_, '_> {
    pub(super) fn position(&self, around: &Surroundings) -> Vec3 {
        let local = self.transform.translation;
        around
            .frame(self.parent)
            .map_or(local, |frame| frame.transform_point3(local))
    }

    /// `floor` counts if nothing else says on which floor the unit is.
    pub(super) fn spot(
        &self,
        view: GridView,
        around: &Surroundings,
        floor: Option<u16>,
    ) -> Option<Spot> {
        view.locate(
            self.position(around),
            self.floor.as_ref().map(|own| own.0).or(floor),
        )
    }

    pub(super) fn tiles_a_second(&self, view: GridView) -> f32 {
        let Some(follower) = self.follower else {
            return self.room.tiles_a_second;
        };
        let [x, y, z] = view.placement.axes[0];
        // Not a number would look like a change on every frame.
        (follower.speed / (x * x + y * y + z * z).sqrt() as f32).max(0.0)
    }

    /// The path that it has yet to finish, if that is on `grid`.
    pub(super) fn live_path(&self, grid: Entity) -> Option<&ChoquetPath> {
        self.path
            .as_deref()
            .filter(|path| !is_over(path) && path.grid() == grid)
    }

    /// The point that it is making for, in the tile that it is entering or else in its own.
    pub(super) fn aim(&self, state: &UnitState, view: GridView) -> (Point, Tile) {
        let tile = state.entering().unwrap_or(state.tile);
        let is_last = state.steps_left() == usize::from(state.entering().is_some());
        let path = self
            .path
            .as_deref()
            .filter(|path| is_last && path.route.end() == tile);
        let exact = path.and_then(|path| path.exact_end);
        (exact.unwrap_or(view.topology().centre(tile)), tile)
    }

    /// Whether it is as near to its aim as it needs to be at the end of its path.
    pub(super) fn is_there(
        &self,
        state: &UnitState,
        view: GridView,
        around: &Surroundings,
    ) -> bool {
        let (point, tile) = self.aim(state, view);
        self.follower.is_none()
            || self
                .spot(view, around, Some(tile.floor))
                .is_none_or(|spot| spot.is_at(point))
    }

    /// Ends a step that the game has made, and puts a unit that it has moved elsewhere on its new
    /// tile.
    pub(super) fn track(
        &mut self,
        slot: &mut Slot,
        crowd: &mut Crowd,
        view: GridView,
        around: &Surroundings,
    ) {
        let position = self.position(around);
        let state = crowd.state(slot.id);
        let (from, entering) = (state.tile, state.entering());
        let is_in_doubt = around.is_edited
            || state.effort.is_halted
            || self
                .floor
                .as_ref()
                .is_some_and(|floor| floor.0 != from.floor);
        let is_steered = self.follower.is_none() && entering.is_some();
        if slot.left_at.replace(position) == Some(position) && !is_in_doubt && !is_steered {
            return;
        }
        let (point, to) = self.aim(state, view);
        let Some(spot) = self.spot(view, around, Some(to.floor)) else {
            return;
        };
        if entering.is_some() && view.is_open(to) {
            let start = view.topology().centre(from);
            let (share, off_line) = project(spot.point, start, point);
            let near = if state.steps_left() == 1 {
                ENDING
            } else {
                PASSING
            };
            let is_near =
                share > 1.0 || project(spot.point, point, point).1 < near || state.effort.is_halted;
            if is_steered && spot.tile == to && is_near {
                return crowd.arrive(slot.id);
            }
            let is_on_floor = [from.floor, to.floor].contains(&spot.tile.floor);
            if off_line < LINK_WIDTH - PASSING && is_on_floor {
                return;
            }
        } else if entering.is_none() && spot.tile == from {
            return;
        }
        crowd.place(slot.id, spot.tile);
        slot.path_read = None;
        if let Some(path) = self
            .path
            .as_mut()
            .filter(|path| !path.has_ended() && path.grid() == slot.grid)
        {
            rejoin(path, view, spot, false);
            path.progress.here = spot.tile;
        }
    }

    /// Begins the next step if the unit has its turn, and the grid as it is now allows it.
    fn depart(
        &self,
        id: UnitId,
        crowd: &mut Crowd,
        view: GridView,
        passage: Passage,
    ) -> Option<Step> {
        let (from, to) = (crowd.state(id).tile, crowd.next_step(id)?);
        // One that the game has put in a wall far from its path must plan again first.
        let is_planned = self
            .path
            .as_ref()
            .is_some_and(|path| path.progress.is_stepping_out);
        let is_way_out = || {
            !view.is_open(from)
                && view.is_open(to)
                && (is_planned || view.topology().distance(from, to) < 1.5)
        };
        let step = view
            .mobility
            .step(view.grid, from, to)
            .or_else(|| is_way_out().then_some(Step::Walk))?;
        if step == Step::Jump && passage.bars(view, (from, to)) {
            return None;
        }
        crowd.depart(id).map(|_| step)
    }

    pub(super) fn go(
        &mut self,
        slot: &mut Slot,
        crowd: &mut Crowd,
        view: GridView,
        around: &Surroundings,
    ) {
        let passage = Passage {
            gates: around.gates.get(slot.grid).ok(),
            at_gate: self.at_gate,
        };
        let Some(follower) = self.follower else {
            self.depart(slot.id, crowd, view, passage);
            return;
        };
        let (start, up) = (self.position(around), Vec3::from(view.placement.up()));
        let mut reach = follower.speed * around.seconds;
        let is_idle = crowd.state(slot.id).steps_left() == 0 && self.live_path(slot.grid).is_none();
        if is_idle || reach.is_nan() || reach <= 0.0 || !start.is_finite() {
            return;
        }
        let here = crowd.state(slot.id).tile;
        let height = up * up.dot(start - view.position(view.topology().centre(here), here.floor));
        let mut leg = Leg {
            at: start,
            target: start,
        };
        // One that is off its centre goes there first, so that each step stays on its two tiles.
        let mut step = Step::Walk;
        for _ in 0..MOST_STEPS {
            let (point, tile) = self.aim(crowd.state(slot.id), view);
            leg.target = view.position(point, tile.floor) + height;
            if step == Step::Walk && tile.floor == crowd.state(slot.id).tile.floor {
                if leg.shorten(reach) {
                    break;
                }
                reach -= leg.at.distance(leg.target);
            }
            leg.at = leg.target;
            crowd.arrive(slot.id);
            match self.depart(slot.id, crowd, view, passage) {
                Some(next) => step = next,
                None => break,
            }
        }
        let local = around
            .frame(self.parent)
            .map_or(leg.at, |frame| frame.inverse().transform_point3(leg.at));
        if leg.at != start && local.is_finite() {
            self.transform.translation = local;
            slot.left_at = Some(self.position(around));
        }
        if let Some(floor) = &mut self.floor {
            floor.set_if_neq(OnFloor(crowd.state(slot.id).tile.floor));
        }
    }
}
