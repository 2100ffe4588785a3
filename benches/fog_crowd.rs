//! 200 agents and 20 hidden enemies on 256 by 256, paced at 60 Hz. `docs/fog.md` gives the method.
//!
//! ```text
//! cargo bench --bench fog_crowd --features bevy/multi_threaded [-- threads|sliced|lockstep FRAMES]
//! ```

use std::time::{Duration, Instant};

use bevy::prelude::*;
use bevy::time::TimeUpdateStrategy;
use bevy_choquet::prelude::*;
use fastrand::Rng;

const FRAME: Duration = Duration::from_nanos(16_666_667);
const SIDE: i32 = 256;
const AGENTS: usize = 200;
const ENEMIES: usize = 20;
const ENEMY_SPEED: f32 = 3.0;
const RADIUS: f64 = 8.0;
/// Ambushes begin once the agents have their first paths.
const FIRST_AMBUSH: usize = 240;
const AMBUSH_INTERVAL: usize = 20;
/// For how many frames an ambusher stands, and the agents in its way are watched.
const AMBUSH_FRAMES: usize = 90;

#[derive(Resource, Default)]
struct Stopwatch {
    began: Option<Instant>,
    taken: Duration,
}

struct Enemy {
    entity: Entity,
    heading: Vec2,
    stands_until: usize,
}

/// An agent whose path ran through an enemy when that was sighted.
struct Affected {
    agent: Entity,
    ambush: Tile,
    since: usize,
}

struct Bench {
    app: App,
    grid: Grid,
    blue: Entity,
    agents: Vec<Entity>,
    enemies: Vec<Enemy>,
    affected: Vec<Affected>,
    /// In frames. `AMBUSH_FRAMES` stands for never.
    latencies: Vec<f64>,
    random: Rng,
}

fn at(tile: Tile) -> Transform {
    Transform::from_xyz(tile.x as f32 + 0.5, tile.y as f32 + 0.5, 0.0)
}

fn tile_under(position: Vec3) -> Tile {
    position.xy().floor().as_ivec2().into()
}

fn is_within(a: Tile, b: Tile, tiles: i32) -> bool {
    (a.x - b.x).pow(2) + (a.y - b.y).pow(2) <= tiles * tiles
}

fn open_tile(grid: &Grid, random: &mut Rng) -> Tile {
    loop {
        let tile = Tile::new(random.i32(0..SIDE), random.i32(0..SIDE));
        if grid.is_open(tile) {
            return tile;
        }
    }
}

impl Bench {
    fn new(execution: Execution) -> Result<Self> {
        let mut random = Rng::with_seed(1);
        let mut grid = Grid::new(SIDE as u32, SIDE as u32)?;
        // At most one building to a plot, so that none closes a way.
        for plot in 0..(SIDE / 16).pow(2) {
            let (width, height) = (random.i32(2..9), random.i32(2..9));
            let corner = Tile::new(plot % 16 * 16, plot / 16 * 16)
                .offset(random.i32(1..7), random.i32(1..7));
            for index in 0..width * height {
                grid.set_terrain(corner.offset(index % width, index / width), Terrain::WALL)?;
            }
        }
        let start = |mut watch: ResMut<Stopwatch>| watch.began = Some(Instant::now());
        let stop = |mut watch: ResMut<Stopwatch>| {
            watch.taken = watch.began.map_or(Duration::ZERO, |began| began.elapsed());
        };
        let settings = ChoquetSettings::default().with_execution(execution);
        let mut app = App::new();
        app.add_plugins((
            MinimalPlugins,
            ChoquetPlugin::default().with_settings(settings),
        ))
        .insert_resource(TimeUpdateStrategy::ManualDuration(FRAME))
        .init_resource::<Stopwatch>()
        .add_systems(
            PostUpdate,
            (
                start.before(ChoquetSystems::Sync),
                stop.after(ChoquetSystems::Search),
            ),
        )
        .finish();
        let world = app.world_mut();
        let map = world.spawn(NavGrid(grid.clone())).id();
        let blue = world.spawn(Faction::on(map)).id();
        let cautious = Profile::new(CapacitySpec::Cautious(2.0), Disutility::Power(2.0))?;
        let agent = |_| {
            let agent = ChoquetAgent::from_profile(cautious.clone()).on(blue);
            let place = at(open_tile(&grid, &mut random));
            world
                .spawn((agent, Vision::new(10.0), PathFollower::new(4.0), place))
                .id()
        };
        let agents = (0..AGENTS).map(agent).collect();
        let enemy = |_| {
            let hidden = (HiddenFrom(blue), Roams::at_speed(ENEMY_SPEED.into()));
            let threat = Threat::new(RADIUS, 6.0).with_line_of_sight();
            Enemy {
                entity: world
                    .spawn((threat, hidden, at(open_tile(&grid, &mut random))))
                    .id(),
                heading: Vec2::from_angle(7.0 * random.f32()),
                stands_until: 0,
            }
        };
        Ok(Self {
            enemies: (0..ENEMIES).map(enemy).collect(),
            app,
            grid,
            blue,
            agents,
            affected: Vec::new(),
            latencies: Vec::new(),
            random,
        })
    }

