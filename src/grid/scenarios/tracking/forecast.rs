//! Where an enemy will be by the time that the faction's units can get near it.

use serde::{Deserialize, Serialize};

use super::particle::{GuessWorld, Particle};
use super::saved;
use crate::grid::map::{GridError, Tile, Topology, within};
use crate::split_mix::SplitMix;

/// How many moments a course has, the present included.
pub(super) const MOMENTS: usize = 4;
/// How many of the nearest watchers say when a tile is reached.
pub(super) const WATCHERS: usize = 4;
pub(super) const MOST_COURSES: usize = 64;
/// The most steps from one moment to the next.
const MOST_STEPS: u8 = 6;
/// Enemies turn and hesitate, so they make good only this share of their speed.
const HEADWAY: f64 = 0.8;

/// How a tracker looks ahead.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Lookahead {
    pub seconds: f64,
    /// How fast the faction's units walk, in tiles a second.
    pub pace: f64,
}

/// What one guess does next.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Course {
    #[serde(with = "saved")]
    pub places: [Tile; MOMENTS],
    /// It will come for a unit wherever that goes. Its places stay put, and its reach grows.
    pub is_chasing: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Forecast {
    /// Equally likely.
    pub courses: Vec<Course>,
    #[serde(with = "saved")]
    pub watchers: Vec<Tile>,
    /// How far a watcher walks from one moment to the next.
    pub stride: f32,
    /// How far the enemy does.
    pub steps: u8,
}

impl Forecast {
    /// Sends each guess ahead.
    pub fn new(
        guesses: impl Iterator<Item = Particle>,
        around: &GuessWorld,
        speed: f64,
        lookahead: Lookahead,
        random: &mut SplitMix,
    ) -> Self {
        let interval = lookahead.seconds / (MOMENTS - 1) as f64;
        let steps = ((HEADWAY * speed * interval).round() as u8).min(MOST_STEPS);
        let course = |mut guess: Particle| {
            let mut course = Course {
                places: [guess.at; MOMENTS],
                is_chasing: guess.quarry(around).is_some(),
            };
            if !course.is_chasing {
                for place in &mut course.places[1..] {
                    (0..steps).for_each(|_| guess.step(around, random));
                    *place = guess.at;
                }
            }
            course
        };
        Self {
            courses: guesses.map(course).collect(),
            watchers: around.watchers.to_vec(),
            stride: (lookahead.pace * interval) as f32,
            steps,
        }
    }

    /// In how many moments a watcher can be on `tile`, as the crow flies.
    pub fn arrival(&self, topology: Topology, tile: Tile) -> f32 {
        let level = self.watchers.iter().filter(|at| at.floor == tile.floor);
        let distances = level.map(|&at| topology.distance(at, tile) as f32);
        distances.fold(1e12, f32::min) / self.stride.max(0.01)
    }

    /// From 0 if its place at the last moment is known, to 1 if two guesses at it are typically
    /// a third of `radius` apart.
    pub fn doubt(&self, topology: Topology, radius: f64) -> f32 {
        let (first, second) = self.courses.split_at(self.courses.len() / 2);
        let apart = |(a, b): (&Course, &Course)| {
            let [a_end, b_end] = [a, b].map(|course| course.places[MOMENTS - 1]);
            if a_end.floor != b_end.floor || ((a.is_chasing || b.is_chasing) && self.steps > 0) {
                radius
            } else {
                topology.distance(a_end, b_end).min(radius)
            }
        };
        let sum: f64 = first.iter().zip(second).map(apart).sum();
        (3.0 * sum / (radius * first.len() as f64).max(1e-9)).min(1.0) as f32
    }

    pub fn check(&self) -> Result<(), GridError> {
        let [courses, watchers] = [self.courses.len(), self.watchers.len()].map(|n| n as f64);
        within("the number of courses", courses, 0.0, MOST_COURSES as f64)?;
        within("a forecast's watchers", watchers, 0.0, WATCHERS as f64)?;
        within("a forecast's stride", self.stride.into(), 0.0, 1e6)?;
        let steps = self.steps.into();
        within("a forecast's steps", steps, 0.0, MOST_STEPS.into())
    }
}
