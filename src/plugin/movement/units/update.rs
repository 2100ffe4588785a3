//! One frame of all units.
//!
//! A unit's path and its way through the crowd list the same tiles. Each is put right when the
//! other changes, so replanning prices the detours, and the game sees them.

use std::sync::Arc;

use bevy::prelude::Time;
use bevy_ecs::prelude::*;
use bevy_ecs::query::QueryData;
use smallvec::SmallVec;

use super::crowds::{Crowds, Kinds, Slot};
use super::stepping::aim;
use crate::grid::costs::Revision;
use crate::grid::following::{Change, Phase};
use crate::grid::map::Step;
use crate::grid::routes::{Cursor, UnitGoal, UnitState};
use crate::grid::{Crowd, UnitStatus};
use crate::plugin::components::{
    ChoquetPath, ChoquetSettings, GotStuck, GridView, HiddenFrom, Occupancy, Order, Positions,
    SpawnOrder, TakesRoom, announce_later, refuse,
};
use crate::plugin::jobs::Budget;
use crate::plugin::movement::walker::{FrameInput, Walker, report};
use crate::plugin::perception::Sightings;
use crate::plugin::requests::Watched;
use crate::plugin::world::{Contexts, Side, Views};
use crate::search::Work;

/// The work of reading, moving and writing one unit.
const UNIT_WORK: u64 = 30;
/// The share of a frame's work for finding ways past each other, and its limit.
const SEARCH_SHARE: u64 = 5;
const MOST_SEARCH_WORK: u64 = 100_000;

#[derive(QueryData)]
#[query_data(mutable)]
pub(crate) struct UnitAgent {
    pub walker: Walker,
    pub room: Ref<'static, TakesRoom>,
    pub occupancy: &'static mut Occupancy,
    pub path: Option<&'static mut ChoquetPath>,
    pub order: &'static SpawnOrder,
    is_hidden: Has<HiddenFrom>,
}

/// Visits the units in the order of their ranks.
fn each(
    crowds: &mut Crowds,
    agents: &mut Query<UnitAgent>,
    views: &Views,
    mut visit: impl FnMut(&mut UnitAgentItem, &mut Slot, &mut Crowd, GridView),
) {
    for slot in &mut crowds.slots {
        let crowd = crowds.by_grid.get_mut(&slot.grid);
        let (Ok(mut agent), Some(crowd)) = (agents.get_mut(slot.entity), crowd) else {
            continue;
        };
        let binding = Ref::clone(&agent.walker.binding).into_inner();
        let last_known = (binding.profile().is_none()).then(|| crowd.unit(slot.id).terrain.clone());
        let mobility = binding.profile().map(|profile| profile.mobility());
        let mobility = mobility.or(last_known.as_ref().map(|terrain| &terrain.mobility));
        if let Some(view) = mobility.and_then(|mobility| views.of(binding, slot.grid, mobility)) {
            visit(&mut agent, slot, crowd, view);
        }
    }
}

pub(crate) fn is_needed(units: Query<(), With<TakesRoom>>, crowds: Res<Crowds>) -> bool {
    !units.is_empty() || !crowds.slots.is_empty()
}