    /// Gives each idle agent a goal of its own, and moves the enemies.
    fn play(&mut self, frame: usize) {
        let world = self.app.world_mut();
        for &agent in &self.agents {
            if let Some(AgentState::Idle | AgentState::Arrived) = world.get(agent) {
                let goal = open_tile(&self.grid, &mut self.random);
                world.trigger(ChoquetPathRequest::new(agent, goal));
            }
        }
        for enemy in self
            .enemies
            .iter_mut()
            .filter(|enemy| enemy.stands_until <= frame)
        {
            if let Some(mut place) = world.get_mut::<Transform>(enemy.entity) {
                let step = enemy.heading * ENEMY_SPEED * FRAME.as_secs_f32();
                let next = place.translation + step.extend(0.0);
                if self.grid.is_open(tile_under(next)) && self.random.u32(..300) > 0 {
                    place.translation = next;
                } else {
                    enemy.heading = Vec2::from_angle(7.0 * self.random.f32());
                }
            }
        }
        world.flush();
    }

    /// Puts an unseen enemy in view, on an agent's path seven steps ahead.
    fn ambush(&mut self, frame: usize) -> Option<()> {
        let world = self.app.world_mut();
        let war = world.get::<FogOfWar>(self.blue)?;
        let victim = self.agents[self.random.usize(..AGENTS)];
        let ambush = world.get::<ChoquetPath>(victim)?.remaining().nth(6);
        let ambush = ambush.filter(|&tile| war.fog().is_visible(tile))?;
        let enemy = (self.enemies.iter_mut())
            .find(|enemy| enemy.stands_until <= frame && !war.sees(enemy.entity))?;
        enemy.stands_until = frame + AMBUSH_FRAMES;
        world.entity_mut(enemy.entity).insert(at(ambush));
        for &agent in &self.agents {
            let is_affected = world.get::<ChoquetPath>(agent).is_some_and(|path| {
                let ends = [path.current_tile(), path.route().end()];
                path.remaining()
                    .take(16)
                    .any(|tile| is_within(tile, ambush, 1))
                    && ends.iter().all(|&end| !is_within(end, ambush, 5))
            });
            self.affected.extend(is_affected.then_some(Affected {
                agent,
                ambush,
                since: frame,
            }));
        }
        Some(())
    }

    /// A new path counts once it keeps clear of the enemy. To walk past it does not.
    fn watch(&mut self, frame: usize) {
        self.affected.retain(
            |&Affected {
                 agent,
                 ambush,
                 since,
             }| {
                let is_clear = self
                    .app
                    .world()
                    .get::<ChoquetPath>(agent)
                    .is_some_and(|path| {
                        path.route()
                            .tiles()
                            .iter()
                            .all(|&tile| !is_within(tile, ambush, 1))
                    });
                let frames = frame + 1 - since;
                let is_over = is_clear || frames == AMBUSH_FRAMES;
                self.latencies.extend(is_over.then_some(frames as f64));
                !is_over
            },
        );
    }
}

fn percentile(values: &mut [f64], share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    let rank = (share * values.len() as f64).ceil() as usize;
    values
        .get(rank.saturating_sub(1))
        .copied()
        .unwrap_or(f64::NAN)
}

fn run(mode: &str, frames: usize) -> Result {
    let has_threads = bevy::tasks::cfg::multi_threaded! { if { true } else { false } };
    let mut bench = Bench::new(match mode {
        "threads" if has_threads => Execution::Auto,
        "sliced" => Execution::Sliced,
        "lockstep" => Execution::Lockstep,
        _ => return Err(
            "the mode is `sliced`, `lockstep`, or `threads` with --features bevy/multi_threaded"
                .into(),
        ),
    })?;
    let budget = ChoquetSettings::default().frame_time.unwrap_or(FRAME);
    let mut loads = Vec::new();
    for frame in 0..frames {
        let began = Instant::now();
        bench.play(frame);
        if frame >= FIRST_AMBUSH && frame % AMBUSH_INTERVAL == 0 && frame + AMBUSH_FRAMES < frames {
            bench.ambush(frame);
        }
        bench.app.update();
        bench.watch(frame);
        let taken = bench.app.world().resource::<Stopwatch>().taken;
        loads.push(taken.div_duration_f64(budget));
        // Lockstep does not look at the clock.
        if mode != "lockstep" {
            std::thread::sleep(FRAME.saturating_sub(began.elapsed()));
        }
    }
    let [median, high] = [0.5, 0.99].map(|share| percentile(&mut loads, share));
    let [usual, slow] = [0.5, 0.9].map(|share| percentile(&mut bench.latencies, share));
    let affected = bench.latencies.len();
    let missed = (bench.latencies.iter())
        .filter(|&&frames| frames == AMBUSH_FRAMES as f64)
        .count();
    println!("| {mode} | {median:.2} | {high:.2} | {usual} | {slow} | {affected} | {missed} |");
    Ok(())
}

fn main() -> Result {
    let arguments: Vec<String> = std::env::args()
        .skip(1)
        .filter(|word| word != "--bench")
        .collect();
    println!(
        "| searches | frame over budget: median | 99th percentile | frames to a new path: median \
        | 90th percentile | agents affected | kept their path |"
    );
    println!("| --- |{}", " ---: |".repeat(6));
    match &arguments[..] {
        [] => ["sliced", "threads"]
            .into_iter()
            .try_for_each(|mode| run(mode, 3_600)),
        [mode, frames] => run(mode, frames.parse()?),
        _ => Err("expected no arguments, or a mode and a number of frames".into()),
    }
}
