//! A crowd on a generated map, under threats that never stand still. The benchmark runs it too.

use bevy::prelude::*;
use bevy_choquet::prelude::*;
use fastrand::Rng;

pub const SCENARIOS: usize = 5;
pub const PROFILES: usize = 4;
const THREATS: usize = 50;
const GOALS: usize = 16;
/// In tiles a second; a tile is one world unit.
const AGENT_SPEED: f32 = 8.0;
/// The radius of a threat's round, in tiles.
const ORBIT: f32 = 20.0;

#[derive(Resource, Clone, Copy)]
pub struct Crowd {
    pub side: u32,
    pub agents: usize,
    /// In tiles a frame.
    pub threat_speed: f32,
}

impl Default for Crowd {
    fn default() -> Self {
        Self {
            side: 256,
            agents: 1_000,
            threat_speed: 0.1,
        }
    }
}

#[derive(Resource)]
pub struct Goals(pub Vec<Tile>);

/// Each agent visits the goals in turn, from one of its own.
#[derive(Component)]
pub struct Walker {
    pub number: usize,
    trips: usize,
}

#[derive(Component)]
struct Patrol {
    centre: Vec2,
    angle: f32,
}

/// Sends every agent to its next goal at once.
#[derive(Event)]
pub struct MassOrder;

impl Plugin for Crowd {
    fn build(&self, app: &mut App) {
        app.insert_resource(*self)
            .add_systems(Startup, spawn)
            .add_systems(Update, patrol)
            .add_observer(order_all)
            .add_observer(order_on_arrival);
    }
}

/// Blocks of buildings, with streets between them so that every open tile is connected.
fn town(side: u32, random: &mut Rng) -> Result<Grid> {
    let mut grid = Grid::new(side, side)?;
    let lots = side as i32 / 16;
    for lot in (0..lots * lots).map(|index| Tile::new(index % lots * 16, index / lots * 16)) {
        let [left, top] = [(); 2].map(|()| random.i32(2..7));
        let [right, bottom] = [(); 2].map(|()| random.i32(8..15));
        if random.f32() < 0.7 {
            for (x, y) in (top..bottom).flat_map(|y| (left..right).map(move |x| (x, y))) {
                grid.set_terrain(lot.offset(x, y), Terrain::WALL)?;
            }
        }
    }
    Ok(grid)
}

fn spawn(crowd: Res<Crowd>, mut commands: Commands) -> Result {
    let mut random = Rng::with_seed(1);
    let grid = town(crowd.side, &mut random)?;
    let anywhere = || {
        Tile::new(
            random.i32(0..crowd.side as i32),
            random.i32(0..crowd.side as i32),
        )
    };
    let mut open_tiles = std::iter::repeat_with(anywhere).filter(|&tile| grid.is_open(tile));
    let position = |tile| NavPlacement::default().to_world(&grid, tile);

    let map = commands.spawn(NavGrid(grid.clone())).id();
    let scenarios: Vec<Entity> = (1..=SCENARIOS)
        .map(|weight| {
            commands
                .spawn((Scenario::weighted(weight as f64), ScenarioOf(map)))
                .id()
        })
        .collect();
    for (index, tile) in open_tiles.by_ref().take(THREATS).enumerate() {
        let patrol = Patrol {
            centre: position(tile).truncate(),
            angle: index as f32,
        };
        let threat = Threat::new(10.0 + (index % 7) as f64, 4.0 + (index % 6) as f64);
        commands.spawn((threat, InScenario(scenarios[index % SCENARIOS]), patrol));
    }
    commands.insert_resource(Goals(open_tiles.by_ref().take(GOALS).collect()));

    let profiles: [Profile; PROFILES] = [
        Profile::default(),
        Profile::new(CapacitySpec::Cautious(2.0), Disutility::Power(2.0))?,
        Profile::new(CapacitySpec::Tail(0.4), Disutility::Linear)?,
        Profile::new(CapacitySpec::WorstCase, Disutility::Linear)?,
    ];
    let agents = profiles.map(ChoquetAgent::from_profile);
    for (number, tile) in open_tiles.take(crowd.agents).enumerate() {
        let (agent, place) = (
            agents[number % PROFILES].clone(),
            Transform::from_translation(position(tile)),
        );
        commands.spawn((
            Walker { number, trips: 0 },
            agent,
            PathFollower::new(AGENT_SPEED),
            place,
        ));
    }
    Ok(())
}

fn patrol(mut threats: Query<(&mut Patrol, &mut Transform)>, crowd: Res<Crowd>) {
    for (mut patrol, mut transform) in &mut threats {
        patrol.angle += crowd.threat_speed / ORBIT;
        transform.translation =
            (patrol.centre + Vec2::from_angle(patrol.angle) * ORBIT).extend(0.0);
    }
}

impl Walker {
    fn next_request(&mut self, entity: Entity, goals: &Goals) -> ChoquetPathRequest {
        self.trips += 1;
        ChoquetPathRequest::new(
            entity,
            goals.0[(self.number / PROFILES + self.trips) % GOALS],
        )
        .starting_early()
    }
}

fn order_all(
    _: On<MassOrder>,
    mut walkers: Query<(Entity, &mut Walker)>,
    goals: Res<Goals>,
    mut commands: Commands,
) {
    for (entity, mut walker) in &mut walkers {
        commands.trigger(walker.next_request(entity, &goals));
    }
}

fn order_on_arrival(
    arrived: On<Arrived>,
    mut walkers: Query<&mut Walker>,
    goals: Res<Goals>,
    mut commands: Commands,
) {
    if let Ok(mut walker) = walkers.get_mut(arrived.entity) {
        commands.trigger(walker.next_request(arrived.entity, &goals));
    }
}
