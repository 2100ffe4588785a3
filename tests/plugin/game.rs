//! An app with a fixed time step, and a record of what the plugin has said.

use std::time::{Duration, Instant};

use bevy::prelude::*;
use bevy::time::TimeUpdateStrategy;
use bevy_choquet::prelude::*;

pub const FRAME: Duration = Duration::from_millis(20);
const PATIENCE: Duration = Duration::from_secs(120);

#[derive(Resource, Default)]
pub struct Record {
    pub outcomes: Vec<(RequestId, Result<(), PathFailure>)>,
    pub changes: Vec<(Entity, PathChange)>,
    pub arrivals: Vec<(Entity, Tile)>,
    pub verdicts: Vec<Verdict>,
    pub refusals: Vec<(Entity, String)>,
}

#[derive(Deref, DerefMut)]
pub struct Game(pub App);

pub fn lockstep() -> ChoquetSettings {
    ChoquetSettings::default().with_execution(Execution::Lockstep)
}

pub fn paranoid() -> ChoquetAgent {
    ChoquetAgent::from_profile(Profile::new(CapacitySpec::WorstCase, Disutility::Linear).unwrap())
}

/// The centre of a tile under the default placement.
pub fn at(x: i32, y: i32) -> Transform {
    Transform::from_xyz(x as f32 + 0.5, y as f32 + 0.5, 0.0)
}

pub fn grid(rows: &[&str]) -> NavGrid {
    NavGrid(
        Level::from_ron("rows", format!("(map: Rows({rows:?}))"))
            .unwrap()
            .grid()
            .clone(),
    )
}

impl Game {
    pub fn new() -> Self {
        Self::with(ChoquetPlugin::default().with_settings(lockstep()), |_| {})
    }

    pub fn with(plugin: ChoquetPlugin, prepare: impl FnOnce(&mut App)) -> Self {
        let mut app = App::new();
        prepare(&mut app);
        app.add_plugins((MinimalPlugins, plugin))
            .insert_resource(TimeUpdateStrategy::ManualDuration(FRAME))
            .init_resource::<Record>()
            .add_observer(|event: On<PathFound>, mut record: ResMut<Record>| {
                record.outcomes.push((event.request, Ok(())))
            })
            .add_observer(|event: On<PathFailed>, mut record: ResMut<Record>| {
                record
                    .outcomes
                    .push((event.request, Err(event.reason.clone())))
            })
            .add_observer(|event: On<PathChanged>, mut record: ResMut<Record>| {
                record.changes.push((event.entity, event.change.clone()))
            })
            .add_observer(|event: On<Arrived>, mut record: ResMut<Record>| {
                record.arrivals.push((event.entity, event.tile))
            })
            .add_observer(|event: On<BeliefsUpdated>, mut record: ResMut<Record>| {
                record.verdicts.push(event.verdict)
            })
            .add_observer(|event: On<InputRefused>, mut record: ResMut<Record>| {
                record.refusals.push((event.entity, event.cause.clone()))
            });
        app.finish();
        Self(app)
    }

    pub fn record(&self) -> &Record {
        self.world().resource()
    }

    pub fn spawn(&mut self, bundle: impl Bundle) -> Entity {
        self.world_mut().spawn(bundle).id()
    }

    pub fn get<C: Component>(&self, entity: Entity) -> &C {
        self.world().get(entity).unwrap()
    }

    pub fn edit<C: Component<Mutability = bevy::ecs::component::Mutable>>(
        &mut self,
        entity: Entity,
    ) -> Mut<'_, C> {
        self.world_mut().get_mut(entity).unwrap()
    }

    pub fn trigger<E: for<'a> Event<Trigger<'a>: Default>>(&mut self, event: E) {
        self.world_mut().trigger(event);
        self.world_mut().flush();
    }

    /// A scenario with one threat. Returns the threat.
    pub fn scenario(
        &mut self,
        owner: Entity,
        name: &str,
        threat: Threat,
        place: Transform,
    ) -> Entity {
        let scenario = self.spawn((Scenario::new(name, 1.0), ScenarioOf(owner)));
        self.spawn((threat, InScenario(scenario), place))
    }

    pub fn set_terrain(
        &mut self,
        map: Entity,
        tiles: impl IntoIterator<Item = (i32, i32)>,
        terrain: Terrain,
    ) {
        tiles.into_iter().for_each(|tile| {
            self.edit::<NavGrid>(map)
                .set_terrain(tile, terrain)
                .unwrap()
        });
    }

    pub fn run(&mut self, frames: usize) {
        (0..frames).for_each(|_| self.update());
    }

    /// Returns the number of frames that it took.
    #[track_caller]
    pub fn run_until(&mut self, mut is_done: impl FnMut(&mut Self) -> bool) -> usize {
        let (began, mut frames) = (Instant::now(), 0);
        while !is_done(self) {
            assert!(began.elapsed() < PATIENCE, "gave up after {frames} frames");
            self.update();
            frames += 1;
        }
        frames
    }

    pub fn send(&mut self, request: ChoquetPathRequest) -> RequestId {
        let id = request.id();
        self.trigger(request);
        id
    }

    pub fn outcome(&self, request: RequestId) -> Option<Result<(), PathFailure>> {
        self.record()
            .outcomes
            .iter()
            .find(|(id, _)| *id == request)
            .map(|(_, outcome)| outcome.clone())
    }

    #[track_caller]
    pub fn wait_for(&mut self, request: RequestId) -> Result<(), PathFailure> {
        self.run_until(|game| game.outcome(request).is_some());
        self.outcome(request).unwrap()
    }

    #[track_caller]
    pub fn ask(&mut self, request: ChoquetPathRequest) -> Result<(), PathFailure> {
        let id = self.send(request);
        self.wait_for(id)
    }

    /// Asks for a path, which must be found.
    #[track_caller]
    pub fn plan(&mut self, agent: Entity, goal: (i32, i32)) -> bevy_choquet::grid::Route {
        self.ask(ChoquetPathRequest::new(agent, goal)).unwrap();
        self.get::<ChoquetPath>(agent).route().clone()
    }

    pub fn passes(&self, agent: Entity, tile: (i32, i32)) -> bool {
        self.get::<ChoquetPath>(agent)
            .route()
            .tiles()
            .contains(&tile.into())
    }

    pub fn changes(&mut self) -> Vec<PathChange> {
        self.world_mut()
            .resource_mut::<Record>()
            .changes
            .drain(..)
            .map(|(_, change)| change)
            .collect()
    }
}

/// A wall with a gap at (10, 2) and another at (10, 8). From (0, 4) the first is a little nearer.
pub fn two_gaps() -> NavGrid {
    let mut grid = NavGrid::new(21, 11).unwrap();
    (0..11)
        .filter(|y| ![2, 8].contains(y))
        .for_each(|y| grid.set_terrain((10, y), Terrain::WALL).unwrap());
    grid
}

pub const NEAR_GAP: (i32, i32) = (10, 2);
pub const FAR_GAP: (i32, i32) = (10, 8);
pub const BEYOND: (i32, i32) = (20, 5);
