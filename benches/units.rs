//! Units that take up room, paced at 60 Hz. `docs/units.md` gives the method.
//!
//! ```text
//! cargo bench --bench units --features bevy/multi_threaded [-- UNITS FRAMES]
//! ```

use std::time::{Duration, Instant};

use bevy::prelude::*;
use bevy::time::TimeUpdateStrategy;
use bevy_choquet::prelude::*;
use fastrand::Rng;

const FRAME: Duration = Duration::from_nanos(16_666_667);
const BUDGET: Duration = Duration::from_millis(2);
const SIDE: i32 = 128;
const ROOM: i32 = 16;
const MEETING_PLACE: Tile = Tile::new(SIDE / 2, SIDE / 2);

type Fallible<T = ()> = Result<T, Box<dyn std::error::Error>>;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Scene {
    /// Each unit goes from one random tile to the next, through rooms with narrow doors.
    Rooms,
    /// The same among scattered rocks.
    Field,
    /// All go to one tile of that field.
    Gathering,
}

#[derive(Resource, Default)]
struct Tally {
    began: Option<Instant>,
    milliseconds: Vec<f64>,
    arrivals: usize,
    stuck: usize,
}

#[derive(Resource)]
struct Goals(Vec<Tile>, Rng);

impl Goals {
    fn request(&mut self, unit: Entity) -> ChoquetPathRequest {
        ChoquetPathRequest::new(unit, self.0[self.1.usize(..self.0.len())]).allowing_partial()
    }
}

fn main() -> Fallible {
    let arguments = std::env::args()
        .skip(1)
        .filter(|argument| argument != "--bench");
    let numbers: Vec<usize> = arguments
        .map(|text| text.parse())
        .collect::<Result<_, _>>()?;
    let (units, frames) = match numbers[..] {
        [] => (1_000, 3_600),
        [units, frames @ 1..=usize::MAX] => (units, frames),
        _ => return Err("give the numbers of units and of frames, or neither".into()),
    };
    println!(
        "| scene | units | median ms | 99th percentile ms | over the budget | worst ms | arrivals | times stuck |"
    );
    println!("| --- |{}", " ---: |".repeat(7));
    for scene in [Scene::Rooms, Scene::Field, Scene::Gathering] {
        let mut app = app(scene, units)?;
        for _ in 0..frames {
            let began = Instant::now();
            app.update();
            std::thread::sleep(FRAME.saturating_sub(began.elapsed()));
        }
        let mut tally = app.world_mut().resource_mut::<Tally>();
        tally.milliseconds.sort_by(f64::total_cmp);
        let [median, high, worst] = [0.5, 0.99, 1.0]
            .map(|share| tally.milliseconds[(share * (frames - 1) as f64).ceil() as usize]);
        let ratio = high / (1e3 * BUDGET.as_secs_f64());
        println!(
            "| {scene:?} | {units} | {median:.2} | {high:.2} | {ratio:.2} | {worst:.1} | {} | {} |",
            tally.arrivals, tally.stuck
        );
    }
    Ok(())
}

fn map(scene: Scene, random: &mut Rng) -> Fallible<Grid> {
    let mut grid = Grid::new(SIDE as u32, SIDE as u32)?;
    for tile in grid.shape().tiles() {
        let [x, y] = [tile.x, tile.y].map(|axis| (axis + ROOM / 2) % ROOM);
        let is_wall = match scene {
            Scene::Rooms => (x == 0 || y == 0) && ![4, 11].contains(&(x + y)),
            _ => random.u8(..10) == 0 && tile != MEETING_PLACE,
        };
        if is_wall {
            grid.set_terrain(tile, Terrain::WALL)?;
        }
    }
    Ok(grid)
}

fn app(scene: Scene, units: usize) -> Fallible<App> {
    let mut random = Rng::with_seed(1);
    let grid = map(scene, &mut random)?;
    let mut open: Vec<Tile> = grid
        .shape()
        .tiles()
        .filter(|&tile| grid.is_open(tile))
        .collect();
    random.shuffle(&mut open);
    let start = |mut tally: ResMut<Tally>| tally.began = Some(Instant::now());
    let stop = |mut tally: ResMut<Tally>| {
        let taken = tally.began.map(|began| 1e3 * began.elapsed().as_secs_f64());
        tally.milliseconds.extend(taken);
    };
    let go_on = move |arrived: On<Arrived>,
                      mut tally: ResMut<Tally>,
                      mut goals: ResMut<Goals>,
                      mut commands: Commands| {
        tally.arrivals += 1;
        if scene != Scene::Gathering {
            commands.trigger(goals.request(arrived.entity));
        }
    };
    let settings = ChoquetSettings::default();
    let settings = settings
        .clone()
        .with_frame_budget(settings.frame_work, Some(BUDGET));
    let mut app = App::new();
    app.add_plugins((
        MinimalPlugins,
        ChoquetPlugin::default().with_settings(settings),
    ))
    .insert_resource(TimeUpdateStrategy::ManualDuration(FRAME))
    .init_resource::<Tally>()
    .add_systems(
        PostUpdate,
        (
            start.before(ChoquetSystems::Sync),
            stop.after(ChoquetSystems::Search),
        ),
    )
    .add_observer(go_on)
    .add_observer(|_: On<GotStuck>, mut tally: ResMut<Tally>| tally.stuck += 1);
    app.finish();

    let world = app.world_mut();
    let scenarios = (0..4).map(|number| {
        let threats = open.iter().rev().skip(6 * number).take(6);
        threats.fold(ScenarioSpec::new(number.to_string()), |scenario, &tile| {
            scenario.with_threat(ThreatSpec::new(tile, 8.0, 4.0))
        })
    });
    let places: Vec<Vec3> = open
        .iter()
        .map(|&tile| NavPlacement::default().to_world(&grid, tile))
        .collect();
    world.spawn((NavGrid(grid), SpawnScenarios(scenarios.collect())));
    let targets = if scene == Scene::Gathering {
        vec![MEETING_PLACE]
    } else {
        open
    };
    let mut goals = Goals(targets, random.fork());
    for &place in places.iter().take(units) {
        let capacity = if random.bool() {
            CapacitySpec::Expected
        } else {
            CapacitySpec::Cautious(2.0)
        };
        let unit = world.spawn((
            ChoquetAgent::from_profile(Profile::new(capacity, Disutility::Linear)?),
            TakesRoom::default(),
            PathFollower::new(3.0 + 3.0 * random.f32()),
            Transform::from_translation(place),
        ));
        let request = goals.request(unit.id());
        world.trigger(request);
    }
    world.insert_resource(goals);
    Ok(app)
}