pub(crate) fn update(
    mut agents: ParamSet<(Query<UnitAgent>, Positions)>,
    (parented, sightings): (Query<&ChildOf, With<TakesRoom>>, Sightings),
    (settings, time, mut seen): (Res<ChoquetSettings>, Option<Res<Time>>, Local<Revision>),
    (mut contexts, mut crowds): (Contexts, ResMut<Crowds>),
    (mut watched, mut budget): (ResMut<Watched>, ResMut<Budget>),
    mut commands: Commands,
) {
    let mut allowance = budget.for_recurring();
    let edits = (&contexts.views, contexts.caches.steps, &mut *seen);
    let input = &FrameInput::new(time.as_deref(), edits, parented.iter(), &agents.p1());
    let agents = &mut agents.p0();
    let kinds = &mut Kinds {
        contexts: &mut contexts,
        now: allowance.frame(),
        known: Vec::new(),
    };
    crowds.review(agents, kinds);
    if !crowds.admit(agents, kinds, input) {
        for slot in &mut crowds.slots {
            slot.has_path_been_read = false;
        }
        return;
    }
    allowance.spend(UNIT_WORK * crowds.slots.len() as u64);

    let views = &contexts.views;
    each(&mut crowds, agents, views, |agent, slot, crowd, view| {
        let is_hidden = agent.is_hidden;
        let sides = views.outlooks.sides().take_while(|_| is_hidden);
        let unaware =
            sides.filter(|&side| side.grid == slot.grid && !sightings.sees(side, slot.entity));
        agent.read_settings(slot, crowd, view, unaware, &mut commands);
        agent.track(slot, crowd, view, input);
        agent.read_path(slot, crowd, view);
    });
    let work = (settings.frame_work.0 / SEARCH_SHARE).min(MOST_SEARCH_WORK);
    let work = Work(work / crowds.by_grid.len().max(1) as u64);
    for crowd in crowds.by_grid.values_mut() {
        allowance.spend(crowd.update(input.seconds, work).0);
    }
    each(&mut crowds, agents, views, |agent, slot, crowd, view| {
        let is_there = agent.go(slot, crowd, view, input);
        agent.write_path(slot, crowd, view, is_there);
        let (entity, state) = (slot.entity, crowd.state(slot.id));
        let is_live = agent.live_path(slot).is_some();
        let mut is_stuck = crowd.status(slot.id) == Some(UnitStatus::Stuck);
        if let Some(path) = &mut agent.path {
            // To the game, waiting for the crowd is like waiting at a gate.
            let is_paused = input.seconds == 0.0 && crowd.has_turn(slot.id);
            let is_moving = state.entering().is_some() || state.steps_left() == 0 || is_paused;
            let step = if is_moving {
                Some(Step::Walk)
            } else {
                path.cursor.next_step(view.rule).map(|_| Step::Gate)
            };
            is_stuck &= !is_live || (step.is_some() && !path.is_blocked());
            if agent.walker.show_state(path, step.filter(|_| is_live)) && is_live {
                report(entity, path, (&mut watched, &mut allowance), &mut commands);
            }
        }
        if is_stuck && !agent.occupancy.is_stuck {
            let tile = state.tile;
            announce_later(&mut commands, GotStuck { entity, tile });
        }
        agent.occupancy.bypass_change_detection().holds_ground =
            agent.room.holds_ground || crowd.unit(slot.id).speed == 0.0;
        agent.write_occupancy(state, view, is_live, is_stuck);
    });
}

fn goal_of(path: &ChoquetPath) -> UnitGoal {
    UnitGoal {
        region: path.assignment.region.clone(),
        is_passing: path.next_leg().is_some(),
        is_exact: path.request().order == Order::Along,
        avoids_walls: false,
    }
}

impl UnitAgentItem<'_, '_> {
    /// Tells the crowd how the unit moves now, and which sides are `unaware` of it.
    fn read_settings(
        &self,
        slot: &Slot,
        crowd: &mut Crowd,
        view: GridView,
        unaware: impl Iterator<Item = Side>,
        commands: &mut Commands,
    ) {
        let (mut speed, holds_ground) = (self.tiles_a_second(view), self.room.holds_ground);
        if self.walker.follower.is_none() && (speed.is_nan() || speed < 0.0) {
            if self.room.is_changed() {
                let cause = format!("`tiles_a_second` must be 0 or more, not {speed}");
                refuse(commands, slot.entity, cause);
            }
            speed = TakesRoom::default().tiles_a_second;
        }
        let unseen_by: SmallVec<_> = unaware.map(|side| side.believer.to_bits()).collect();
        let (leave, awaits_route) = (self.walker.leave(), self.walker.pending.open.is_some());
        let old = crowd.unit(slot.id);
        if (old.speed, old.holds_ground, old.awaits_route) != (speed, holds_ground, awaits_route)
            || old.leave != leave
            || old.unseen_by.iter().ne(&unseen_by)
        {
            let mut unit = old.clone().with_speed(speed);
            (unit.holds_ground, unit.awaits_route) = (holds_ground, awaits_route);
            (unit.unseen_by, unit.leave) = (unseen_by, leave);
            crowd.change(slot.id, unit);
        }
    }

