//! One closed-loop run: agents run errands, enemies move, and only what is seen is known.

use std::error::Error;

use bevy_choquet::decision::{CapacitySpec, Criterion, Disutility};
use bevy_choquet::grid::{
    Danger, Fog, Planner, RouteRequest, ScenarioSpec, Sight, ThreatSpec, Tile,
};
use bevy_choquet::search::{Options, Work};
use fastrand::Rng;

use crate::arena::{Arena, distance};
use crate::enemies::RealEnemy;
use crate::minds::{Mind, Policy};

/// In seconds. An agent walks one tile in a tick.
pub const TICK: f64 = 0.25;
pub const AGENTS: usize = 3;
const ERRANDS: usize = 2;
const TILES_PER_ENEMY: usize = 600;
/// Agents plan again this often, and every other tick while an enemy is in view.
const CALM_TICKS: u32 = 4;
/// The share by which a new path must be better, at first.
const LEAST_RELUCTANCE: f64 = 0.01;
/// From this tick on agents grow ever harder to turn, so that they arrive.
const PATIENCE: u32 = 400;
/// An agent that has not arrived by now fails the benchmark.
const MOST_TICKS: u32 = 4_000;

#[derive(Clone, Copy)]
pub struct Rules {
    pub sight: Sight,
    pub threat: ThreatSpec,
    pub enemy_speed: f64,
}

/// What every policy starts from.
pub struct Setup {
    /// Each agent's goals, last first, then its start.
    errands: Vec<Vec<Tile>>,
    enemies: Vec<RealEnemy>,
    seed: u64,
}

#[derive(Clone, Copy, Default)]
pub struct Outcome {
    pub damage: f64,
    pub distance: f64,
}

struct Agent {
    at: Tile,
    goals: Vec<Tile>,
    /// Last tile first.
    path: Vec<Tile>,
    allowance: f64,
    /// The share by which a new path must be better. It grows each time the agent turns back.
    reluctance: f64,
    outcome: Outcome,
}

impl Setup {
    pub fn new(arena: &Arena, rules: &Rules, random: &mut Rng) -> Self {
        let mut errands = Vec::new();
        for _ in 0..AGENTS {
            let mut places = vec![arena.any_tile(random)];
            for last in 0..ERRANDS {
                let tries = (0..3).map(|_| arena.any_tile(random));
                places.extend(tries.max_by_key(|&goal| distance(places[last], goal) as u32));
            }
            errands.push(places);
        }
        let count = arena.tiles.len().div_ceil(TILES_PER_ENEMY);
        let enemy = |_| {
            // Where it can, it starts out of range of the agents, and no camper sits on a goal.
            let room = |&at: &Tile| {
                let nearest = errands.iter().flatten().map(|&place| distance(at, place));
                nearest.fold(rules.threat.radius, f64::min) as u32
            };
            let at = (0..20).map(|_| arena.any_tile(random)).max_by_key(room);
            RealEnemy::new(at.unwrap_or_default(), arena, random)
        };
        Self {
            enemies: (0..count).map(enemy).collect(),
            errands,
            seed: random.u64(..),
        }
    }

    pub fn play(
        &self,
        arena: &Arena,
        rules: &Rules,
        policy: &Policy,
        (planner, danger): &mut (Planner, Danger),
    ) -> Result<Vec<Outcome>, Box<dyn Error>> {
        let grid = &arena.grid;
        let mut agents: Vec<Agent> = self
            .errands
            .iter()
            .map(|places| Agent::new(places))
            .collect();
        let mut enemies = self.enemies.clone();
        let starts: Vec<Tile> = enemies.iter().map(|enemy| enemy.at).collect();
        let mut mind = Mind::new(policy, rules, &starts, self.seed)?;
        let criterion = criterion(policy, &mind.scenarios(grid, rules, danger))?;
        let mut fog = Fog::default();
        let mut planned_at = 0;
        let mut seen = vec![None; enemies.len()];
        for tick in 0..MOST_TICKS {
            let walking = agents.iter().filter(|agent| !agent.goals.is_empty());
            let places: Vec<Tile> = walking.map(|agent| agent.at).collect();
            if places.is_empty() {
                return Ok(agents.iter().map(|agent| agent.outcome).collect());
            }
            let watchers: Vec<_> = places.iter().map(|&at| (at, rules.sight)).collect();
            fog.look(grid, &watchers);
            let mut has_news = false;
            for (seen, enemy) in seen.iter_mut().zip(&enemies) {
                let now = fog.is_visible(enemy.at).then_some(enemy.at);
                has_news |= now.is_some() && seen.is_none();
                *seen = now;
            }
            mind.observe(grid, &fog, &seen);
            let is_tense = seen.iter().any(Option::is_some);
            let period = if is_tense { CALM_TICKS / 2 } else { CALM_TICKS };
            let is_due =
                !matches!(policy, Policy::Ignore) && (has_news || tick >= planned_at + period);
            if is_due || agents.iter().any(Agent::needs_path) {
                planner.update(grid, &mind.scenarios(grid, rules, danger))?;
                planned_at = tick;
                for agent in &mut agents {
                    if matches!(policy, Policy::Sample { is_branching: true }) && tick < PATIENCE {
                        agent.plan_to_fork(planner, &criterion, rules.sight, is_tense)?;
                    } else {
                        agent.plan(planner, &criterion)?;
                    }
                }
            }
            for agent in agents.iter_mut().filter(|agent| !agent.goals.is_empty()) {
                agent.walk();
                if tick >= PATIENCE {
                    agent.reluctance *= 1.02;
                }
                let damages = enemies
                    .iter()
                    .map(|enemy| enemy.damage(arena, &rules.threat, agent.at));
                agent.outcome.damage += damages.sum::<f64>();
            }
            for enemy in &mut enemies {
                enemy.tick(arena, rules, &places);
            }
        }
        Err(format!("an agent had not arrived after {MOST_TICKS} ticks").into())
    }
}

