use std::sync::Arc;

use super::claims::{Claim, Claims, HELD, Space, Turn};
use super::member::Member;
use super::state::{Attempts, HORIZON};
use super::{Unit, UnitGoal, UnitId, UnitState, UnitStatus};
use crate::grid::map::Tile;
use crate::grid::routes::{Cursor, GoalRegion};

/// Units that take up room on one grid. No two share a tile, swap, or cross diagonally.
///
/// The crowd decides who steps where, and the game moves them. Each frame, call
/// [`update`](Self::update); ask each standing unit to [`depart`](Self::depart); and say when one
/// [`arrive`](Self::arrive)s. In between it holds the tiles of both ends of the step.
///
/// A call for a unit that was removed does nothing.
#[derive(Clone, Default)]
pub struct Crowd {
    pub(super) members: Vec<Option<Member>>,
    vacant: Vec<UnitId>,
    pub(super) claims: Claims,
    pub(super) last_turn: Turn,
    next_rank: u64,
}

impl Crowd {
    /// A crowd with no units.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a resting unit. Units that are put on the same tile spread out.
    pub fn add(&mut self, unit: Unit, tile: impl Into<Tile>) -> UnitId {
        self.restore(unit, UnitState::resting(self.next_rank, tile.into()))
    }

    /// Adds a unit as it was.
    pub(crate) fn restore(&mut self, unit: Unit, state: UnitState) -> UnitId {
        self.next_rank = self.next_rank.max(state.rank.saturating_add(1));
        let last = state.bookings.back();
        self.last_turn = self.last_turn.max(last.map_or(HELD, |last| last.turn));
        let right = state.attempts.right_of_way;
        self.last_turn = self.last_turn.max(right.map_or(HELD, |right| right.since));
        let planned = unit.footprint(last.map_or(state.tile, |last| last.to));
        let id = self.vacant.pop().unwrap_or_else(|| {
            self.members.push(None);
            UnitId(self.members.len() as u32 - 1)
        });
        self.members[id.0 as usize] = Some(Member {
            unit,
            state,
            planned,
            goal: None,
        });
        self.add_claims(id);
        id
    }

    /// Removes a unit, which frees its tiles.
    pub fn remove(&mut self, id: UnitId) {
        if self.get(id).is_some() {
            self.remove_claims(id);
            self.members[id.0 as usize] = None;
            self.vacant.push(id);
        }
    }

    /// Gives a unit a new speed, size or manners, or the world as a planner has it now.
    pub fn change(&mut self, id: UnitId, unit: Unit) {
        let Some(member) = self.get(id) else { return };
        let planned = unit.footprint(member.planned.tile);
        let manners = |unit: &Unit| (unit.team, unit.holds_ground, unit.can_move());
        if planned == member.planned && manners(&unit) == manners(&member.unit) {
            self.member_mut(id).unit = unit;
            return;
        }
        self.reclaim(id, |member| {
            member.unit = unit;
            member.planned = planned;
        });
        self.cancel(id);
    }

    /// Puts a unit on a tile, whoever is there, and leaves it with nowhere to go.
    pub fn place(&mut self, id: UnitId, tile: impl Into<Tile>) {
        if self.get(id).is_none() {
            return;
        }
        self.reclaim(id, |member| {
            member.planned.tile = tile.into();
            member.state = UnitState::resting(member.state.rank, member.planned.tile);
            member.goal = None;
        });
        self.cancel(id);
    }

    /// Sends a unit along the tiles of a route, which should pass where it is. With none, it stops.
    pub fn send(&mut self, id: UnitId, route: impl Into<Arc<[Tile]>>) {
        let Some(member) = self.get(id) else { return };
        let route = route.into();
        let goal = route.last().map(|&end| UnitGoal {
            region: Arc::new(GoalRegion::on(vec![end])),
            is_passing: false,
            is_exact: false,
            avoids_walls: true,
        });
        let start = route.first().map_or(member.state.tile, |&start| start);
        self.follow(id, Cursor::new(start, route, 1), goal);
    }

    /// Makes a unit go on by `way`, from wherever that meets the steps that it has promised.
    pub(crate) fn follow(&mut self, id: UnitId, mut way: Cursor, goal: Option<UnitGoal>) {
        let (end, member) = (way.route.last().copied(), self.member(id));
        let is_cut_off = (member.state.trail().zip(member.state.trail().skip(1)))
            .any(|(from, to)| !member.can_step(from, to));
        // A unit that only has a better route to the same goal keeps its promises and its priority.
        if end != member.state.goal || end.is_none() || is_cut_off {
            self.cancel(id);
            self.member_mut(id).state.attempts = Attempts::default();
        }
        self.reclaim(id, |member| {
            let (state, rule) = (&mut member.state, member.unit.terrain.rule());
            let trail: Vec<Tile> = state.trail().collect();
            let last = trail.len() - 1;
            let place_of = |tile| way.onward().position(|on| on == tile);
            let back_to = |step: usize| Vec::from_iter(trail[step..last].iter().rev().copied());
            let join = if way.onward().take(trail.len()).eq(trail.iter().copied()) {
                Some((last, last))
            } else {
                let mut latest_first = (0..=last).rev();
                latest_first.find_map(|step| Some((step, place_of(trail[step])?)))
            };
            match join.filter(|_| end.is_some()) {
                Some((step, place)) => {
                    way.replace(place, &back_to(step));
                    state.attempts.is_displaced |= step < last;
                    // It need not go back to a tile that it has just left, if the next is beside it.
                    let second = way.ahead().nth(1);
                    let is_beside = second.is_some_and(|to| rule.can_walk(trail[last], to));
                    let is_free = goal.as_ref().is_some_and(|goal| !goal.is_exact);
                    way.replace(usize::from(step < last && is_beside && is_free), &[]);
                }
                None if end.is_some() => {
                    // Its old way may lead on to the new one.
                    let old: Vec<Tile> = state.way.remaining().take(HORIZON).collect();
                    match (0..old.len()).find_map(|step| Some((step, place_of(old[step])?))) {
                        Some((step, place)) => way.replace(place, &old[..=step]),
                        None => {
                            let leads_on =
                                |&step: &usize| rule.step(trail[step], way.here).is_some();
                            let step = (0..=last).rev().find(leads_on).unwrap_or(last);
                            way.put_back(way.here);
                            way.replace(0, &back_to(step));
                        }
                    }
                    state.attempts.is_displaced = true;
                }
                None => {}
            }
            way.here = trail[last];
            if way.remaining().next() == Some(way.here) {
                way.advance();
            }
            state.place.take_if(|place| *place != way.end());
            state.goal = end;
            state.way = way;
            member.goal = goal;
        });
    }

