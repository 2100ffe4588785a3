//! What a unit does when the tile ahead is taken: wait, go round, settle, or ask for room.

use std::cmp::Reverse;

use super::detour::Detour;
use super::give_way::{Draft, Manoeuvre};
use super::member::Member;
use super::nearby::{TILE_WORK, TileBudget};
use super::state::HORIZON;
use super::{Crowd, UnitId};
use crate::grid::map::Tile;
use crate::search::Work;

/// The tiles that a unit's first searches may expand, and how often that is doubled.
const FIRST_TILES: u32 = 384;
const DOUBLINGS: u8 = 3;
/// The tiles for choosing a place, beside four for each unit with the same goal.
const SETTLING_TILES: u32 = 1_024;
/// The work of looking at a unit, and of trying its next step.
const UNIT_WORK: u64 = 1;
const STEP_WORK: u64 = 8;
/// In steps: how long a unit finds no way before it says so, and how long the game may leave a
/// step unfinished before the others stop counting on it.
const PATIENCE: f32 = 6.0;
/// How far a queue is followed to see whether it moves.
const LONGEST_QUEUE: usize = 32;
/// After this many searches a unit that could queue for ever asks for room.
const QUEUEING: u8 = 3;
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

#[derive(Clone, Copy, PartialEq)]
enum Outcome {
    GoesOn,
    Waits,
    /// It waits for a gate, which is no fault of the crowd.
    Queues,
    NoWay,
}

/// What is at the head of the queue that a unit is in.
enum Head {
    /// Something that moves, or that the first in the queue will deal with.
    Moving,
    /// A unit that can step on. These are the units of the queue, from its tail.
    Free(Vec<UnitId>),
    /// The unit itself.
    Circle,
    Stuck(UnitId),
    /// A unit that waits at a shut gate to take this step.
    Gate((Tile, Tile)),
}