    fn read_path(&mut self, slot: &mut Slot, crowd: &mut Crowd, view: GridView) {
        match self.path.as_mut().filter(|path| path.grid() == slot.grid) {
            Some(path) if slot.has_path_been_read && !path.is_changed() => return,
            Some(path) if path.has_arrived() => crowd.set_goal(slot.id, goal_of(path)),
            Some(path) => {
                // A straight line would brush tiles that the unit does not hold.
                path.bypass_change_detection().route.drop_smoothing();
                let (mut cursor, tile) = (path.cursor.clone(), crowd.state(slot.id).tile);
                // A wide one that is built over can have planned from the tile beside its own.
                cursor.is_stepping_out |= cursor.here != tile && !view.is_open(tile);
                crowd.follow(slot.id, cursor, Some(goal_of(path)));
                // What held it up while its path was blocked was not the crowd.
                if !path.is_blocked() && !self.occupancy.is_stuck {
                    crowd.clear_stuck(slot.id);
                }
            }
            None if crowd.state(slot.id).goal.is_some() => crowd.send(slot.id, []),
            None => {}
        }
        slot.has_path_been_read = false;
    }

    /// Makes the path list the unit's steps. `is_there` is false while one with none left has yet to
    /// get to its point within the tile.
    fn write_path(&mut self, slot: &mut Slot, crowd: &mut Crowd, view: GridView, is_there: bool) {
        let was_read = !std::mem::replace(&mut slot.has_path_been_read, true);
        let Some(path) = self.path.as_mut().filter(|path| path.grid() == slot.grid) else {
            return;
        };
        path.bypass_change_detection().is_offset = view.is_offset;
        let state = crowd.state(slot.id);
        let written = self.occupancy.state.as_ref();
        let is_as_written = written.is_some_and(|old| has_same_steps(old, state));
        if is_as_written && !was_read && (path.has_arrived() || state.steps_left() > 0) {
            return;
        }
        let mut cursor = state.cursor();
        if let Phase::Arrived { is_partial } = path.status().phase() {
            // Stepping aside leaves the path as it is. Only moving to another place shows.
            let Some(place) = state.place.filter(|&place| place != path.current_tile()) else {
                return;
            };
            if is_partial
                && path.assignment.region.is_met_on(view.grid, place)
                && path.next_leg().is_none()
            {
                let tiles = Vec::from_iter(cursor.remaining());
                path.cursor =
                    Cursor::new(state.tile, path.route.tiles.clone(), path.route.tiles.len());
                path.cursor.replace(0, &tiles);
                path.note(Change::Entered(Phase::Walking));
                crowd.follow(slot.id, path.cursor.clone(), Some(goal_of(path)));
            } else if cursor.has_ended() {
                path.cursor.here = place;
            }
            return;
        }
        if cursor.has_ended() && (!is_there || crowd.is_about_to_go_on(slot.id)) {
            cursor.put_back(state.tile);
        }
        if cursor.here != path.cursor.here && !view.is_open(path.cursor.here) {
            path.note(Change::Moved);
        }
        if cursor != path.cursor {
            path.cursor = cursor;
        }
    }

    fn write_occupancy(
        &mut self,
        state: &UnitState,
        view: GridView,
        is_live: bool,
        is_stuck: bool,
    ) {
        let target = (state.steps_left() > 0 || is_live).then(|| {
            let (point, tile) = aim(state, self.path.as_deref(), view);
            view.position(point, tile.floor)
        });
        let occupancy = self.occupancy.bypass_change_detection();
        let mut has_changed = (occupancy.target, occupancy.is_stuck) != (target, is_stuck);
        occupancy.target = target;
        occupancy.is_stuck = is_stuck;
        match &mut occupancy.state {
            Some(old) if has_same_steps(old, state) => old.attempts = state.attempts,
            old => {
                *old = Some(state.clone());
                has_changed = true;
            }
        }
        if has_changed {
            self.occupancy.set_changed();
        }
    }
}

/// Whether they differ in nothing but their timers and counts. Routes are compared by address.
fn has_same_steps(a: &UnitState, b: &UnitState) -> bool {
    (a.rank, a.tile, a.goal, a.place, a.way.next, a.way.stop)
        == (b.rank, b.tile, b.goal, b.place, b.way.next, b.way.stop)
        && Arc::ptr_eq(&a.way.route, &b.way.route)
        && a.bookings.iter().eq(&b.bookings)
        && a.way.detour.iter().eq(&b.way.detour)
}