fn criterion(policy: &Policy, scenarios: &[ScenarioSpec]) -> Result<Criterion, Box<dyn Error>> {
    let (capacity, disutility) = match policy {
        Policy::Track(capacity, disutility) => (capacity, disutility.clone()),
        Policy::Sample { .. } => (&CapacitySpec::Cautious(2.0), Disutility::Power(2.0)),
        _ => (&CapacitySpec::Expected, Disutility::Linear),
    };
    let capacity = capacity.build(&ScenarioSpec::beliefs(scenarios)?)?;
    Ok(Criterion::new(capacity, disutility)?)
}

impl Agent {
    fn new(places: &[Tile]) -> Self {
        let mut goals = places.to_vec();
        Self {
            at: goals.pop().unwrap_or_default(),
            goals,
            path: Vec::new(),
            allowance: 0.0,
            reluctance: LEAST_RELUCTANCE,
            outcome: Outcome::default(),
        }
    }

    fn needs_path(&self) -> bool {
        !self.goals.is_empty() && self.path.is_empty()
    }

    fn request(&self, criterion: &Criterion) -> Option<RouteRequest> {
        let options = Options::default().with_tolerance(0.03);
        let request = RouteRequest::new(self.at, *self.goals.last()?, criterion.clone());
        Some(request.with_options(options.with_work_limit(Work(1_000_000))))
    }

    /// Keeps to a branching plan up to its first fork, unless an enemy is in view. The samples
    /// have moved by then, so it plans again there.
    fn plan_to_fork(
        &mut self,
        planner: &Planner,
        criterion: &Criterion,
        sight: Sight,
        is_tense: bool,
    ) -> Result<(), Box<dyn Error>> {
        if let Some(request) = self
            .request(criterion)
            .filter(|_| is_tense || self.needs_path())
        {
            let plan = planner.plan_with_sight(request, sight)?;
            let mut legs = plan.stretches().iter().map(|stretch| &stretch.tiles()[1..]);
            let leg = legs.find(|leg| !leg.is_empty()).unwrap_or_default();
            self.path = leg.iter().rev().copied().collect();
        }
        Ok(())
    }

    fn plan(&mut self, planner: &Planner, criterion: &Criterion) -> Result<(), Box<dyn Error>> {
        let Some(request) = self.request(criterion) else {
            return Ok(());
        };
        let route = planner.plan(request)?;
        let path: Vec<Tile> = route.tiles()[1..].iter().rev().copied().collect();
        if !self.path.is_empty() {
            let scenarios = route.costs().len();
            let value = |path| criterion.value(&self.costs(path, planner, scenarios));
            if value(&path)? * (1.0 + self.reluctance) >= value(&self.path)? {
                return Ok(());
            }
            let ahead = |path: &[Tile]| path[path.len().saturating_sub(4)];
            if distance(ahead(&path), ahead(&self.path)) > 5.0 {
                self.reluctance *= 1.5;
            }
        }
        self.path = path;
        Ok(())
    }

    /// Without the cost of terrain, which is 1 on these maps.
    fn costs(&self, path: &[Tile], planner: &Planner, scenarios: usize) -> Vec<f64> {
        let (mut costs, mut last) = (vec![0.0; scenarios], self.at);
        for &tile in path.iter().rev() {
            for (scenario, cost) in costs.iter_mut().enumerate() {
                *cost += distance(last, tile) * (1.0 + planner.added_cost(tile, scenario));
            }
            last = tile;
        }
        costs
    }

    fn walk(&mut self) {
        self.allowance += 1.0;
        if let Some(next) = self
            .path
            .pop_if(|next| distance(self.at, *next) <= self.allowance)
        {
            self.allowance -= distance(self.at, next);
            self.outcome.distance += distance(self.at, next);
            self.at = next;
        }
        if self.goals.pop_if(|goal| *goal == self.at).is_some() {
            self.path.clear();
            self.allowance = 0.0;
            self.reluctance = LEAST_RELUCTANCE;
        }
    }
}
