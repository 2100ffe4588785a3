use std::sync::Arc;

use super::claims::{Claim, Claims, HELD, Space, Turn};
use super::member::Member;
use super::state::Attempts;
use super::{Unit, UnitId, UnitState, UnitStatus, Way};
use crate::grid::map::Tile;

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
        let state = UnitState {
            rank: self.next_rank,
            tile: tile.into(),
            ..UnitState::default()
        };
        self.restore(unit, state)
    }

    /// Adds a unit as it was.
    pub(crate) fn restore(&mut self, unit: Unit, state: UnitState) -> UnitId {
        self.next_rank = self.next_rank.max(state.rank.saturating_add(1));
        let last = state.bookings.back();
        self.last_turn = self.last_turn.max(last.map_or(HELD, |last| last.turn));
        let right = state.effort.right_of_way;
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
        self.remove_claims(id);
        let member = self.member_mut(id);
        member.unit = unit;
        member.planned = planned;
        self.add_claims(id);
        self.cancel(id);
    }

    /// Puts a unit on a tile, whoever is there, and leaves it with nowhere to go.
    pub fn place(&mut self, id: UnitId, tile: impl Into<Tile>) {
        if self.get(id).is_none() {
            return;
        }
        self.remove_claims(id);
        let member = self.member_mut(id);
        member.planned.tile = tile.into();
        member.state = UnitState {
            rank: member.state.rank,
            tile: member.planned.tile,
            ..UnitState::default()
        };
        self.add_claims(id);
        self.cancel(id);
    }

    /// Sends a unit along the tiles of a route, which should pass where it is. With none, it stops.
    pub fn send(&mut self, id: UnitId, route: impl Into<Arc<[Tile]>>) {
        let Some(member) = self.get(id) else { return };
        let route = route.into();
        let goal = route.last().copied();
        // A unit that only has a better route to the same goal keeps its promises and its priority.
        if goal != member.state.goal || goal.is_none() {
            self.cancel(id);
            self.member_mut(id).state.effort = Attempts::default();
        }
        let state = &mut self.member_mut(id).state;
        state.goal = goal;
        state.way = Way::along(route);
        if goal.is_none() {
            return;
        }
        let mut trail = vec![state.tile];
        trail.extend(state.bookings.iter().map(|booking| booking.to));
        let place_of = |tile| state.way.route.iter().position(|&other| other == tile);
        let mut joins = trail.iter().enumerate().rev();
        match joins.find_map(|(step, &tile)| Some((step, place_of(tile)?))) {
            Some((step, place)) => {
                state.way.skip(place + 1);
                state.way.detour.extend(&trail[step..trail.len() - 1]);
                state.effort.is_displaced |= !state.way.detour.is_empty();
            }
            None => state.effort.is_displaced = true,
        }
    }

    /// Begins a unit's next step if its turn has come, and returns where that leads.
    pub fn depart(&mut self, id: UnitId) -> Option<Tile> {
        let to = self.next_step(id)?;
        let member = self.member_mut(id);
        member.state.bookings[0].turn = HELD;
        member.state.effort.waited = 0.0;
        member.state.effort.is_halted = false;
        for space in Space::needed(member.planned.at(member.state.tile), to) {
            self.claims.hold(space);
        }
        Some(to)
    }

    /// Where [`depart`](Self::depart) would lead.
    pub(crate) fn next_step(&mut self, id: UnitId) -> Option<Tile> {
        let member = self.get(id).filter(|member| !member.is_moving())?;
        if !member.state.effort.is_displaced {
            self.book_free_step(id);
        }
        let member = self.member(id);
        let to = member.state.bookings.front()?.to;
        if !self.has_turn(id) {
            return None;
        }
        if !member.unit.can_step(member.state.tile, to) {
            self.cancel(id);
            return None;
        }
        Some(to)
    }

    /// Ends a unit's step, which frees the tiles that it has left.
    pub fn arrive(&mut self, id: UnitId) {
        let Some(to) = self.entering(id) else { return };
        let Member { state, planned, .. } = self.member_mut(id);
        let from = std::mem::replace(&mut state.tile, to);
        state.bookings.pop_front();
        state.effort.waited = 0.0;
        state.effort.is_halted = false;
        if state.bookings.is_empty() && state.way.is_empty() {
            state.effort = Attempts::default();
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
        self.get(id)?.entering()
    }

    /// What a unit is doing.
    pub fn status(&self, id: UnitId) -> Option<UnitStatus> {
        let member = self.get(id)?;
        Some(if member.is_moving() {
            UnitStatus::Moving
        } else if member.state.bookings.is_empty() && member.is_done() {
            UnitStatus::Resting
        } else if member.state.effort.is_stuck {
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

    /// Keeps a unit from the last `count` tiles of its route.
    pub(crate) fn stop_short(&mut self, id: UnitId, count: Option<usize>) {
        let way = &mut self.member_mut(id).state.way;
        way.stop = count.map(|count| way.route.len().saturating_sub(count).max(way.next));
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
