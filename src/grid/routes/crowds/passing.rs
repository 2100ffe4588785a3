//! How a unit gets past another that no cheap detour avoids.

use super::give_way::{Draft, Manoeuvre};
use super::nearby::TileBudget;
use super::state::HORIZON;
use super::update::{DOUBLINGS, Head, Outcome, QUEUEING};
use super::{Crowd, UnitId};
use crate::grid::map::Tile;

/// A manoeuvre that costs no more than this is taken without looking for a better.
const CHEAP: f32 = 1.5;
/// One that costs more than this is weighed against going round.
const DEAR: f32 = 4.0;
/// One that costs more than this is not tried on a unit that could trade places instead.
const DEAREST: f32 = 12.0;
/// A row of units that push each other off their places ends with one that stays where it is: at this
/// length if its place satisfied its order, and at this if not. So every crowd comes to rest.
const MOST_PUSHES: u8 = 16;
const MOST_PUSHES_OUTSIDE: u8 = 4;

impl Crowd {
    pub(super) fn get_past(&mut self, id: UnitId, tiles: &TileBudget) -> Outcome {
        let member = self.member(id);
        if self.is_queueing_for_gate(id) {
            return Outcome::Queues;
        }
        let Some(&blocker) = self.blockers(id).first() else {
            let can_step = |next| member.can_step(member.planned.tile, next);
            let next = member.state.way.first().filter(|&next| can_step(next));
            return next.map_or(Outcome::NoWay, |_| Outcome::Waits);
        };
        let other = self.member(blocker);
        let is_head_on = self.blockers(blocker).contains(&id) && other.gate_ahead().is_none();
        if member.is_halted() || other.state.bookings.len() > 2 {
            return Outcome::Waits;
        }
        let mut can_wait = false;
        if !is_head_on && !other.is_standing() {
            // A wide unit needs several tiles free at once, and a right of way is of no use in a queue.
            let is_starved = (!member.planned.is_one_tile() || member.outranks(other))
                && member.state.attempts.searches > QUEUEING;
            match self.head_of_queue(id) {
                Head::Stuck(first) if self.shares_obstacle(id, first) => return Outcome::NoWay,
                Head::Moving | Head::Starting | Head::Free(_) if !is_starved => {
                    return Outcome::Waits;
                }
                Head::Moving | Head::Free(_) => can_wait = true,
                _ => {}
            }
        }
        let mut draft = Draft::new(self, id, tiles);
        let manoeuvre = self.best_manoeuvre(&mut draft, [id, blocker], is_head_on, tiles);
        let is_outranked = draft.is_outranked.get();
        let cost = manoeuvre.as_ref().map_or(f32::INFINITY, |found| found.cost);
        let attempts = member.state.attempts;
        let has_given_way = attempts.pushes > 0 || attempts.setbacks > 0;
        let is_outside = member.goal.is_some() && !member.may_end_on(member.end().tile);
        if attempts.pushes >= MOST_PUSHES || (is_outside && attempts.pushes >= MOST_PUSHES_OUTSIDE)
        {
            self.settle(id, &[]);
            return Outcome::GoesOn;
        }
        let insists = manoeuvre.is_some() && attempts.right_of_way.is_some();
        if (cost > if has_given_way { CHEAP } else { DEAREST } && self.trade_places(id, blocker))
            || (cost > DEAR && !insists && self.go_round(id, blocker, cost, tiles))
        {
            return Outcome::GoesOn;
        }
        if let Some(manoeuvre) = manoeuvre {
            self.commit(id, &manoeuvre);
            return Outcome::GoesOn;
        }
        if is_outranked || can_wait {
            return Outcome::Waits;
        }
        self.overrun(id, tiles)
    }

    fn shares_obstacle(&self, id: UnitId, stuck: UnitId) -> bool {
        let (member, stuck) = (self.member(id), self.member(stuck));
        stuck.state.way.first().is_some_and(|next| {
            let mut lane = member.state.way.ahead().take(HORIZON);
            next != member.planned.tile && lane.any(|tile| tile == next)
        })
    }

    fn best_manoeuvre(
        &self,
        draft: &mut Draft,
        [id, blocker]: [UnitId; 2],
        is_head_on: bool,
        tiles: &TileBudget,
    ) -> Option<Manoeuvre> {
        let (member, other) = (self.member(id), self.member(blocker));
        let passing = draft.pass();
        let may_yield =
            member.yields_to(other.unit.team) && !other.is_halted() && !member.outranks(other);
        let is_cheap = passing.as_ref().is_some_and(|found| found.cost <= CHEAP);
        let yielding = (is_head_on && may_yield && !is_cheap)
            .then(|| Draft::new(self, blocker, tiles).pass())
            .flatten();
        let mut all = Vec::from_iter(passing.into_iter().chain(yielding));
        let may_swap = other.yields_to(member.unit.team) && !other.outranks(member);
        if may_swap && all.iter().all(|found| found.is_risky) {
            all.extend(draft.swap(blocker));
        }
        all.into_iter().min_by(|a, b| a.cost.total_cmp(&b.cost))
    }

    /// Takes a detour that costs less than `toll` and keeps clear of `blocker`.
    fn go_round(&mut self, id: UnitId, blocker: UnitId, toll: f32, tiles: &TileBudget) -> bool {
        let (own, other) = (self.member(id).planned, self.member(blocker).planned);
        let is_free = |&first: &Tile| self.occupants(own.entered(first), id).is_empty();
        let is_clear = |&tile: &Tile| !own.at(tile).overlaps(other);
        let is_usable = |way: &[Tile]| way.first().is_some_and(is_free) && way.iter().all(is_clear);
        let detour = self.detour(id, Some((blocker, toll)), tiles);
        let detour = detour.filter(|detour| is_usable(&detour.tiles));
        detour.is_some_and(|detour| {
            self.take_detour(id, &detour);
            self.book_free_step(id)
        })
    }

    /// The last resort: pushes the others past its own goal, in case they can swap on that side.
    fn overrun(&mut self, id: UnitId, tiles: &TileBudget) -> Outcome {
        let attempts = self.member(id).state.attempts;
        if attempts.is_overrun || attempts.searches < DOUBLINGS {
            return Outcome::NoWay;
        }
        let Some(manoeuvre) = Draft::new(self, id, tiles).overrunning().pass() else {
            return Outcome::NoWay;
        };
        self.commit(id, &manoeuvre);
        for &other in &manoeuvre.displaced {
            self.member_mut(other).state.attempts.is_overrun = true;
        }
        Outcome::GoesOn
    }

    pub(super) fn commit(&mut self, asker: UnitId, manoeuvre: &Manoeuvre) {
        for &id in &manoeuvre.displaced {
            self.count_push(asker, id);
            if self.member(id).is_done() {
                self.settle(id, &[]);
            }
            let member = self.member_mut(id);
            let left = member.state.way.steps_left() as u32;
            member.state.attempts.nearest.get_or_insert(left);
        }
        for &(id, to) in &manoeuvre.steps {
            self.book(id, to);
        }
        let now = self.last_turn;
        for &id in &manoeuvre.displaced {
            let state = &mut self.member_mut(id).state;
            state.suffer_setback(now);
            state.attempts.is_displaced = true;
        }
    }
}
