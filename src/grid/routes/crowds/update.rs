//! What a unit does when the tile ahead is taken: wait, go round, settle, or ask for room.

use std::cmp::Reverse;

use super::detour::Detour;
use super::give_way::Draft;
use super::member::Member;
use super::nearby::{TILE_WORK, TileBudget};
use super::state::HORIZON;
use super::{Crowd, UnitId};
use crate::grid::map::Tile;
use crate::search::Work;

/// The tiles that a unit's first searches may expand, and how often that is doubled.
const FIRST_TILES: u32 = 384;
pub(super) const DOUBLINGS: u8 = 3;
/// The tiles for choosing a place, beside four for each unit with the same goal.
const SETTLING_TILES: u32 = 1_024;
/// The work of looking at a unit, and of trying its next step.
const UNIT_WORK: u64 = 1;
const STEP_WORK: u64 = 8;
/// In steps: how long a unit finds no way before it says so, and how long the game may leave a
/// step unfinished before the others stop counting on it.
const PATIENCE: f32 = 6.0;
/// A unit looks along its way once in so many steps.
const LOOK_STEPS: u8 = 4;
/// After so many setbacks it keeps to a detour, even if the cause has gone.
const MOST_TURNS: u16 = 3;
/// How far a queue is followed to see whether it moves.
const LONGEST_QUEUE: usize = 32;
/// After this many searches a unit that could queue for ever asks for room.
pub(super) const QUEUEING: u8 = 3;
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Outcome {
    GoesOn,
    Waits,
    /// It waits for a gate, which is no fault of the crowd.
    Queues,
    NoWay,
}

/// What is at the head of the queue that a unit is in.
pub(super) enum Head {
    /// Something that moves, or that the first in the queue will deal with.
    Moving,
    /// A unit that can step on. These are the units of the queue, from its tail.
    Free(Vec<UnitId>),
    /// A unit that has an order, but no route yet.
    Starting,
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
        let (mut halted, mut looking, mut spent) = (Vec::new(), Vec::new(), 0);
        for id in (0..self.members.len() as u32).map(UnitId) {
            let Some(member) = self.get(id) else { continue };
            if member.state.attempts.steps_to_look == 0 && !member.is_done() {
                looking.push((member.state.rank, id));
            }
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
        looking.sort_unstable();
        for (_, id) in looking {
            if spent <= budget.0 / 2 {
                spent += self.look_ahead(id);
            }
        }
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

    /// Turns off early for a unit that never yields, back when that has gone, or into its lane.
    /// Returns the work done.
    fn look_ahead(&mut self, id: UnitId) -> u64 {
        let count = FIRST_TILES << DOUBLINGS;
        let (tiles, attempts) = (TileBudget::new(count), self.member(id).state.attempts);
        let held = attempts.held_tile.map(Tile::from);
        // Losing sight of the one that it goes round is no reason to turn back, now or later.
        let is_lost =
            self.occupants(held.into_iter(), id) != self.known_occupants(held.into_iter(), id);
        let is_free_again = !is_lost && held.is_some_and(|tile| !self.is_held(id, tile));
        let is_due = (is_free_again && attempts.setbacks < MOST_TURNS)
            || self.held_at(id).is_some()
            || self.against_traffic(id).is_some();
        let detour = is_due.then(|| self.detour(id, None, &tiles)).flatten();
        let attempts = &mut self.member_mut(id).state.attempts;
        attempts.held_tile.take_if(|_| is_free_again);
        attempts.setbacks = attempts.setbacks.max(u16::from(is_lost) * MOST_TURNS);
        if let Some(detour) = &detour {
            self.take_detour(id, detour);
        }
        let attempts = &mut self.member_mut(id).state.attempts;
        attempts.steps_to_look = match attempts.held_tile {
            _ if is_due && detour.is_none() => 3 * LOOK_STEPS,
            Some(_) => 1,
            None => LOOK_STEPS,
        };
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
        let member = self.member(id);
        let settles = if member.is_done() {
            self.may_go_on(id)
        } else {
            self.is_nearing_group(id) || self.is_end_taken(id) || member.is_held_up()
        };
        let settling = SETTLING_TILES + 4 * self.bound_for(member.state.goal).len() as u32;
        let count = (FIRST_TILES << searches.min(DOUBLINGS)) + if settles { settling } else { 0 };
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
            let tiles = TileBudget::new(settling);
            if let Some(way) = self.way_to_place(id, &tiles) {
                self.settle(id, &way);
                self.member_mut(id).state.attempts.is_stuck = false;
            }
            spent += settling - tiles.left();
        }
        TILE_WORK * u64::from(spent)
    }

    fn find_step(&mut self, id: UnitId, settles: bool, tiles: &TileBudget) -> Outcome {
        let was_displaced = std::mem::take(&mut self.member_mut(id).state.attempts.is_displaced);
        if !was_displaced && !settles && self.move_up(id) {
            return Outcome::GoesOn;
        }
        let (member, must_part) = (self.member(id), self.must_part(id));
        if !must_part && matches!(self.head_of_queue(id), Head::Starting) {
            self.member_mut(id).state.attempts.is_displaced = was_displaced;
            return Outcome::Waits;
        } else if must_part && member.is_done() {
            let Some(way) = self.way_apart(id, tiles) else {
                return Outcome::NoWay;
            };
            self.settle(id, &way);
        } else if must_part && let Some(manoeuvre) = Draft::new(self, id, tiles).part() {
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

    /// Whether a unit waits at a shut gate, or behind others who wait at the one that it needs. An
    /// idle one waits for the queue on its post.
    pub(super) fn is_queueing_for_gate(&self, id: UnitId) -> bool {
        let member = self.member(id);
        let lane = || member.state.way.steps().take(HORIZON);
        let needs = |gate| member.unit.leave != Some(gate) && lane().any(|step| step == gate);
        let is_by_post = member.goal.is_none() && member.state.way.steps_left() == 1;
        member.gate_ahead().is_some()
            || matches!(self.head_of_queue(id), Head::Gate(gate) if is_by_post || needs(gate))
    }

    pub(super) fn take_detour(&mut self, id: UnitId, detour: &Detour) {
        let (now, held_at) = (self.last_turn, self.held_at(id));
        let state = &mut self.member_mut(id).state;
        let held = held_at.and_then(|place| state.way.ahead().nth(place));
        state.attempts.held_tile = state.attempts.held_tile.or(held.map(Into::into));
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

    pub(super) fn head_of_queue(&self, id: UnitId) -> Head {
        let mut queue = vec![id];
        let mut last = id;
        while let Some(&next) = self.blockers(last).first() {
            let member = self.member(next);
            let attempts = member.state.attempts;
            if next == id {
                return Head::Circle;
            } else if let Some(gate) = member.gate_ahead() {
                return Head::Gate(gate);
            } else if member.unit.awaits_route
                && member.is_done()
                && self.member(id).state.attempts.searches < 2
            {
                return Head::Starting;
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
}
