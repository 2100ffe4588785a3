//! When a unit chooses a place to rest on, and when it leaves that for another.

use super::claims::Space;
use super::member::Member;
use super::nearby::{MOST_RISK, Nearby, Price, TileBudget, Visit};
use super::places::CLOSE_BEHIND;
use super::{Crowd, UnitId};
use crate::grid::map::Tile;

/// How often a unit is sent on to another place, if it does not get there.
const MOST_TRADES: u8 = 3;

impl Crowd {
    pub(super) fn bound_for(&self, goal: Option<Tile>) -> impl ExactSizeIterator<Item = &Member> {
        let claims = goal.map_or(&[][..], |goal| self.claims.on(Space::Goal(goal)));
        claims.iter().map(|claim| self.member(claim.unit))
    }

    /// Whether a unit with no place yet is at the edge of the ground that its group will fill, or
    /// about to take a tile that is kept for another.
    pub(super) fn is_nearing_group(&self, id: UnitId) -> bool {
        let member = self.member(id);
        let steps = member.state.way.steps_left().saturating_sub(1);
        let count = self.bound_for(member.state.goal).len();
        let is_kept = || !self.claims.on(Space::Place(member.end().tile)).is_empty();
        let is_near = 2 * steps * steps <= count && (count > 1 || is_kept());
        // In a queue the one ahead chooses first.
        let is_ahead = |other: &Member| {
            other.state.goal == member.state.goal && other.is_choosing_within(steps)
        };
        let is_behind = || {
            self.blockers(id)
                .iter()
                .any(|&other| is_ahead(self.member(other)))
        };
        is_near && member.state.place.is_none() && !member.is_exact() && !is_behind()
    }

    /// Whether a unit that can find no way is so near its group, or its taken end, that it should make
    /// do with a place that it can walk to.
    pub(super) fn is_shut_out(&self, id: UnitId) -> bool {
        let member = self.member(id);
        let (way, place) = (&member.state.way, member.state.place);
        let is_open = way.steps().all(|(from, to)| member.can_step(from, to));
        let is_grouped = |&other: &UnitId| member.is_grouped_with(self.member(other));
        let is_taken = (place.is_some()
            && (place != member.state.goal || self.blockers(id).iter().any(is_grouped)))
            || !self.is_place_free(id, member.end().tile);
        let is_near = way.steps_left() <= 6 + self.bound_for(member.state.goal).len() / 4;
        is_near && is_open && is_taken && !member.is_exact()
    }

    /// Notes that `asker` is about to move `id`, if that is on its place or on its way back to it.
    pub(super) fn count_push(&mut self, asker: UnitId, id: UnitId) {
        let row = self.member(asker).state.attempts.pushes.saturating_add(1);
        let member = self.member_mut(id);
        if member.is_done() || member.state.attempts.pushes > 0 {
            member.state.attempts.pushes = member.state.attempts.pushes.max(row);
        }
    }

    /// Whether a unit that has stepped aside should stay there, as more are about to cross its place.
    pub(super) fn lets_traffic_by(&self, id: UnitId) -> bool {
        let member = self.member(id);
        let (attempts, place) = (member.state.attempts, member.end());
        let crosses = |&other: &UnitId| {
            let other = self.member(other);
            let mut lane = other.state.way.remaining().take(CLOSE_BEHIND / 2);
            let is_under_way =
                other.state.attempts.pushes == 0 && other.state.attempts.searches < 2;
            is_under_way
                && !member.is_grouped_with(other)
                && lane.any(|tile| other.planned.at(tile).overlaps(place))
        };
        let around = (0..81).map(|n| place.tile.offset(n % 9 - 4, n / 9 - 4));
        attempts.pushes > 0
            && attempts.is_displaced
            && !member.is_done()
            && attempts.waited < CLOSE_BEHIND as f32 * member.unit.step_time()
            && self.known_occupants(around, id).iter().any(crosses)
    }

    /// Whether a unit has come up against one who stays on its end, or one of its group who has settled.
    pub(super) fn is_end_taken(&self, id: UnitId) -> bool {
        let (member, end) = (self.member(id), self.member(id).end());
        let takes_end = |&other: &UnitId| {
            let other = self.member(other);
            let is_of_group = member.state.place.is_none() && other.state.goal == member.state.goal;
            (other.planned.overlaps(end) && member.cannot_wait_for(other, end.tile))
                || (is_of_group && other.is_done() && other.state.goal.is_some())
        };
        self.blockers(id).iter().any(takes_end)
    }

    /// Whether a unit that rests short of its goal region should look for a place in it. Those who
    /// are still coming go first.
    pub(super) fn may_go_on(&self, id: UnitId) -> bool {
        let member = self.member(id);
        let Some((end, place)) = member.state.goal.zip(member.state.place) else {
            return false;
        };
        let is_coming = |other: &Member| other.is_choosing_within(2 * CLOSE_BEHIND);
        !member.may_end_on(place)
            && member.may_end_on(end)
            && (member.has_choice() || self.is_place_free(id, end))
            && !self.bound_for(Some(end)).any(is_coming)
    }