impl Crowd {
    /// Lets `seconds` pass, and finds steps for the units that are held up, longest wait first.
    ///
    /// It starts no search once searches have taken more than `budget`. Returns all the work done.
    pub fn update(&mut self, seconds: f32, budget: Work) -> Work {
        let seconds = if seconds > 0.0 { seconds.min(1e6) } else { 0.0 };
        let mut standing = Vec::new();
        let (mut halted, mut spent) = (Vec::new(), 0);
        for id in (0..self.members.len() as u32).map(UnitId) {
            let Some(member) = self.get(id) else { continue };
            if member.state.attempts.steps_to_look == 0
                && !member.is_done()
                && spent <= budget.0 / 2
            {
                spent += self.look_ahead(id);
            }
            let member = self.member(id);
            if !member.state.bookings.is_empty() {
                if self.has_just_halted(id, seconds) {
                    halted.push(id);
                }
            } else if member.unit.can_move()
                && (!member.is_done() || self.must_part(id) || self.may_go_on(id))
            {
                let state = &mut self.member_mut(id).state;
                state.attempts.waited += seconds;
                state.attempts.pause -= seconds;
                standing.push((Reverse(state.attempts.waited.to_bits()), state.rank, id));
            }
        }
        halted.into_iter().for_each(|id| self.cancel(id));
        standing.sort_unstable();
        let upkeep = UNIT_WORK * self.members.len() as u64 + STEP_WORK * standing.len() as u64;
        let mut due = Vec::new();
        for (_, _, id) in standing {
            let attempts = self.member(id).state.attempts;

            if (attempts.is_displaced || !self.book_free_step(id)) && attempts.pause <= 0.0 {
                due.push((attempts.pause, id));
            }
        }
        due.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, id) in due {
            if spent > budget.0 {
                break;
            }
            if self.member(id).state.bookings.is_empty() {
                spent += self.attempt(id);
            }
        }
        Work(upkeep + spent)
    }

    /// Turns off early for a unit that never yields, or into its lane. Returns the work done.
    fn look_ahead(&mut self, id: UnitId) -> u64 {
        let count = FIRST_TILES << DOUBLINGS;
        let tiles = TileBudget::new(count);
        let held_at = self.held_at(id);
        if (held_at.is_some() || self.against_traffic(id).is_some())
            && let Some(detour) = self.detour(id, None, &tiles)
        {
            self.take_detour(id, &detour);
        }
        self.member_mut(id).state.attempts.steps_to_look = if held_at.is_some() { 12 } else { 4 };
        TILE_WORK * u64::from(2 + count - tiles.left())
    }

    fn has_just_halted(&mut self, id: UnitId, seconds: f32) -> bool {
        let member = self.member(id);
        if member.state.attempts.is_halted || !(member.is_moving() || self.has_turn(id)) {
            return false;
        }
        let limit = PATIENCE * member.unit.step_time();
        let attempts = &mut self.member_mut(id).state.attempts;
        // Judged before this update's time is added, so that one long frame halts nobody.
        attempts.is_halted = attempts.waited > limit;
        attempts.waited += seconds;
        attempts.is_halted
    }

    /// Whether it stands on a tile with another who has the better right to it.
    fn must_part(&self, id: UnitId) -> bool {
        let member = self.member(id);
        let right = |one: &Member| (one.is_done(), Reverse(one.state.rank));
        let stays = |&other: &UnitId| {
            let other = self.member(other);
            other.unit.holds_ground
                || other.is_halted()
                || other.state.attempts.searches > QUEUEING
                || right(other) > right(member)
        };
        !member.unit.holds_ground && self.occupants(member.planned.tiles(), id).iter().any(stays)
    }

    /// Returns the work done.
    fn attempt(&mut self, id: UnitId) -> u64 {
        if self.lets_traffic_by(id) {
            let member = self.member_mut(id);
            member.state.attempts.pause = 0.5 * member.unit.step_time();
            return 8 * TILE_WORK;
        }
        let searches = self.member(id).state.attempts.searches;
        let mut count = FIRST_TILES << searches.min(DOUBLINGS);
        let member = self.member(id);
        let settles = if member.is_done() {
            self.may_go_on(id)
        } else {
            self.is_nearing_group(id) || self.is_end_taken(id)
        };
        if settles {
            count += SETTLING_TILES + 4 * self.bound_for(member.state.goal).len() as u32;
        }
        let tiles = TileBudget::new(count);
        let outcome = self.find_step(id, settles, &tiles);
        let member = self.member_mut(id);
        let slowest = if member.is_done() { 24 } else { 8 };
        let (step_time, attempts) = (member.unit.step_time(), &mut member.state.attempts);
        if outcome == Outcome::Queues {
            attempts.waited = 0.0;
            attempts.searches = 0;
            attempts.is_stuck = false;
            attempts.pause = step_time;
        } else if outcome != Outcome::GoesOn {
            attempts.searches = searches.saturating_add(1);
            // With no step to take, it cannot show that the game would move it again.
            attempts.is_halted &= searches < QUEUEING;
            attempts.pause = step_time * 0.5 * f32::from(attempts.searches.min(slowest));
            attempts.is_stuck = outcome == Outcome::NoWay
                && searches >= DOUBLINGS
                && attempts.waited >= PATIENCE * step_time;
        }
        let mut spent = 4 + count - tiles.left();
        if self.member(id).state.attempts.is_stuck && self.is_shut_out(id) {
            let tiles = TileBudget::new(SETTLING_TILES);
            if let Some(way) = self.way_to_place(id, &tiles) {
                self.settle(id, &way);
                self.member_mut(id).state.attempts.is_stuck = false;
            }
            spent += SETTLING_TILES - tiles.left();
        }
        TILE_WORK * u64::from(spent)
    }

    fn find_step(&mut self, id: UnitId, settles: bool, tiles: &TileBudget) -> Outcome {
        let was_displaced = std::mem::take(&mut self.member_mut(id).state.attempts.is_displaced);
        if !was_displaced && !settles && self.move_up(id) {
            return Outcome::GoesOn;
        }
        let member = self.member(id);
        if self.must_part(id) && member.is_done() {
            let Some(way) = self.way_apart(id, tiles) else {
                return Outcome::NoWay;
            };
            self.settle(id, &way);
        } else if self.must_part(id)
            && let Some(manoeuvre) = Draft::new(self, id, tiles).part()
        {
            self.commit(id, &manoeuvre);
        } else if settles && let Some(way) = self.way_to_place(id, tiles) {
            let is_in = member.may_end_on(*way.last().unwrap_or(&member.planned.tile));
            // Those round it may be about to move on and leave room.
            if !is_in
                && (member.is_done() || (way.is_empty() && member.state.attempts.searches < 2))
            {
                return Outcome::Waits;
            }
            self.settle(id, &way);
        } else if member.is_done() {
            return Outcome::Waits;
        } else if self.is_queueing_for_gate(id) {
            return Outcome::Queues;
        } else if let Some(detour) = self.detour(id, None, tiles) {
            self.take_detour(id, &detour);
        } else if self.window(id).1 && !self.book_free_step(id) {
            return Outcome::NoWay;
        }
        let member = self.member(id);
        if member.is_done() || !member.state.bookings.is_empty() || self.move_up(id) {
            return Outcome::GoesOn;
        }
        self.get_past(id, tiles)
    }

    /// Whether a unit waits at a shut gate, or behind others who wait at the one that it needs.
    fn is_queueing_for_gate(&self, id: UnitId) -> bool {
        let member = self.member(id);
        let lane = || member.state.way.steps().take(HORIZON);
        let needs = |gate| member.unit.leave != Some(gate) && lane().any(|step| step == gate);
        member.gate_ahead().is_some()
            || matches!(self.head_of_queue(id), Head::Gate(gate) if needs(gate))
    }

    fn take_detour(&mut self, id: UnitId, detour: &Detour) {
        let now = self.last_turn;
        let state = &mut self.member_mut(id).state;
        state.way.replace(detour.replaced, &detour.tiles);
        if detour.tiles.len() > detour.replaced {
            state.suffer_setback(now);
        }
    }

    /// Books a step for each unit of a queue whose head is free.
    fn move_up(&mut self, id: UnitId) -> bool {
        let Head::Free(queue) = self.head_of_queue(id) else {
            return false;
        };
        queue.into_iter().rev().all(|id| self.book_free_step(id))
    }

    fn head_of_queue(&self, id: UnitId) -> Head {
        let mut queue = vec![id];
        let mut last = id;
        while let Some(&next) = self.blockers(last).first() {
            let member = self.member(next);
            let attempts = member.state.attempts;
            if next == id {
                return Head::Circle;
            } else if let Some(gate) = member.gate_ahead() {
                return Head::Gate(gate);
            } else if attempts.is_stuck {
                return Head::Stuck(next);
            } else if !member.state.bookings.is_empty()
                || member.is_done()
                || attempts.is_displaced
                || queue.len() == LONGEST_QUEUE
                || queue.contains(&next)
            {
                return Head::Moving;
            }
            queue.push(next);
            last = next;
        }
        Head::Free(queue)
    }

    /// Deals with the units on the next tile, which no cheap detour avoids.
    fn get_past(&mut self, id: UnitId, tiles: &TileBudget) -> Outcome {
        let member = self.member(id);
        if self.is_queueing_for_gate(id) {
            return Outcome::Queues;
        }
        let Some(&blocker) = self.blockers(id).first() else {
            let can_step = |next| member.can_step(member.planned.tile, next);
            let is_open = member.state.way.first().is_some_and(can_step);
            return if is_open {
                Outcome::Waits
            } else {
                Outcome::NoWay
            };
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
                Head::Moving | Head::Free(_) if !is_starved => return Outcome::Waits,
                Head::Moving | Head::Free(_) => can_wait = true,
                _ => {}
            }
        }
        let mut draft = Draft::new(self, id, tiles);
        let manoeuvre = self.best_manoeuvre(&mut draft, [id, blocker], is_head_on, tiles);
        let is_outranked = draft.is_outranked();
        let cost = manoeuvre.as_ref().map_or(f32::INFINITY, |found| found.cost);
        let attempts = member.state.attempts;
        let has_given_way = attempts.pushes > 0 || attempts.setbacks > 0;
        let is_outside = member.goal.is_some() && !member.may_end_on(member.end().tile);
        let most_pushes = if is_outside {
            MOST_PUSHES_OUTSIDE
        } else {
            MOST_PUSHES
        };
        let insists = manoeuvre.is_some() && attempts.right_of_way.is_some();
        if (cost > if has_given_way { CHEAP } else { DEAREST } && self.trade_places(id, blocker))
            || (cost > DEAR && !insists && self.go_round(id, blocker, cost, tiles))
        {
            return Outcome::GoesOn;
        }
        if attempts.pushes >= most_pushes {
            self.settle(id, &[]);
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
        let cheaper = passing
            .into_iter()
            .chain(yielding)
            .min_by(|a, b| a.cost.total_cmp(&b.cost));
        if cheaper.is_none() && other.yields_to(member.unit.team) && !other.outranks(member) {
            return draft.swap(blocker);
        }
        cheaper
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

    fn commit(&mut self, asker: UnitId, manoeuvre: &Manoeuvre) {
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
