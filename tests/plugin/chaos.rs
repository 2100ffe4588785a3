//! Random spawns, despawns, edits, reloads and cancellations.

use bevy::prelude::*;
use bevy_choquet::prelude::*;
use fastrand::Rng;

use crate::assets::game_reading;
use crate::game::*;

const SIDE: i32 = 36;

pub struct Chaos {
    pub game: Game,
    random: Rng,
    level: Handle<Level>,
    profiles: Vec<Handle<Profile>>,
    map: Entity,
    faction: Entity,
    pub agents: Vec<Entity>,
    /// Scenarios and threats.
    others: Vec<Entity>,
    pub requests: Vec<RequestId>,
    steps_taken: usize,
}

// Only `u64` draws, which are the same on every platform.
fn below(random: &mut Rng, count: usize) -> usize {
    random.u64(..count as u64) as usize
}

fn any_tile(random: &mut Rng) -> Tile {
    Tile::new(
        below(random, SIDE as usize) as i32,
        below(random, SIDE as usize) as i32,
    )
}

fn any_profile(random: &mut Rng) -> Profile {
    let capacities = [
        CapacitySpec::Expected,
        CapacitySpec::Cautious(2.5),
        CapacitySpec::Tail(0.4),
        CapacitySpec::WorstCase,
    ];
    let disutilities = [
        Disutility::Linear,
        Disutility::Power(1.7),
        Disutility::Exponential(0.05),
    ];
    let mobility = Mobility::default()
        .with_size(1 + below(random, 6) as u32 / 5)
        .unwrap();
    Profile::new(
        capacities[below(random, 4)].clone(),
        disutilities[below(random, 3)].clone(),
    )
    .unwrap()
    .with_mobility(mobility)
}

fn any_level(topology: Topology, random: &mut Rng) -> Level {
    let mut grid = Grid::filled(
        Shape::new(SIDE as u32, SIDE as u32).with_topology(topology),
        Terrain::GROUND,
    )
    .unwrap();
    (0..150).for_each(|_| grid.set_terrain(any_tile(random), Terrain::WALL).unwrap());
    let scenario = |name| {
        (0..3).fold(ScenarioSpec::new(name), |scenario, _| {
            scenario.with_threat(ThreatSpec::new(any_tile(random), 8.0, 6.0))
        })
    };
    Level::new(grid, ["a", "b", "c"].map(scenario).into()).unwrap()
}

impl Chaos {
    pub fn new(seed: u64, settings: ChoquetSettings) -> Self {
        let (mut game, mut random) = (game_reading("unused", settings), Rng::with_seed(seed));
        let topology = [
            Topology::default(),
            Topology::Hex(HexLayout::OddRows),
            Topology::FourWay,
        ][seed as usize % 3];
        let level = game
            .world_mut()
            .resource_mut::<Assets<Level>>()
            .add(any_level(topology, &mut random));
        let profiles = (0..4)
            .map(|_| {
                game.world_mut()
                    .resource_mut::<Assets<Profile>>()
                    .add(any_profile(&mut random))
            })
            .collect();
        let map = game.spawn(LevelHandle(level.clone()));
        let faction = game.spawn(Faction::on(map));
        Self {
            game,
            random,
            level,
            profiles,
            map,
            faction,
            agents: Vec::new(),
            others: Vec::new(),
            requests: Vec::new(),
            steps_taken: 0,
        }
    }