    /// Begins a unit's next step if its turn has come, and returns where that leads.
    pub fn depart(&mut self, id: UnitId) -> Option<Tile> {
        let to = self.next_step(id)?;
        let member = self.member_mut(id);
        member.state.bookings[0].turn = HELD;
        member.state.attempts.waited = 0.0;
        member.state.attempts.is_halted = false;
        for space in Space::needed(member.planned.at(member.state.tile), to) {
            self.claims.hold(space);
        }
        Some(to)
    }

    /// Where [`depart`](Self::depart) would lead.
    pub(crate) fn next_step(&mut self, id: UnitId) -> Option<Tile> {
        let member = self.get(id).filter(|member| !member.is_moving())?;
        if !member.state.attempts.is_displaced {
            self.book_free_step(id);
        }
        let member = self.member(id);
        let to = member.state.bookings.front()?.to;
        if !self.has_turn(id) {
            return None;
        }
        if !member.can_step(member.state.tile, to) {
            self.cancel(id);
            return None;
        }
        Some(to)
    }

    /// Ends a unit's step, which frees the tiles that it has left.
    pub fn arrive(&mut self, id: UnitId) {
        let Some(to) = self.entering(id) else { return };
        let member = self.member_mut(id);
        let (state, planned, unit) = (&mut member.state, member.planned, &member.unit);
        state.way.is_stepping_out &= unit.terrain.open_node(to).is_none();
        let from = std::mem::replace(&mut state.tile, to);
        state.bookings.pop_front();
        state.attempts.waited = 0.0;
        state.attempts.is_halted = false;
        if state.bookings.is_empty() && state.way.has_ended() {
            state.attempts = Attempts::default();
        }
        let held = Claim {
            unit: id,
            turn: HELD,
        };
        for space in Space::needed(planned.at(to), from) {
            self.claims.remove(space, held);
        }
    }

    /// The tile that a unit reached last.
    pub fn tile(&self, id: UnitId) -> Option<Tile> {
        Some(self.get(id)?.state.tile)
    }

    /// The tile that a unit is stepping to.
    pub fn entering(&self, id: UnitId) -> Option<Tile> {
        self.get(id)?.state.entering()
    }

    /// What a unit is doing.
    pub fn status(&self, id: UnitId) -> Option<UnitStatus> {
        let member = self.get(id)?;
        Some(if member.is_moving() {
            UnitStatus::Moving
        } else if member.state.bookings.is_empty() && member.is_done() {
            UnitStatus::Resting
        } else if member.state.attempts.is_stuck {
            UnitStatus::Stuck
        } else {
            UnitStatus::Waiting
        })
    }

    /// A unit that stands on a tile, or is entering or leaving it.
    pub fn unit_on(&self, tile: impl Into<Tile>) -> Option<UnitId> {
        let first = self.claims.on(Space::Tile(tile.into())).first()?;
        (first.turn == HELD).then_some(first.unit)
    }

    #[inline]
    pub(super) fn get(&self, id: UnitId) -> Option<&Member> {
        self.members.get(id.0 as usize)?.as_ref()
    }

    #[inline]
    pub(super) fn member(&self, id: UnitId) -> &Member {
        self.get(id).expect("only members have claims")
    }

    #[inline]
    pub(super) fn member_mut(&mut self, id: UnitId) -> &mut Member {
        let slot = self.members[id.0 as usize].as_mut();
        slot.expect("only members have claims")
    }
}

#[cfg(feature = "_plugin")]
impl Crowd {
    pub(crate) fn state(&self, id: UnitId) -> &UnitState {
        &self.member(id).state
    }

    pub(crate) fn unit(&self, id: UnitId) -> &Unit {
        &self.member(id).unit
    }

    /// Starts its wait afresh, if a unit is stuck.
    pub(crate) fn clear_stuck(&mut self, id: UnitId) {
        let attempts = &mut self.member_mut(id).state.attempts;
        if std::mem::take(&mut attempts.is_stuck) {
            (attempts.waited, attempts.pause) = (0.0, 0.0);
        }
    }

    /// Gives a unit that has arrived the order that it arrived by.
    pub(crate) fn set_goal(&mut self, id: UnitId, goal: UnitGoal) {
        self.member_mut(id).goal = Some(goal);
    }
}

impl std::fmt::Debug for Crowd {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter
            .debug_struct("Crowd")
            .field("units", &(self.members.len() - self.vacant.len()))
            .finish_non_exhaustive()
    }
}
