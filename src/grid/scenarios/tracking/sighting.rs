//! What the sightings of an enemy say about its habits.

use serde::{Deserialize, Serialize};

use super::motion::offset_between;
use super::particle::{HUNTING_RANGE, Habit, Particle, below};
use super::saved;
use crate::grid::map::{GridError, Tile, Topology, within};
use crate::split_mix::SplitMix;

/// Sightings more steps apart than this show no velocity.
const LONGEST_GAP: f32 = 3.0;
/// The shares of enemies that are taken to camp and to hunt, before anything is seen of them.
const CAMPERS: f32 = 0.25;
const HUNTERS: f32 = 0.25;
/// The share that keeps to a patrol which the game has told of.
const PATROLLERS: f64 = 0.85;
/// Counts of steps stop here, where an `f32` still adds fractions well.
pub(super) const MOST_STEPS: f32 = 4096.0;

/// Times are in steps: those in which the enemy can walk one tile.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Sighting {
    #[serde(with = "saved")]
    pub at: Tile,
    /// How long ago it was last seen.
    pub age: f32,
    /// For how long before that it had been on this tile, as far as is known.
    pub rested: f32,
    /// In tiles a step. Zero if no move was seen.
    velocity: [f32; 2],
    /// How likely it is to hunt.
    pursuit: f32,
    has_moved: bool,
}

impl Sighting {
    pub fn first(at: Tile) -> Self {
        Self {
            at,
            age: 0.0,
            rested: 0.0,
            velocity: [0.0; 2],
            pursuit: HUNTERS,
            has_moved: false,
        }
    }

    /// Takes in another sighting. `quarry` is the nearest watcher.
    pub fn renew(&mut self, at: Tile, quarry: Option<Tile>, topology: Topology) {
        let gap = std::mem::take(&mut self.age);
        if at == self.at {
            self.rested = (self.rested + gap).min(MOST_STEPS);
            return;
        }
        let length = topology.distance(self.at, at) as f32;
        if gap <= LONGEST_GAP && at.floor == self.at.floor && length <= 2.0 * LONGEST_GAP {
            let kept = if self.is_walking() { 0.5 } else { 0.0 };
            let moved = offset_between(self.at, at).map(|axis| axis as f32 / length);
            for (velocity, moved) in self.velocity.iter_mut().zip(moved) {
                *velocity = kept * *velocity + (1.0 - kept) * moved;
            }
            let distance = |from| quarry.map(|quarry| topology.distance(from, quarry));
            if let (Some(before), Some(now)) = (distance(self.at), distance(at))
                && before <= HUNTING_RANGE
            {
                // A hunter closes in at nearly every step, and others at one in three.
                let is_closing = (before - now) as f32 > 0.6 * length;
                let odds = self.pursuit / (1.0 - self.pursuit) * if is_closing { 2.0 } else { 0.3 };
                self.pursuit = (odds / (1.0 + odds)).clamp(0.03, 0.9);
            }
        } else {
            self.velocity = [0.0; 2];
        }
        self.at = at;
        self.rested = 0.0;
        self.has_moved = true;
    }

    fn is_walking(&self) -> bool {
        self.velocity != [0.0; 2] && self.rested < 2.0
    }

    fn camping_chance(&self) -> f32 {
        let prior = if self.has_moved { 0.03 } else { CAMPERS };
        // Those that move are seldom found at rest, and less often the longer it lasts.
        let resting = if self.rested < 2.0 {
            1.0
        } else {
            0.25 * 16.0 / (12.0 + self.rested * self.rested)
        };
        (prior / (prior + (1.0 - prior) * resting)).min(0.97)
    }

    /// A guess at what the enemy on this tile does next.
    pub fn guess(&self, patrol: &[Tile], random: &mut SplitMix) -> Particle {
        let habit = draw_habit(self.camping_chance(), self.pursuit, patrol, random);
        let mut particle = Particle::new(self.at, habit);
        if self.is_walking() {
            particle.keep_going(self.velocity, random);
            if let Habit::Patrol(number) = &mut particle.habit {
                *number = self.waypoint_ahead(patrol).unwrap_or(*number);
            }
        } else if self.rested >= 2.0 {
            particle.pause(random);
        }
        particle
    }

    /// The waypoint that lies most nearly straight ahead.
    fn waypoint_ahead(&self, patrol: &[Tile]) -> Option<u32> {
        let alignment = |waypoint: Tile| {
            let [x, y] = offset_between(self.at, waypoint).map(|axis| axis as f32);
            (x * self.velocity[0] + y * self.velocity[1]) / (x * x + y * y + 1.0).sqrt()
        };
        let numbered = (0..).zip(patrol).take(64);
        let best = numbered.max_by(|a, b| alignment(*a.1).total_cmp(&alignment(*b.1)));
        best.map(|(number, _)| number)
    }

    pub fn check(&self) -> Result<(), GridError> {
        for steps in [self.age, self.rested].map(f64::from) {
            within("the age of a sighting", steps, 0.0, MOST_STEPS.into())?;
        }
        for axis in self.velocity {
            within("a seen velocity", axis.into(), -2.0, 2.0)?;
        }
        within("the chance of hunting", self.pursuit.into(), 0.0, 0.95)
    }
}

/// The habit of an enemy of which nothing has been seen.
pub(super) fn unseen_habit(patrol: &[Tile], random: &mut SplitMix) -> Habit {
    let campers = if patrol.is_empty() { CAMPERS } else { 0.03 };
    draw_habit(campers, HUNTERS, patrol, random)
}

fn draw_habit(camping: f32, hunting: f32, patrol: &[Tile], random: &mut SplitMix) -> Habit {
    if random.fraction() < camping.into() {
        Habit::Camp
    } else if !patrol.is_empty()
        && random.fraction() < PATROLLERS * f64::from(1.0 - hunting * hunting)
    {
        Habit::Patrol(below(random, patrol.len()) as u32)
    } else if random.fraction() < hunting.into() {
        Habit::Hunt
    } else {
        Habit::Roam
    }
}