    fn act(&mut self) {
        let Self { game, random, .. } = self;
        let level = game
            .world()
            .resource::<Assets<Level>>()
            .get(&self.level)
            .unwrap()
            .clone();
        let (tile, other_tile) = (any_tile(random), any_tile(random));
        let place =
            Transform::from_translation(NavPlacement::default().to_world(level.grid(), tile));
        let mut pick = |from: &[Entity]| {
            from.get(from.len().saturating_sub(1 + below(random, 12)))
                .copied()
                .unwrap_or(self.map)
        };
        let (agent, other) = (pick(&self.agents), pick(&self.others));
        match below(random, 200) {
            0..14 => {
                let agent = ChoquetAgent::new(self.profiles[below(random, 4)].clone());
                let agent = if random.bool() {
                    agent.on(self.faction)
                } else {
                    agent
                };
                self.agents
                    .push(game.spawn((agent, PathFollower::new(15.0), place)));
            }
            14..50 => {
                let request =
                    ChoquetPathRequest::new(agent, tile).with_priority(below(random, 3) as i8);
                let ways = [
                    ChoquetPathRequest::starting_early,
                    ChoquetPathRequest::smoothed,
                    ChoquetPathRequest::allowing_partial,
                    ChoquetPathRequest::sharing_work,
                ];
                let request =
                    ways.iter().fold(
                        request,
                        |request, way| if random.bool() { way(request) } else { request },
                    );
                self.requests.push(game.send(request));
            }
            50..54 => game.trigger(CancelPath::new(agent)),
            54..58 if agent != self.map => _ = game.world_mut().try_despawn(agent),
            58..70 if other != self.map => _ = game.world_mut().try_despawn(other),
            70..74 => self.others.push(game.spawn((
                Scenario::weighted(below(random, 3) as f64),
                ScenarioOf(self.map),
            ))),
            74..86 if game.world().get_entity(other).is_ok() => {
                self.others.push(game.spawn((
                    Threat::new(6.0, 8.0).with_line_of_sight(),
                    InScenario(other),
                    place,
                )));
            }
            86..110 => game
                .world_mut()
                .get_mut::<Transform>(other)
                .into_iter()
                .for_each(|mut transform| *transform = place),
            110..180 => {
                let terrain = [
                    Terrain::WALL,
                    Terrain::GROUND,
                    Terrain::GROUND,
                    Terrain::new('r', 0.5).unwrap(),
                ][below(random, 4)];
                game.world_mut()
                    .get_mut::<NavGrid>(self.map)
                    .into_iter()
                    .for_each(|mut grid| grid.set_terrain(tile, terrain).unwrap());
            }
            180..186 => game.trigger(Observed::new(
                self.faction,
                Observation::empty([
                    other_tile,
                    level.scenarios()[below(random, 3)].threats[0].at,
                ]),
            )),
            186..190 => {
                let (handle, profile) = (&self.profiles[below(random, 4)], any_profile(random));
                game.world_mut()
                    .resource_mut::<Assets<Profile>>()
                    .insert(handle, profile)
                    .unwrap();
            }
            190 => {
                let level = any_level(level.grid().shape().topology(), random);
                game.world_mut()
                    .resource_mut::<Assets<Level>>()
                    .insert(&self.level, level)
                    .unwrap();
            }
            191 if below(random, 4) == 0 => {
                game.world_mut().despawn(self.map);
                self.map = game.spawn(LevelHandle(self.level.clone()));
                game.world_mut()
                    .entity_mut(self.faction)
                    .insert(Faction::on(self.map));
            }
            _ => {}
        }
    }

    fn positions(&self) -> Vec<Option<Vec3>> {
        self.agents
            .iter()
            .map(|&agent| Some(self.game.world().get::<Transform>(agent)?.translation))
            .collect()
    }

    /// One frame, in which no agent may enter a blocked tile.
    pub fn frame(&mut self) {
        (0..2).for_each(|_| self.act());
        let before = self.positions();
        self.game.update();
        let Some(grid) = self.game.world().get::<NavGrid>(self.map) else {
            return;
        };
        for (before, after) in before
            .into_iter()
            .zip(self.positions())
            .filter_map(|(before, after)| before.zip(after))
        {
            let [from, to] = [before, after]
                .map(|position| NavPlacement::default().to_tile(grid, position).unwrap());
            assert!(
                from == to || grid.is_open(to),
                "an agent stepped from {before} into the wall at {to}"
            );
            assert!(before.distance(after) <= 15.01 * FRAME.as_secs_f32());
            self.steps_taken += usize::from(from != to);
        }
    }
}

#[test]
fn chaos_never_panics_ends_every_request_once_and_steps_into_no_wall() {
    let factor = std::env::var("CHOQUET_SEEDS").map_or(1, |factor| factor.parse().unwrap());
    for seed in 0..6 * factor {
        let execution = if seed % 6 == 5 {
            Execution::Auto
        } else {
            Execution::Lockstep
        };
        let budget = Work([250_000, 20_000][seed as usize % 2]);
        let mut chaos = Chaos::new(
            seed,
            lockstep()
                .with_execution(execution)
                .with_frame_budget(budget, None),
        );
        (0..1_000).for_each(|_| chaos.frame());
        let Chaos {
            mut game,
            requests,
            steps_taken,
            ..
        } = chaos;
        game.run_until(|game| game.record().outcomes.len() >= requests.len());
        game.run(50);
        assert_eq!(game.record().outcomes.len(), requests.len(), "seed {seed}");
        assert!(
            requests
                .iter()
                .all(|&request| game.outcome(request).is_some()),
            "seed {seed}"
        );
        assert!(
            execution == Execution::Auto || steps_taken > 200,
            "seed {seed}: only {steps_taken} steps"
        );
    }
}