    /// Whether it has just come to rest, and has yet to try for a better place that is free.
    #[cfg(feature = "_plugin")]
    pub(crate) fn is_about_to_go_on(&self, id: UnitId) -> bool {
        let member = self.member(id);
        member.state.attempts.searches == 0 && member.unit.can_move() && self.may_go_on(id)
    }

    /// Ends a unit's way with `tiles`, and keeps the last for it.
    pub(super) fn settle(&mut self, id: UnitId, tiles: &[Tile]) {
        self.reclaim(id, |Member { state, .. }| {
            state.way.replace(state.way.steps_left(), tiles);
            state.way.stop = None;
            state.place = Some(state.way.end());
            state.attempts.nearest = None;
        });
    }

    /// A settled unit that cannot be passed moves on to the asker's place, and leaves it its own.
    pub(super) fn trade_places(&mut self, id: UnitId, settled: UnitId) -> bool {
        let (member, other) = (self.member(id), self.member(settled));
        let way: Vec<Tile> = member.state.way.remaining().collect();
        let (near, far) = (other.planned.tile, member.state.way.end());
        let is_no_worse = |who: &Member, new, old| {
            who.may_end_on(new) || (member.is_grouped_with(other) && !who.may_end_on(old))
        };
        let is_fair = other.is_done()
            && other.yields_to(member.unit.team)
            && !(member.is_exact() || other.is_exact())
            && other.goal.is_some()
            && other.state.attempts.pushes < MOST_TRADES
            && member.goal.as_ref().is_some_and(|goal| !goal.is_passing)
            && member.unit.terrain.mobility == other.unit.terrain.mobility
            && (way.len() > 1 && way[0] == near)
            && is_no_worse(other, far, near)
            && is_no_worse(member, near, far);
        if is_fair {
            self.member_mut(settled).state.attempts.pushes += 1;
            self.count_push(id, settled);
            self.settle(settled, &way[1..]);
            self.settle(id, &way[..1]);
        }
        is_fair
    }

    /// The way to the nearest tile that a unit would have to itself.
    pub(super) fn way_apart(&self, id: UnitId, budget: &TileBudget) -> Option<Vec<Tile>> {
        let member = self.member(id);
        let start = member.planned;
        let price = |tile, risk: f32| {
            let occupants = self.known_occupants(start.entered(tile), id);
            let yields = |&other: &UnitId| self.member(other).yields_to(member.unit.team);
            let toll = risk.max(0.0) * MOST_RISK;
            occupants.iter().all(yields).then_some(Price::toll(toll))
        };
        let mut search = Nearby::new(&member.unit, start.tile, budget);
        let is_free = |visit: &Visit| {
            self.known_occupants(start.at(visit.tile).tiles(), id)
                .is_empty()
        };
        let found = std::iter::from_fn(|| search.next(price)).find(is_free)?;
        Some(search.tiles_to(&found))
    }
}

impl Member {
    /// Whether it is held up, past all doorways, on its way to a place that is only near its goal.
    pub(super) fn is_held_up(&self) -> bool {
        let is_outside = |place| self.goal.is_some() && !self.is_done() && !self.may_end_on(place);
        self.state.attempts.searches >= 2
            && self.state.place.is_some_and(is_outside)
            && !(self.state.way.remaining()).any(|tile| self.unit.is_narrow(tile))
    }

    pub(super) fn has_choice(&self) -> bool {
        (self.goal.as_ref()).is_some_and(|goal| !goal.region.is_one_tile())
    }

    /// Whether it may take `tile` from a friend whose own order is not met there. It has looked for
    /// a free one first.
    pub(super) fn may_oust(&self, other: &Self, tile: Tile) -> bool {
        let has_settled = other.goal.is_some() && (other.is_done() || other.state.place.is_some());
        (self.state.place.is_some() && self.has_choice() && self.may_end_on(tile))
            && (has_settled && other.yields_to(self.unit.team) && !other.is_exact())
            && !(other.may_end_on(other.end().tile) || self.is_grouped_with(other))
    }

    /// Whether both look for places at the same goal.
    fn is_grouped_with(&self, other: &Self) -> bool {
        let (Some(own), Some(theirs)) = (&self.goal, &other.goal) else {
            return false;
        };
        let has_same_region = !own.region.targets.is_empty() && own.region == theirs.region;
        !(own.is_passing || own.is_exact)
            && (self.state.goal == other.state.goal || has_same_region)
    }

    /// Whether it has no place yet, and at most so many steps to go.
    pub(super) fn is_choosing_within(&self, steps: usize) -> bool {
        self.state.place.is_none()
            && !self.state.attempts.is_stuck
            && (1..=steps).contains(&self.state.way.steps_left())
    }

    /// Whether `other` will keep it from `tile`, for all that this unit can do.
    pub(super) fn cannot_wait_for(&self, other: &Self, tile: Tile) -> bool {
        let is_standing_off = !other.yields_to(self.unit.team)
            && other.state.bookings.is_empty()
            && self.state.attempts.searches > 1;
        let are_stuck =
            other.state.attempts.is_stuck && (self.state.attempts.is_stuck || self.has_choice());
        let is_at_gate = other.gate_ahead().is_some() && self.goal.is_some();
        let stays = other.is_standing() || is_standing_off || are_stuck || is_at_gate;
        stays && !self.may_oust(other, tile)
    }
}
