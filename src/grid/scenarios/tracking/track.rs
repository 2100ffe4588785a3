//! The belief about one enemy: a particle filter.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::forecast::{Forecast, Lookahead, MOMENTS, MOST_COURSES, WATCHERS};
use super::motion::{Jumps, Motion};
use super::particle::{GuessWorld, Habit, Particle, below};
use super::places::Hiding;
use super::sighting::{MOST_STEPS, Sighting, unseen_habit};
use super::{Enemy, EnemyId, Fog, Prior, saved};
use crate::grid::map::{Grid, GridError, StepRule, Tile, within};
use crate::split_mix::SplitMix;

const PARTICLES: usize = 128;
/// An enemy in view is forecast from fewer guesses, since it cannot get far.
const COURSES_IN_VIEW: usize = 32;
/// The most steps that an update owes. A belief has spread well by then.
const MOST_OWED: f32 = 256.0;
/// The work of one particle's step, with its share of choosing legs.
const STEP_WORK: u64 = 25;
/// The work of drawing a new set of particles.
const DRAW_WORK: u64 = 8_000;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Track {
    pub id: EnemyId,
    pub enemy: Enemy,
    #[serde(with = "saved")]
    patrol: Vec<Tile>,
    /// The state of its own generator, so that no enemy's belief depends on another's.
    random: u64,
    /// What the game has told, until the next update draws from it.
    prior: Option<Prior>,
    pub noise: Option<Prior>,
    pub sighting: Option<Sighting>,
    pub is_in_view: bool,
    /// Equally likely. Empty while it is in view, or has nowhere to hide.
    particles: Vec<Particle>,
    /// The steps that the particles have yet to take.
    owed: f32,
    pub forecast: Arc<Forecast>,
    /// How stale the forecast is, from 0 to 1. At 1 it is made again.
    drift: f32,
}

/// What all tracks read in an update.
#[derive(Clone, Copy)]
pub(super) struct Scene<'a> {
    pub grid: &'a Grid,
    pub jumps: &'a Jumps,
    pub fog: &'a Fog,
    pub lookahead: Lookahead,
}

impl<'a> Scene<'a> {
    /// The watchers that a set of guesses reacts to: those nearest to any one of them.
    fn watchers_near(&self, guess: Option<&Particle>) -> Vec<Tile> {
        guess.map_or_else(Vec::new, |any| self.fog.nearest_watchers(any.at, WATCHERS))
    }

    fn hiding(&self, enemy: &'a Enemy) -> Hiding<'a> {
        let motion = Motion {
            rule: StepRule::new(self.grid, &enemy.mobility),
            jumps: self.jumps,
        };
        Hiding {
            motion,
            fog: self.fog,
        }
    }
}

impl Track {
    pub fn new(id: EnemyId, enemy: Enemy, prior: Prior, seed: u64) -> Self {
        let mut track = Self {
            id,
            enemy,
            patrol: Vec::new(),
            random: SplitMix(seed ^ SplitMix(id.0).next()).next(),
            prior: None,
            noise: None,
            sighting: None,
            is_in_view: false,
            particles: Vec::new(),
            owed: 0.0,
            forecast: Arc::default(),
            drift: 0.0,
        };
        track.expect(prior);
        track
    }

    pub fn expect(&mut self, prior: Prior) {
        self.patrol = match &prior {
            Prior::Patrol(waypoints) => waypoints.clone(),
            _ => Vec::new(),
        };
        self.prior = Some(prior);
        self.noise = None;
    }

    pub fn change(&mut self, enemy: Enemy) {
        if enemy != self.enemy {
            self.enemy = enemy;
            self.drift = 1.0;
        }
    }

    /// Equally likely places where it is now.
    pub fn places(&self) -> impl Iterator<Item = Tile> {
        let in_view = self.sighting.filter(|_| self.is_in_view);
        let particles = self.particles.iter().map(|particle| particle.at);
        particles.chain(in_view.map(|sighting| sighting.at))
    }

