//! One guess at where an enemy is and what it is doing.
//!
//! A guess searches for no path. It walks in legs: to a random place if the way there is
//! plain, as a game's roamers do, or else in a direction in which it can go far, which takes it
//! through doors and along corridors.

use serde::{Deserialize, Serialize};

use super::motion::{Motion, offset_between};
use super::saved;
use crate::grid::map::Tile;
use crate::split_mix::SplitMix;

/// How many columns or rows away a roamer picks its goals, and how many it tries.
const ROAMING_RANGE: i32 = 40;
const GOALS: usize = 3;
/// The most columns or rows in a leg that has no goal.
const LEG: i32 = 12;
/// How many directions are tried for each leg.
const TRIES: usize = 5;
/// A hunter or a patrol looks round again after this many steps.
const SHORT_LEG: u32 = 4;
/// From how far a hunter comes for a watcher.
pub(super) const HUNTING_RANGE: f64 = 12.0;
/// The chance of a pause after a leg, and the longest one, in steps.
const PAUSE_CHANCE: f64 = 0.4;
const LONGEST_PAUSE: f64 = 10.0;
/// The chance that a camper leaves at each step.
const WAKING_CHANCE: f64 = 0.002;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Habit {
    Camp,
    Roam,
    /// Roams, and goes for a watcher that it sees.
    Hunt,
    /// Makes for the waypoint with this number.
    Patrol(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Particle {
    #[serde(with = "saved")]
    pub at: Tile,
    pub habit: Habit,
    /// Columns and rows from here to the end of its leg.
    leg: [i8; 2],
    /// The direction of its last leg.
    heading: [i8; 2],
    /// The steps that pass before it next moves.
    pub wait: f32,
}

/// What particles react to.
#[derive(Clone, Copy)]
pub(super) struct GuessWorld<'a> {
    pub motion: Motion<'a>,
    /// Those that a hunter might go for.
    pub watchers: &'a [Tile],
    pub patrol: &'a [Tile],
}

pub(super) fn below(random: &mut SplitMix, count: usize) -> usize {
    (((random.next() >> 32) * count as u64) >> 32) as usize
}

/// From `-reach` to `reach`.
pub(super) fn spread(random: &mut SplitMix, reach: i32) -> i32 {
    below(random, 2 * reach as usize + 1) as i32 - reach
}

fn short(offset: [i32; 2]) -> [i8; 2] {
    offset.map(|axis| axis.clamp(-100, 100) as i8)
}

impl Particle {
    pub fn new(at: Tile, habit: Habit) -> Self {
        Self {
            at,
            habit,
            leg: [0; 2],
            heading: [0; 2],
            wait: 0.0,
        }
    }

    /// Sends it on roughly along `velocity`, in tiles a step.
    pub fn keep_going(&mut self, velocity: [f32; 2], random: &mut SplitMix) {
        let length = 1.0 + (f64::from(2 * LEG) * random.fraction()) as f32;
        let veer = 1 + length as i32 / 4;
        self.leg = short(velocity.map(|axis| (axis * length) as i32 + spread(random, veer)));
        self.heading = self.leg;
    }

    pub fn pause(&mut self, random: &mut SplitMix) {
        self.wait += (LONGEST_PAUSE * random.fraction()) as f32;
    }

    /// Lets the time pass in which the enemy can walk one tile.
    pub fn step(&mut self, around: &GuessWorld, random: &mut SplitMix) {
        if self.habit == Habit::Camp {
            if random.fraction() < WAKING_CHANCE {
                self.habit = Habit::Roam;
            }
            return;
        }
        self.wait -= 1.0;
        if self.wait >= 0.0 {
            return;
        }
        let motion = &around.motion;
        let quarry = self.quarry(around);
        if let Some(quarry) = quarry {
            self.aim_at(quarry);
        }
        if self.follow_leg(motion) || self.take_link(around, random) {
            return;
        }
        if quarry.is_none() && self.heading != [0; 2] && random.fraction() < PAUSE_CHANCE {
            self.pause(random);
        }
        match self.waypoint(around) {
            _ if quarry == Some(self.at) => {}
            Some(waypoint) => self.choose_leg_to(waypoint, motion, random),
            None => self.choose_leg(motion, random),
        }
        if self.wait < 0.0 && !self.follow_leg(motion) {
            self.wait += 1.0;
        }
    }

    /// The watcher that it chases.
    pub fn quarry(&self, around: &GuessWorld) -> Option<Tile> {
        let grid = around.motion.rule.grid;
        let is_seen = |&watcher: &Tile| {
            grid.shape().topology().distance(self.at, watcher) <= HUNTING_RANGE
                && grid.is_in_sight(self.at, watcher)
        };
        let is_hunter = self.habit == Habit::Hunt;
        is_hunter.then(|| around.watchers.iter().copied().find(is_seen))?
    }

    fn aim_at(&mut self, end: Tile) {
        self.leg = short(offset_between(self.at, end));
        self.heading = self.leg;
    }

    fn follow_leg(&mut self, motion: &Motion) -> bool {
        let end = self.at.offset(self.leg[0].into(), self.leg[1].into());
        let Some(next) = motion.step_towards(self.at, end) else {
            return false;
        };
        self.wait += motion.rule.topology().walk_length(self.at, next);
        self.at = next;
        self.leg = short(offset_between(next, end));
        true
    }

    /// At the end of a leg, it may take a link that starts there.
    fn take_link(&mut self, around: &GuessWorld, random: &mut SplitMix) -> bool {
        let jumps = around.motion.jumps.between(self.at, self.at);
        if jumps.is_empty() || random.fraction() < 0.25 {
            return false;
        }
        let jump = jumps[below(random, jumps.len())];
        if !around.motion.rule.is_open(jump.to) {
            return false;
        }
        self.at = jump.to;
        self.wait += jump.length;
        self.choose_leg(&around.motion, random);
        true
    }

    /// The waypoint to make for. One on another floor is found by roaming.
    fn waypoint(&mut self, around: &GuessWorld) -> Option<Tile> {
        let Habit::Patrol(number) = &mut self.habit else {
            return None;
        };
        let waypoint = *around.patrol.get(*number as usize)?;
        let distance = around.motion.rule.topology().distance(self.at, waypoint);
        if waypoint.floor == self.at.floor && distance < 1.5 {
            *number = (*number + 1) % around.patrol.len() as u32;
        }
        Some(around.patrol[*number as usize]).filter(|next| next.floor == self.at.floor)
    }

    fn random_end(&self, motion: &Motion, random: &mut SplitMix) -> Tile {
        let target = self.at.offset(spread(random, LEG), spread(random, LEG));
        motion.walk(self.at, target, 2 * LEG as u32)
    }

    fn choose_leg(&mut self, motion: &Motion, random: &mut SplitMix) {
        let end = (self.link_nearby(motion, random))
            .or_else(|| self.random_goal(motion, random))
            .unwrap_or_else(|| self.way_onwards(motion, random));
        self.aim_at(end);
    }

    fn link_nearby(&self, motion: &Motion, random: &mut SplitMix) -> Option<Tile> {
        let near = (motion.jumps).between(self.at.offset(-LEG, -LEG), self.at.offset(LEG, LEG));
        if near.is_empty() || random.fraction() >= 0.3 {
            return None;
        }
        let start = near[below(random, near.len())].from;
        (start != self.at && motion.walk(self.at, start, 2 * LEG as u32) == start).then_some(start)
    }

    /// A goal that it can walk straight to, or else a good part of the way to one.
    fn random_goal(&self, motion: &Motion, random: &mut SplitMix) -> Option<Tile> {
        let corner = |reach| motion.rule.grid.shape().clamp(self.at.offset(reach, reach));
        let low = corner(-ROAMING_RANGE);
        let size = offset_between(low, corner(ROAMING_RANGE));
        let draws = (0..8 * GOALS).map(|_| {
            let [x, y] = size.map(|side| below(random, side as usize + 1) as i32);
            low.offset(x, y)
        });
        let mut best = (0.0, self.at);
        for goal in draws.filter(|&goal| motion.rule.is_open(goal)).take(GOALS) {
            let end = motion.walk(self.at, goal, 2 * ROAMING_RANGE as u32);
            if end == goal {
                return Some(goal);
            }
            let length = motion.rule.topology().walk_length(self.at, end);
            if length > best.0 {
                best = (length, goal);
            }
        }
        let steps = f64::from(best.0) * (0.5 + 0.5 * random.fraction());
        (best.0 > LEG as f32 / 2.0).then(|| motion.walk(self.at, best.1, steps as u32))
    }

    fn way_onwards(&self, motion: &Motion, random: &mut SplitMix) -> Tile {
        let [ahead_x, ahead_y] = self.heading.map(f64::from);
        let ahead = (ahead_x * ahead_x + ahead_y * ahead_y).sqrt().max(1.0);
        let mut best = (0.0, self.at);
        for _ in 0..TRIES {
            let end = self.random_end(motion, random);
            let [x, y] = offset_between(self.at, end).map(f64::from);
            let onwards = (x * ahead_x + y * ahead_y) / ahead;
            let appeal = ((x * x + y * y).sqrt() + 0.7 * onwards) * random.fraction();
            if appeal > best.0 {
                best = (appeal, end);
            }
        }
        // Walkers turn before they reach the wall.
        let steps = motion.rule.topology().walk_length(self.at, best.1);
        let steps = (f64::from(steps) * (0.4 + 0.6 * random.fraction())) as u32 + 1;
        motion.walk(self.at, best.1, steps)
    }

    /// Straight on if it can, else by the turn that brings it nearest.
    fn choose_leg_to(&mut self, waypoint: Tile, motion: &Motion, random: &mut SplitMix) {
        let mut end = motion.walk(self.at, waypoint, SHORT_LEG);
        if end == self.at {
            let left = |turn: &Tile| {
                let reached = motion.walk(*turn, waypoint, 2 * LEG as u32);
                motion.rule.topology().walk_length(reached, waypoint) as u32
            };
            let turns = (0..TRIES).map(|_| self.random_end(motion, random));
            end = turns.min_by_key(left).unwrap_or(end);
        }
        self.aim_at(end);
    }
}
