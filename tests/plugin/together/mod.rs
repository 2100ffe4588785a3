//! Situations in which several features meet, each played in a few variants.

mod chases;
mod crowds;
mod ends;
mod enemies;
mod gates;
mod hazards;
mod machinery;
mod queues;
mod roamers;
mod steps;
mod turning;

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::panic::{AssertUnwindSafe, catch_unwind};

use bevy::ecs::entity::EntityHashMap;
use bevy::ecs::schedule::SingleThreadedExecutor;
use bevy::ecs::system::RunSystemOnce;
use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::game::*;
use crate::walking::*;

/// Who moves an agent, and whether it takes up room. All walk 10 tiles a second, or one in 5 frames.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Mover {
    Follower,
    Steered,
    FollowerUnit,
    DrivenUnit,
}

const WALKERS: [Mover; 2] = [Mover::Follower, Mover::Steered];
const UNITS: [Mover; 2] = [Mover::FollowerUnit, Mover::DrivenUnit];
const MOVERS: [Mover; 4] = [WALKERS[0], WALKERS[1], UNITS[0], UNITS[1]];

const EIGHT_WAY: Topology = Topology::EightWay(Corners::BothOpen);
const SQUARES: [Topology; 2] = [EIGHT_WAY, Topology::FourWay];
const SHAPES: [Topology; 3] = [SQUARES[0], SQUARES[1], Topology::Hex(HexLayout::OddRows)];

/// Plays every variant, so that a failure lists all that fail.
#[track_caller]
fn for_each<V: Clone + Debug>(variants: impl IntoIterator<Item = V>, play: impl Fn(V)) {
    let (mut count, mut failures) = (0, Vec::new());
    for variant in variants {
        count += 1;
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| play(variant.clone()))) {
            let message = (panic.downcast_ref::<String>().map(String::as_str))
                .or(panic.downcast_ref::<&str>().copied());
            failures.push(format!("{variant:?}: {}", message.unwrap_or_default()));
        }
    }
    let (failed, list) = (failures.len(), failures.join("\n"));
    assert!(failed == 0, "{failed} of {count} variants fail:\n{list}");
}

/// Each of the first with each of the second.
fn pairs<A: Clone, B: Clone>(
    first: impl IntoIterator<Item = A>,
    second: impl IntoIterator<Item = B>,
) -> impl Iterator<Item = (A, B)> {
    let second: Vec<B> = second.into_iter().collect();
    (first.into_iter()).flat_map(move |a| second.clone().into_iter().map(move |b| (a.clone(), b)))
}

fn field(width: u32, height: u32, topology: Topology) -> NavGrid {
    reshaped(&NavGrid::new(width, height).unwrap(), topology)
}

/// A field with a wall along `column`, but for the rows of `gaps`.
fn divided(width: u32, height: u32, column: i32, gaps: &[i32]) -> NavGrid {
    let mut grid = NavGrid::new(width, height).unwrap();
    for y in (0..height as i32).filter(|y| !gaps.contains(y)) {
        grid.set_terrain((column, y), Terrain::WALL).unwrap();
    }
    grid
}

/// A stage with a shut link named "door".
fn with_door(mut grid: NavGrid, from: (i32, i32), to: (i32, i32), cost: f64) -> Stage {
    grid.add_link(Link::new(from, to, cost).named("door"))
        .unwrap();
    let mut stage = Stage::new(grid);
    stage.shut("door");
    stage
}

fn tile_costs(tiles: impl IntoIterator<Item = (i32, i32)>, cost: f64) -> ScenarioCosts {
    let mut costs = TileCosts::default();
    for tile in tiles {
        if cost == bevy_choquet::grid::IMPASSABLE {
            costs.set_impassable(tile);
        } else {
            costs.set(tile, cost).unwrap();
        }
    }
    costs.into()
}

/// The events that `Record` leaves out, or keeps only in part.
#[derive(Resource, Default)]
struct Events {
    arrivals: Vec<Arrived>,
    stuck: Vec<Entity>,
    at_gates: Vec<Entity>,
}

/// A game on one grid that notes where its agents go, and checks that units keep apart.
#[derive(Deref, DerefMut)]
struct Stage {
    #[deref]
    game: Game,
    map: Entity,
    trails: BTreeMap<Entity, Vec<Tile>>,
    allows_overlap: bool,
}