    /// The cheap part of an update, which is never put off: time passes, and it is seen or not.
    pub fn observe(&mut self, scene: &Scene, seconds: f64, seen_at: Option<Tile>) {
        let steps = (seconds * self.enemy.speed).min(MOST_STEPS.into()) as f32;
        if let Some(sighting) = &mut self.sighting {
            sighting.age = (sighting.age + steps).min(MOST_STEPS);
        }
        let was_in_view = std::mem::replace(&mut self.is_in_view, seen_at.is_some());
        let Some(at) = seen_at else {
            if was_in_view {
                self.lose_sight();
            }
            self.owed = (self.owed + steps).min(MOST_OWED);
            return;
        };
        let sighting = self.sighting.get_or_insert(Sighting::first(at));
        let (has_moved, rested) = (sighting.at != at, sighting.rested);
        let quarry = has_moved
            .then(|| scene.fog.nearest_watchers(at, 1).pop())
            .flatten();
        sighting.renew(at, quarry, scene.grid.shape().topology());
        // One that stands still looks more and more like a camper.
        let has_settled = [2.0, 6.0, 16.0]
            .iter()
            .any(|&long| rested < long && sighting.rested >= long);
        if has_moved || has_settled || !was_in_view {
            self.drift = 1.0;
        }
        self.particles.clear();
        self.prior = None;
        self.noise = None;
        self.owed = 0.0;
    }

    fn lose_sight(&mut self) {
        let mut random = SplitMix(self.random);
        self.particles = self.guesses(PARTICLES, &mut random);
        self.random = random.0;
        self.drift = 1.0;
    }

    fn guesses(&self, count: usize, random: &mut SplitMix) -> Vec<Particle> {
        let sightings = self.sighting.iter().cycle().take(count);
        (sightings.map(|sighting| sighting.guess(&self.patrol, random))).collect()
    }

    /// Whether a sighting awaits its forecast.
    pub fn is_urgent(&self) -> bool {
        self.is_in_view && self.drift >= 1.0
    }

    /// The rest of an update. It takes at least one step that it owes, and stops taking them
    /// after `limit`. Returns the work.
    pub fn advance(&mut self, scene: &Scene, limit: u64) -> u64 {
        let mut random = SplitMix(self.random);
        let mut work = 1;
        if !self.is_in_view {
            if let Some(prior) = self.prior.take() {
                self.draw(&prior, scene, &mut random);
                work += DRAW_WORK;
            }
            loop {
                if self.owed >= 1.0 {
                    work += self.step(scene, &mut random);
                }
                if self.owed < 1.0 || work >= limit {
                    break;
                }
            }
            work += self.drain(scene, &mut random);
            if let Some(noise) = self.noise.take() {
                self.gather(&noise, scene, &mut random);
                work += DRAW_WORK;
            }
        }
        if self.drift >= 1.0 {
            work += self.make_forecast(scene, &mut random);
        }
        self.random = random.0;
        work
    }

    fn draw(&mut self, prior: &Prior, scene: &Scene, random: &mut SplitMix) {
        let hiding = scene.hiding(&self.enemy);
        let places = hiding.draw(prior, PARTICLES, random);
        let guess = |&(at, waypoint): &(Tile, u32)| {
            let habit = match unseen_habit(&self.patrol, random) {
                Habit::Patrol(_) if matches!(prior, Prior::Patrol(_)) => Habit::Patrol(waypoint),
                habit => habit,
            };
            Particle::new(at, habit)
        };
        self.particles = places.iter().cycle().take(PARTICLES).map(guess).collect();
        if self.particles.is_empty() {
            // The drain that follows finds the nearest hiding place.
            let named = prior.tiles().iter().take(PARTICLES);
            (self.particles).extend(named.map(|&at| Particle::new(at, Habit::Camp)));
        }
        self.drift = 1.0;
    }

