//! The real enemies. They share no code with the tracker's guesses: they walk shortest paths.

use bevy_choquet::grid::{ThreatSpec, Tile};
use fastrand::Rng;

use crate::arena::{Arena, distance};
use crate::game::{Rules, TICK};

/// How far a hunter sees.
const HUNTING_RANGE: f64 = 10.0;
/// For how many ticks a hunter chases, and then for how many it has lost interest.
const CHASE: u32 = 24;

#[derive(Clone, Copy)]
enum Behaviour {
    /// Walks to random places and pauses there.
    Roam,
    /// Walks round three places.
    Patrol([Tile; 3]),
    Camp,
    /// Roams, and chases an agent that it sees.
    Hunt,
}

#[derive(Clone)]
pub struct RealEnemy {
    pub at: Tile,
    behaviour: Behaviour,
    /// Last tile first.
    path: Vec<Tile>,
    /// How far it may walk before the next tick. A pause is a debt.
    allowance: f64,
    chased: u32,
    random: Rng,
}

impl RealEnemy {
    pub fn new(at: Tile, arena: &Arena, random: &mut Rng) -> Self {
        let behaviour = match random.u8(..4) {
            0 => Behaviour::Roam,
            1 => Behaviour::Patrol([arena.any_tile(random), arena.any_tile(random), at]),
            2 => Behaviour::Camp,
            _ => Behaviour::Hunt,
        };
        Self {
            at,
            behaviour,
            path: Vec::new(),
            allowance: 0.0,
            chased: 0,
            random: random.fork(),
        }
    }

    pub fn tick(&mut self, arena: &Arena, rules: &Rules, agents: &[Tile]) {
        if let Behaviour::Hunt = self.behaviour {
            self.hunt(arena, agents);
        }
        if self.path.is_empty() {
            let goal = match &mut self.behaviour {
                Behaviour::Camp => return,
                Behaviour::Patrol(round) => {
                    round.rotate_left(1);
                    round[2]
                }
                Behaviour::Roam | Behaviour::Hunt => {
                    self.allowance = -3.0 * self.random.f64() * rules.enemy_speed;
                    arena.any_tile(&mut self.random)
                }
            };
            self.path = arena.walk(self.at, goal);
        }
        self.allowance += rules.enemy_speed * TICK;
        while let Some(next) = self
            .path
            .pop_if(|next| distance(self.at, *next) <= self.allowance)
        {
            self.allowance -= distance(self.at, next);
            self.at = next;
        }
    }

    fn hunt(&mut self, arena: &Arena, agents: &[Tile]) {
        let away = |agent: &Tile| distance(self.at, *agent);
        let in_view = (agents.iter()).filter(|agent| {
            away(agent) <= HUNTING_RANGE && arena.grid.is_in_sight(self.at, **agent)
        });
        let quarry = in_view.min_by(|a, b| away(a).total_cmp(&away(b)));
        if let Some(&quarry) = quarry.filter(|_| self.chased < CHASE) {
            self.path = arena.walk(self.at, quarry);
            self.allowance = self.allowance.max(0.0);
        }
        if quarry.is_some() || self.chased > 0 {
            self.chased = (self.chased + 1) % (2 * CHASE);
        }
    }

    /// What it adds to the cost of a tile, worked out apart from the library's stamping.
    pub fn damage(&self, arena: &Arena, threat: &ThreatSpec, tile: Tile) -> f64 {
        let left = 1.0 - distance(self.at, tile) / threat.radius;
        if left > 0.0 && arena.grid.is_in_sight(self.at, tile) {
            threat.peak * left
        } else {
            0.0
        }
    }
}