impl Stage {
    fn new(grid: NavGrid) -> Self {
        let (mut game, map) = Game::with_units_on(grid);
        // Handing so little work to other threads takes longer than doing it.
        for (_, schedule) in game.world_mut().resource_mut::<Schedules>().iter_mut() {
            schedule.set_executor(SingleThreadedExecutor::new());
        }
        game.init_resource::<Events>()
            .add_observer(|event: On<Arrived>, mut all: ResMut<Events>| {
                all.arrivals.push(event.event().clone())
            })
            .add_observer(|event: On<GotStuck>, mut all: ResMut<Events>| {
                all.stuck.push(event.entity)
            })
            .add_observer(|event: On<GateReached>, mut all: ResMut<Events>| {
                all.at_gates.push(event.entity)
            });
        Self {
            game,
            map,
            trails: BTreeMap::new(),
            allows_overlap: false,
        }
    }

    /// Saves the game, and goes on with it in a new `App`. Returns the new entity for each old one.
    fn reload(&mut self) -> EntityHashMap<Entity> {
        let mut loaded = Self::new(NavGrid::default());
        loaded.despawn(loaded.map);
        let entities = loaded.restore(&self.save()).unwrap();
        loaded.map = entities[&self.map];
        for (agent, trail) in &self.trails {
            loaded.trails.insert(entities[agent], trail.clone());
        }
        loaded.insert_resource(Record {
            outcomes: self.record().outcomes.clone(),
            ..default()
        });
        *self = loaded;
        entities
    }

    fn place(&self, tile: impl Into<Tile>) -> Transform {
        Transform::from_translation(self.centre(self.map, tile))
    }

    fn put(&mut self, tile: (i32, i32), bundle: impl Bundle) -> Entity {
        let place = self.place(tile);
        self.spawn((bundle, place))
    }

    fn move_to(&mut self, entity: Entity, tile: (i32, i32)) {
        *self.edit::<Transform>(entity) = self.place(tile);
    }

    fn agent(&mut self, mover: Mover, tile: (i32, i32)) -> Entity {
        let (map, is_follower) = (
            self.map,
            matches!(mover, Mover::Follower | Mover::FollowerUnit),
        );
        let agent = if UNITS.contains(&mover) {
            self.unit(map, tile, is_follower)
        } else {
            self.walker(map, tile, is_follower)
        };
        self.trails.insert(agent, vec![tile.into()]);
        agent
    }

    fn agents(&mut self, mover: Mover, tiles: impl IntoIterator<Item = (i32, i32)>) -> Vec<Entity> {
        (tiles.into_iter().map(|tile| self.agent(mover, tile))).collect()
    }

    fn faction(&mut self) -> Entity {
        let faction = Faction::on(self.map);
        self.spawn(faction)
    }

    fn despawn(&mut self, entity: Entity) {
        self.trails.remove(&entity);
        self.world_mut().despawn(entity);
    }

    fn add_scenario(&mut self, name: &str, costs: ScenarioCosts) -> Entity {
        let owner = ScenarioOf(self.map);
        self.spawn((Scenario::new(name, 1.0), owner, costs))
    }

    /// A threat that everybody knows of.
    fn known_threat(&mut self, tile: (i32, i32), threat: Threat) -> Entity {
        self.put(tile, (threat, InScenario(self.map)))
    }

    fn terrain(&mut self, tiles: impl IntoIterator<Item = (i32, i32)>, terrain: Terrain) {
        self.game.set_terrain(self.map, tiles, terrain);
    }

    fn shut(&mut self, link: &str) {
        self.game.insert(self.map, Gates::new([link]));
    }