    fn guess_world<'a>(&'a self, scene: &Scene<'a>, watchers: &'a [Tile]) -> GuessWorld<'a> {
        GuessWorld {
            motion: scene.hiding(&self.enemy).motion,
            watchers,
            patrol: &self.patrol,
        }
    }

    fn step_work(&self, scene: &Scene, steps: usize) -> u64 {
        let size = u64::from(self.enemy.mobility.size());
        STEP_WORK * size * size * steps as u64 + scene.fog.watcher_count() as u64 / 2
    }

    fn step(&mut self, scene: &Scene, random: &mut SplitMix) -> u64 {
        let mut particles = std::mem::take(&mut self.particles);
        let watchers = scene.watchers_near(particles.get(below(random, particles.len())));
        let around = self.guess_world(scene, &watchers);
        for particle in &mut particles {
            particle.step(&around, random);
        }
        self.particles = particles;
        self.owed -= 1.0;
        // A belief that has spread far changes slowly.
        let age = self.sighting.map_or(MOST_STEPS, |sighting| sighting.age);
        self.drift = (self.drift + 1.0 / (age / 3.0).clamp(2.0, 6.0)).min(1.0);
        self.step_work(scene, self.particles.len())
    }

    /// Replaces the particles that are seen to be wrong with copies of the others.
    fn drain(&mut self, scene: &Scene, random: &mut SplitMix) -> u64 {
        let hiding = scene.hiding(&self.enemy);
        let wrong = self
            .particles
            .extract_if(.., |guess| !hiding.allows(guess.at));
        let wrong: Vec<Tile> = wrong.map(|particle| particle.at).collect();
        let (left, mut work) = (self.particles.len(), 3 * PARTICLES as u64);
        self.drift = (self.drift + 4.0 * wrong.len() as f32 / PARTICLES as f32).min(1.0);
        if left == 0 {
            // It slipped away faster than was thought possible, or did the impossible.
            let just_lost = self.sighting.filter(|sighting| sighting.age < 1.0);
            let nearest = match just_lost {
                Some(sighting) => hiding.after_vanishing(sighting.at),
                None => hiding.nearest(wrong, 1),
            };
            let nearest = Some(Prior::Among(nearest));
            let prior = nearest.filter(|prior| prior.check().is_ok());
            self.draw(&prior.unwrap_or(Prior::Anywhere), scene, random);
            work += 2 * DRAW_WORK;
        }
        while left > 0 && self.particles.len() < PARTICLES {
            self.particles.push(self.particles[below(random, left)]);
        }
        work
    }

    /// Moves most of the belief to where a noise came from, keeping the guesses that fit it.
    fn gather(&mut self, noise: &Prior, scene: &Scene, random: &mut SplitMix) {
        let (&Prior::Near(centre, radius), hiding) = (noise, scene.hiding(&self.enemy)) else {
            return;
        };
        let fits = |at: Tile| {
            at.floor == centre.floor && hiding.motion.rule.topology().distance(centre, at) <= radius
        };
        let mut guesses: Vec<Particle> = (self.particles.iter().copied())
            .filter(|particle| fits(particle.at))
            .collect();
        // Fresh guesses keep a few that fit by luck from being taken as certain.
        for (at, _) in hiding.draw(noise, PARTICLES / 4, random) {
            guesses.push(Particle::new(at, unseen_habit(&self.patrol, random)));
        }
        for (index, particle) in self.particles.iter_mut().enumerate() {
            // One in sixteen stays, in case the noise was something else.
            if !guesses.is_empty() && !fits(particle.at) && index % 16 != 0 {
                *particle = guesses[below(random, guesses.len())];
            }
        }
        self.drift = 1.0;
    }

    fn make_forecast(&mut self, scene: &Scene, random: &mut SplitMix) -> u64 {
        let guesses = if self.is_in_view {
            self.guesses(COURSES_IN_VIEW, random)
        } else {
            let some = self.particles.iter().step_by(PARTICLES / MOST_COURSES);
            some.copied().collect()
        };
        let watchers = scene.watchers_near(guesses.first());
        let around = self.guess_world(scene, &watchers);
        let speed = self.enemy.speed;
        let forecast = Forecast::new(guesses.into_iter(), &around, speed, scene.lookahead, random);
        let steps = forecast.courses.len() * (1 + (MOMENTS - 1) * usize::from(forecast.steps));
        self.forecast = Arc::new(forecast);
        self.drift = 0.0;
        self.step_work(scene, steps)
    }

    pub fn check(&self) -> Result<(), GridError> {
        self.enemy.check()?;
        let mut told = self.prior.iter().chain(&self.noise);
        told.try_for_each(Prior::check)?;
        self.sighting.iter().try_for_each(Sighting::check)?;
        self.forecast.check()?;
        let count = self.particles.len() as f64;
        within("the number of guesses", count, 0.0, PARTICLES as f64)?;
        for particle in &self.particles {
            within("the wait of a guess", particle.wait.into(), -1.0, 100.0)?;
        }
        within("the steps owed", self.owed.into(), 0.0, MOST_OWED.into())?;
        within("the drift of a forecast", self.drift.into(), 0.0, 1.0)
    }
}
