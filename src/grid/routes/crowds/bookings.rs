//! Booking steps, and taking them back.

use smallvec::SmallVec;

use super::claims::{Claim, HELD, Space};
use super::member::Member;
use super::state::{Booking, HORIZON};
use super::{Crowd, UnitId};
use crate::grid::map::{Footprint, Tile};

/// A unit that takes this many times as long for a step is worth overtaking.
const MUCH_SLOWER: f32 = 1.4;

/// After this many searches a unit enters a corridor, whoever is coming.
const COURTESY: u8 = 8;

pub(super) type Units = SmallVec<[UnitId; 4]>;

impl Member {
    fn claims(&self, unit: UnitId) -> SmallVec<[(Space, Claim); 4]> {
        let mut from = self.planned.at(self.state.tile);
        let held = Claim { unit, turn: HELD };
        let mut claims: SmallVec<_> = from.tiles().map(|tile| (Space::Tile(tile), held)).collect();
        let place = (self.state.place.iter()).flat_map(|&place| from.at(place).tiles());
        let goal = self.state.goal.map(Space::Goal);
        let wanted = place.map(Space::Place).chain(goal);
        claims.extend(wanted.map(|space| (space, held)));
        for &Booking { to, turn } in &self.state.bookings {
            claims.extend(Space::needed(from, to).map(|space| (space, Claim { unit, turn })));
            from = from.at(to);
        }
        claims
    }
}

impl Crowd {
    /// Changes what a unit's claims follow from.
    pub(super) fn reclaim(&mut self, id: UnitId, change: impl FnOnce(&mut Member)) {
        self.remove_claims(id);
        change(self.member_mut(id));
        self.add_claims(id);
    }

    pub(super) fn add_claims(&mut self, id: UnitId) {
        for (space, claim) in self.member(id).claims(id) {
            self.claims.add(space, claim);
        }
    }

    pub(super) fn remove_claims(&mut self, id: UnitId) {
        for (space, claim) in self.member(id).claims(id) {
            self.claims.remove(space, claim);
        }
    }

    /// Who will be on any of `tiles` when all bookings are done, by rank.
    #[inline]
    pub(super) fn occupants(&self, tiles: impl Iterator<Item = Tile>, except: UnitId) -> Units {
        let mut found = Units::new();
        for tile in tiles {
            for claim in self.claims.on(Space::Tile(tile)) {
                if claim.unit != except && !found.contains(&claim.unit) {
                    let other = self.member(claim.unit);
                    if other.planned.covers(tile) || other.is_halted() {
                        found.push(claim.unit);
                    }
                }
            }
        }
        if found.len() > 1 {
            found.sort_by_key(|&id| self.member(id).state.rank);
        }
        found
    }

    /// The same for the searches of a unit, which leave out those that it has not seen.
    #[inline]
    pub(super) fn known_occupants(&self, tiles: impl Iterator<Item = Tile>, id: UnitId) -> Units {
        let mut found = self.occupants(tiles, id);
        if !found.is_empty() {
            found.retain(|other| self.member(id).knows_of(self.member(*other)));
        }
        found
    }

    /// Who is in the way of the next step that a unit would book.
    pub(super) fn blockers(&self, id: UnitId) -> Units {
        let member = self.member(id);
        member.state.way.first().map_or_else(Units::new, |next| {
            self.occupants(member.planned.entered(next), id)
        })
    }

    /// Books the next step of its way, if that is free and the unit has no other.
    pub(super) fn book_free_step(&mut self, id: UnitId) -> bool {
        let member = self.member(id);
        let Some(next) = member.state.way.first() else {
            return false;
        };
        let is_free = member.state.bookings.is_empty()
            && member.unit.can_move()
            && self.blockers(id).is_empty()
            && member.can_step(member.planned.tile, next)
            && !self.would_meet_in_corridor(id, next)
            && (member.state.attempts.searches > 0
                || (self.delay_on(next, member) == 0.0 && !self.is_nearing_group(id)));
        if is_free {
            self.book(id, next);
        }
        is_free
    }

    /// How many of its own steps a unit would lose behind a much slower one that is on `tile`.
    #[inline]
    pub(super) fn delay_on(&self, tile: Tile, member: &Member) -> f32 {
        let first = self.claims.on(Space::Tile(tile)).first();
        let holder = first.map(|claim| self.member(claim.unit));
        let leaving = holder.filter(|other| other.is_moving() && member.knows_of(other));
        let ratio = leaving.map_or(0.0, |other| other.unit.step_time()) / member.unit.step_time();
        if ratio > MUCH_SLOWER { ratio } else { 0.0 }
    }