    fn gates(&mut self) -> Mut<'_, Gates> {
        self.game.edit(self.map)
    }

    #[track_caller]
    fn play(&mut self, frames: usize) {
        for _ in 0..frames {
            self.update();
            for (&agent, trail) in &mut self.trails {
                let tile = self.game.tile(self.map, agent);
                if trail.last() != Some(&tile) {
                    trail.push(tile);
                }
            }
            if !self.allows_overlap {
                self.game.assert_apart(self.map);
            }
        }
    }

    /// Returns the frames that it took. `is_done` may also act on the game.
    #[track_caller]
    fn play_until(&mut self, limit: usize, mut is_done: impl FnMut(&mut Self) -> bool) -> usize {
        for frame in 0..limit {
            if is_done(self) {
                return frame;
            }
            self.play(1);
        }
        let agents = self.trails.keys();
        let agents = agents.map(|&agent| format!("{:?} on {}", self.state(agent), self.at(agent)));
        panic!("after {limit} frames: {:?}", agents.collect::<Vec<_>>());
    }

    /// Plays until all of `agents` are `Arrived`, and nobody has changed tile for half a second.
    #[track_caller]
    fn settle(&mut self, agents: &[Entity], limit: usize) {
        let (mut steps, mut quiet) = (0, 0);
        self.play_until(limit, |stage| {
            let before = std::mem::replace(&mut steps, stage.steps());
            let is_there = |&agent: &Entity| stage.state(agent) == AgentState::Arrived;
            let is_quiet = steps == before && agents.iter().all(is_there);
            quiet = if is_quiet { quiet + 1 } else { 0 };
            quiet > 25
        });
    }

    #[track_caller]
    fn assert_nobody_moves(&mut self, frames: usize) {
        let before = self.steps();
        self.play(frames);
        assert_eq!(self.steps() - before, 0, "steps were taken");
    }

    #[track_caller]
    fn answer(&mut self, request: ChoquetPathRequest) -> Result<(), PathFailure> {
        let id = self.send(request);
        self.play_until(100, |stage| stage.outcome(id).is_some());
        self.outcome(id).unwrap()
    }

    fn question<T: 'static>(
        &mut self,
        ask: impl Fn(&mut Questions) -> Result<T, Unanswered> + Send + Sync + 'static,
    ) -> Result<T, Unanswered> {
        let system = move |mut questions: Questions| ask(&mut questions);
        (self.world_mut())
            .run_system_once::<_, Result<T, Unanswered>, _>(system)
            .unwrap()
    }

    fn reach(&mut self, agent: Entity, allowance: f64) -> bevy_choquet::grid::Reach {
        let start = self.at(agent);
        let reach = self.question(move |questions| {
            let movement = questions.movement(agent, allowance, Passing::Nobody)?;
            questions.reach(agent, start, &movement)
        });
        reach.unwrap()
    }

    fn at(&self, entity: Entity) -> Tile {
        self.tile(self.map, entity)
    }

    /// Between the centres of two tiles.
    fn distance(&self, from: impl Into<Tile>, to: impl Into<Tile>) -> f32 {
        (self.centre(self.map, from)).distance(self.centre(self.map, to))
    }

    fn steps(&self) -> usize {
        self.trails.values().map(Vec::len).sum()
    }

    fn trail(&self, agent: Entity) -> Vec<(i32, i32)> {
        (self.trails[&agent].iter().map(|tile| (tile.x, tile.y))).collect()
    }

    /// Which of `places` it came to, in order.
    fn visits(&self, agent: Entity, places: &[(i32, i32)]) -> Vec<(i32, i32)> {
        let trail = self.trail(agent).into_iter();
        trail.filter(|tile| places.contains(tile)).collect()
    }

    fn events(&self) -> &Events {
        self.world().resource()
    }

    fn arrivals(&self, agent: Entity) -> Vec<Arrived> {
        let all = self.events().arrivals.iter();
        all.filter(|one| one.entity == agent).cloned().collect()
    }

    #[track_caller]
    fn is_partial(&self, agent: Entity) -> bool {
        self.arrivals(agent).last().expect("no arrival").is_partial
    }

    #[track_caller]
    fn assert_arrives(&mut self, agent: Entity, goal: (i32, i32), limit: usize) {
        self.settle(&[agent], limit);
        assert_eq!(
            (self.at(agent), self.is_partial(agent)),
            (goal.into(), false)
        );
    }

    fn outlook(&self, believer: Entity) -> &Outlook {
        self.world().resource::<Outlooks>().get(believer).unwrap()
    }

    /// What a believer expects a tile to add, to three places.
    fn cost(&self, believer: Entity, tile: impl Into<Tile>) -> f64 {
        (self.outlook(believer).mean_added_cost(tile) * 1e3).round() / 1e3
    }
}
