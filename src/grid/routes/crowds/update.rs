//! What a unit does when the tile ahead is taken: wait, go round, settle, or ask for room.

use super::detour::Detour;
use super::give_way::{Draft, Manoeuvre};
use super::nearby::{Allowance, TILE_WORK};
use super::way::HORIZON;
use super::{Crowd, UnitId};
use crate::search::Work;

/// The tiles that a unit's first searches may expand, and how often that is doubled.
const FIRST_ALLOWANCE: u32 = 384;
const DOUBLINGS: u8 = 3;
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

#[derive(Clone, Copy, PartialEq)]
enum Outcome {
    GoesOn,
    Waits,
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
}

impl Crowd {
    /// Lets `seconds` pass, and finds steps for the units that are held up, longest wait first.
    ///
    /// It starts no search once searches have taken more than `budget`. Returns all the work done.
    pub fn update(&mut self, seconds: f32, budget: Work) -> Work {
        let seconds = if seconds > 0.0 { seconds.min(1e6) } else { 0.0 };
        let mut standing = Vec::new();
        let mut halted = Vec::new();
        for id in (0..self.members.len() as u32).map(UnitId) {
            let Some(member) = self.get(id) else { continue };
            if !member.state.bookings.is_empty() {
                if self.has_just_halted(id, seconds) {
                    halted.push(id);
                }
            } else if member.unit.can_move() && (!member.is_done() || self.must_spread(id)) {
                let state = &mut self.member_mut(id).state;
                state.effort.waited += seconds;
                state.effort.pause -= seconds;
                standing.push((
                    std::cmp::Reverse(state.effort.waited.to_bits()),
                    state.rank,
                    id,
                ));
            }
        }
        halted.into_iter().for_each(|id| self.cancel(id));
        standing.sort_unstable();
        let upkeep = UNIT_WORK * self.members.len() as u64 + STEP_WORK * standing.len() as u64;
        let mut due = Vec::new();
        for (_, _, id) in standing {
            let effort = self.member(id).state.effort;
            if (effort.is_displaced || !self.book_free_step(id)) && effort.pause <= 0.0 {
                due.push((effort.pause, id));
            }
        }
        due.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut spent = 0;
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

    fn has_just_halted(&mut self, id: UnitId, seconds: f32) -> bool {
        let member = self.member(id);
        if member.state.effort.is_halted || !(member.is_moving() || self.has_turn(id)) {
            return false;
        }
        let limit = PATIENCE * member.unit.step_time();
        let effort = &mut self.member_mut(id).state.effort;
        // Judged before this update's time is added, so that one long frame halts nobody.
        effort.is_halted = effort.waited > limit;
        effort.waited += seconds;
        effort.is_halted
    }

    /// Whether it rests on a tile with another who has the better right to it.
    fn must_spread(&self, id: UnitId) -> bool {
        let member = self.member(id);
        !member.unit.holds_ground
            && self
                .occupants(member.planned.tiles(), id)
                .iter()
                .any(|&other| {
                    let other = self.member(other);
                    other.unit.holds_ground
                        || other.is_halted()
                        || other.state.effort.searches > QUEUEING
                        || (other.is_done() && other.state.rank < member.state.rank)
                })
    }

    /// Returns the work done.
    fn attempt(&mut self, id: UnitId) -> u64 {
        let searches = self.member(id).state.effort.searches;
        let tiles = FIRST_ALLOWANCE << searches.min(DOUBLINGS);
        let allowance = Allowance::new(tiles);
        let outcome = self.find_step(id, &allowance);
        let member = self.member_mut(id);
        let (step_time, effort) = (member.unit.step_time(), &mut member.state.effort);
        if outcome != Outcome::GoesOn {
            effort.searches = searches.saturating_add(1);
            // With no step to take, it cannot show that the game would move it again.
            effort.is_halted &= searches < QUEUEING;
            effort.pause = step_time * 0.5 * f32::from(effort.searches.min(8));
            effort.is_stuck = outcome == Outcome::NoWay
                && searches >= DOUBLINGS
                && effort.waited >= PATIENCE * step_time;
        }
        TILE_WORK * u64::from(4 + tiles - allowance.left())
    }

    fn find_step(&mut self, id: UnitId, allowance: &Allowance) -> Outcome {
        let effort = &mut self.member_mut(id).state.effort;
        let was_displaced = std::mem::take(&mut effort.is_displaced);
        if !was_displaced && self.move_up(id) {
            return Outcome::GoesOn;
        }
        if self.member(id).is_done() {
            let Some(tiles) = self.free_place(id, allowance) else {
                return Outcome::NoWay;
            };
            self.member_mut(id).state.way.replace(0, &tiles);
        } else if self.is_goal_taken(id)
            && let Some(tiles) = self.resting_place(id, allowance)
        {
            // Those round it may be about to move on and leave room.
            if tiles.is_empty() && self.member(id).state.effort.searches < 2 {
                return Outcome::Waits;
            }
            let way = &mut self.member_mut(id).state.way;
            way.replace(way.len(), &tiles);
            way.stop = None;
        } else if let Some(detour) = self.detour(id, None, allowance) {
            self.take_detour(id, &detour);
        } else if self.window(id).1 && !self.book_free_step(id) {
            return Outcome::NoWay;
        }
        let member = self.member(id);
        if member.is_done() || !member.state.bookings.is_empty() || self.move_up(id) {
            return Outcome::GoesOn;
        }
        self.get_past(id, allowance)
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
            let effort = member.state.effort;
            if next == id {
                return Head::Circle;
            } else if effort.is_stuck {
                return Head::Stuck(next);
            } else if !member.state.bookings.is_empty()
                || member.is_done()
                || effort.is_displaced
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
    fn get_past(&mut self, id: UnitId, allowance: &Allowance) -> Outcome {
        let member = self.member(id);
        let Some(&blocker) = self.blockers(id).first() else {
            let can_step = |next| member.unit.can_step(member.planned.tile, next);
            let is_open = member.state.way.first().is_some_and(can_step);
            return if is_open {
                Outcome::Waits
            } else {
                Outcome::NoWay
            };
        };
        let other = self.member(blocker);
        let is_head_on = self.blockers(blocker).contains(&id);
        if member.is_halted() || other.state.bookings.len() > 2 {
            return Outcome::Waits;
        }
        if !is_head_on && !other.is_done() && !other.is_halted() {
            // A wide unit needs several tiles free at once, and a right of way is of no use in a queue.
            let is_starved = (!member.planned.is_one_tile() || member.outranks(other))
                && member.state.effort.searches > QUEUEING;
            match self.head_of_queue(id) {
                Head::Stuck(first) if self.shares_obstacle(id, first) => return Outcome::NoWay,
                Head::Moving | Head::Free(_) if !is_starved => return Outcome::Waits,
                _ => {}
            }
        }
        let mut draft = Draft::new(self, id, allowance);
        let manoeuvre = self.best_manoeuvre(&mut draft, [id, blocker], is_head_on, allowance);
        let is_outranked = draft.is_outranked();
        let cost = manoeuvre.as_ref().map_or(f32::INFINITY, |found| found.cost);
        let insists = manoeuvre.is_some() && self.member(id).state.effort.right_of_way.is_some();
        if cost > DEAR && !insists && self.go_round(id, blocker, cost, allowance) {
            return Outcome::GoesOn;
        }
        if let Some(manoeuvre) = manoeuvre {
            self.commit(&manoeuvre);
            return Outcome::GoesOn;
        }
        if is_outranked {
            return Outcome::Waits;
        }
        self.overrun(id, allowance)
    }

    fn shares_obstacle(&self, id: UnitId, stuck: UnitId) -> bool {
        let (member, stuck) = (self.member(id), self.member(stuck));
        stuck.state.way.first().is_some_and(|next| {
            let mut lane = member.state.way.tiles().take(HORIZON);
            next != member.planned.tile && lane.any(|tile| tile == next)
        })
    }

    fn best_manoeuvre(
        &self,
        draft: &mut Draft,
        [id, blocker]: [UnitId; 2],
        is_head_on: bool,
        allowance: &Allowance,
    ) -> Option<Manoeuvre> {
        let (member, other) = (self.member(id), self.member(blocker));
        let passing = draft.pass();
        let may_yield =
            member.yields_to(other.unit.team) && !other.is_halted() && !member.outranks(other);
        let is_cheap = passing.as_ref().is_some_and(|found| found.cost <= CHEAP);
        let yielding = (is_head_on && may_yield && !is_cheap)
            .then(|| Draft::new(self, blocker, allowance).pass())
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
    fn go_round(&mut self, id: UnitId, blocker: UnitId, toll: f32, allowance: &Allowance) -> bool {
        let (own, other) = (self.member(id).planned, self.member(blocker).planned);
        let detour = self
            .detour(id, Some((blocker, toll)), allowance)
            .filter(|detour| {
                let is_free = |&first| self.occupants(own.entered(first), id).is_empty();
                detour.tiles.first().is_some_and(is_free)
                    && detour
                        .tiles
                        .iter()
                        .all(|&tile| !own.at(tile).overlaps(other))
            });
        detour.is_some_and(|detour| {
            self.take_detour(id, &detour);
            self.book_free_step(id)
        })
    }

    /// The last resort: pushes the others past its own goal, in case they can swap on that side.
    fn overrun(&mut self, id: UnitId, allowance: &Allowance) -> Outcome {
        let effort = self.member(id).state.effort;
        if effort.is_overrun || effort.searches < DOUBLINGS {
            return Outcome::NoWay;
        }
        let Some(manoeuvre) = Draft::new(self, id, allowance).overrunning().pass() else {
            return Outcome::NoWay;
        };
        self.commit(&manoeuvre);
        for &other in &manoeuvre.displaced {
            self.member_mut(other).state.effort.is_overrun = true;
        }
        Outcome::GoesOn
    }

    fn commit(&mut self, manoeuvre: &Manoeuvre) {
        for &id in &manoeuvre.displaced {
            let member = self.member_mut(id);
            let left = member.state.way.len() as u32;
            member.state.effort.nearest.get_or_insert(left);
        }
        for &(id, to) in &manoeuvre.steps {
            self.book(id, to);
        }
        let now = self.last_turn;
        for &id in &manoeuvre.displaced {
            let state = &mut self.member_mut(id).state;
            state.suffer_setback(now);
            state.effort.is_displaced = true;
        }
    }
}