    /// Whether `next` is the mouth of a corridor that another is coming out of. It is quicker to
    /// let that one out than to meet it inside.
    fn would_meet_in_corridor(&self, id: UnitId, next: Tile) -> bool {
        let member = self.member(id);
        let (unit, state, planned) = (&member.unit, &member.state, member.planned);
        let is_mouth = unit.exits(next) <= 2 && unit.exits(planned.tile) > 2;
        if !is_mouth || state.attempts.searches >= COURTESY {
            return false;
        }
        let ahead = state.way.ahead().take(HORIZON);
        let behind = [planned.tile].into_iter().chain(ahead.clone());
        let steps = ahead.zip(behind);
        let mut corridor = steps.take_while(|&(tile, _)| unit.exits(tile) <= 2);
        let comes_to = |other: &Member, before| {
            other.state.way.first() == Some(before)
                && !other.state.attempts.is_stuck
                && !other.is_halted()
        };
        corridor.any(|(tile, before)| {
            let others = self.known_occupants([tile].into_iter(), id);
            others.iter().any(|&one| comes_to(self.member(one), before))
        })
    }

    /// The tiles entered must have no occupant.
    pub(super) fn book(&mut self, id: UnitId, to: Tile) {
        self.last_turn += 1;
        let turn = self.last_turn;
        let from = self.member(id).planned;
        for space in Space::needed(from, to) {
            self.claims.add(space, Claim { unit: id, turn });
        }
        let member = self.member_mut(id);
        member.planned = from.at(to);
        let state = &mut member.state;
        if state.bookings.is_empty() {
            state.attempts.waited = 0.0;
        }
        state.bookings.push_back(Booking { to, turn });
        state.way.step_to(to);
        let attempts = &mut state.attempts;
        attempts.pause = 0.0;
        attempts.searches = 0;
        attempts.is_stuck = false;
        attempts.steps_to_look = attempts.steps_to_look.saturating_sub(1);
        let left = state.way.steps_left() as u32;
        if attempts.nearest.is_none_or(|nearest| left < nearest) {
            attempts.nearest = Some(left);
            attempts.setbacks = 0;
        }
        attempts.right_of_way.take_if(|right| left <= right.until);
    }

    /// Whether its first booking is next on every space that it needs.
    pub(crate) fn has_turn(&self, id: UnitId) -> bool {
        let member = self.member(id);
        member.state.bookings.front().is_some_and(|booking| {
            Space::needed(member.planned.at(member.state.tile), booking.to).all(|space| {
                let first = self.claims.on(space).first();
                first.is_some_and(|claim| claim.unit == id)
            })
        })
    }

    /// Takes back the steps that a unit has not begun, and those that counted on them.
    pub(super) fn cancel(&mut self, id: UnitId) {
        let mut pending = vec![id];
        while let Some(id) = pending.pop() {
            self.drop_bookings(id);
            let member = self.member(id);
            let left = (member.is_halted()).then(|| member.planned.at(member.state.tile));
            let kept = left.into_iter().chain([member.planned]);
            for tile in kept.flat_map(Footprint::tiles) {
                let claims = self.claims.on(Space::Tile(tile)).iter();
                let booked = claims.filter(|claim| claim.turn != HELD);
                pending.extend(booked.map(|claim| claim.unit));
            }
        }
    }

    /// Cancels what cannot go ahead, round a unit that was restored among others of another time.
    #[cfg(feature = "_plugin")]
    pub(crate) fn reconcile(&mut self, id: UnitId) {
        for (space, _) in self.member(id).claims(id) {
            let Space::Tile(tile) = space else { continue };
            let is_in_vain = |place: usize, later: &Claim| {
                let stays = |earlier: &Claim| {
                    let member = self.member(earlier.unit);
                    let mut bookings = member.state.bookings.iter();
                    let before = bookings.rfind(|booking| booking.turn < later.turn);
                    let at = before.map_or(member.state.tile, |booking| booking.to);
                    earlier.turn == later.turn || member.planned.at(at).covers(tile)
                };
                later.turn != HELD && self.claims.on(space)[..place].iter().any(stays)
            };
            let claims = self.claims.on(space).iter().enumerate();
            let in_vain = claims.filter(|&(place, claim)| is_in_vain(place, claim));
            for other in in_vain.map(|(_, claim)| claim.unit).collect::<Units>() {
                self.cancel(other);
            }
        }
    }

    fn drop_bookings(&mut self, id: UnitId) {
        let begun = usize::from(self.member(id).is_moving());
        if self.member(id).state.bookings.len() == begun {
            return;
        }
        self.reclaim(id, |Member { state, planned, .. }| {
            while state.bookings.len() > begun {
                state.bookings.pop_back();
                planned.tile = state.bookings.back().map_or(state.tile, |last| last.to);
                let left = state.way.here;
                // A step aside is undone with its step back.
                if state.way.first() == Some(planned.tile)
                    && state.way.route.get(state.way.place()) != Some(&left)
                {
                    state.way.advance();
                } else {
                    state.way.put_back(planned.tile);
                }
            }
        });
    }
}
