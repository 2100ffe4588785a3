//! When the plugin's systems run, and how a folder adds its own.

use std::time::Duration;

use bevy::app::App;
use bevy::platform::time::Instant;
use bevy::transform::TransformSystems;
use bevy_ecs::entity_disabling::Disabled;
use bevy_ecs::prelude::*;
use bevy_ecs::query::Allow;
use bevy_ecs::schedule::{InternedScheduleLabel, ScheduleLabel, SingleThreadedExecutor};
use bevy_ecs::system::ScheduleSystem;

use super::Resynchronise;

/// The plugin's systems, in the order in which they run.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ChoquetSystems {
    /// Reads levels, grids, scenarios, threats and observations. Change those before it.
    Sync,
    /// Tracks agents along their paths, and moves those with a [`PathFollower`](super::PathFollower).
    Follow,
    /// Reviews paths, runs searches and delivers their results. Read those after it.
    Search,
}

/// The steps of one frame, in order.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Stage {
    Begin,
    AttachCaches,
    Load,
    Bind,
    Perceive,
    Branch,
    Derive,
    Move,
    Dispatch,
    Work,
    Deliver,
    Report,
}

const STAGES: [(ChoquetSystems, &[Stage]); 3] = [
    (
        ChoquetSystems::Sync,
        &[
            Stage::Begin,
            Stage::AttachCaches,
            Stage::Load,
            Stage::Bind,
            Stage::Perceive,
            Stage::Branch,
            Stage::Derive,
        ],
    ),
    (ChoquetSystems::Follow, &[Stage::Move]),
    (
        ChoquetSystems::Search,
        &[Stage::Dispatch, Stage::Work, Stage::Deliver, Stage::Report],
    ),
];

/// Runs the stages of one set on one thread. Handing each system to another thread and back can
/// wait a whole time slice while searches keep the cores busy.
#[derive(ScheduleLabel, Clone, Debug, PartialEq, Eq, Hash)]
struct InnerSchedule(ChoquetSystems);

/// How long the plugin's systems have run, all told. With `None` no clock is read.
#[derive(Resource, Default)]
pub(crate) struct SystemsTime(pub Option<Duration>);

pub(super) fn register(app: &mut App, schedule: InternedScheduleLabel) {
    use ChoquetSystems::{Follow, Search, Sync};

    app.init_resource::<SystemsTime>();
    let sets = (Sync, Follow, Search).chain();
    app.configure_sets(schedule, sets.before(TransformSystems::Propagate));
    for (set, stages) in STAGES {
        let mut inner = Schedule::new(InnerSchedule(set));
        inner.set_executor(SingleThreadedExecutor::new());
        for (place, &stage) in stages.iter().enumerate() {
            for &earlier in &stages[..place] {
                inner.configure_sets(stage.after(earlier));
            }
        }
        let run = move |world: &mut World| {
            let began = world.resource::<SystemsTime>().0.map(|_| Instant::now());
            world.run_schedule(InnerSchedule(set));
            if let Some((began, total)) = began.zip(world.resource_mut::<SystemsTime>().0.as_mut())
            {
                *total += began.elapsed();
            }
        };
        app.add_schedule(inner)
            .add_systems(schedule, run.in_set(set));
    }
}

/// What each folder's `plugin` function needs.
pub(crate) trait PluginApp {
    /// Runs `systems` one after another in `stage`.
    fn add_to_stage<M>(
        &mut self,
        stage: Stage,
        systems: impl IntoScheduleConfigs<ScheduleSystem, M>,
    ) -> &mut Self;

    /// A resource that can be rebuilt from the components, and is on [`Resynchronise`].
    fn init_cache<Cache: Resource + Default>(&mut self) -> &mut Self;

    /// The same for each entity with an `Owner`. It is neither saved nor cloned.
    fn require_cache<Owner: Component, Cache>(&mut self) -> &mut Self
    where
        Cache: Component<Mutability = bevy_ecs::component::Mutable> + Default;
}

impl PluginApp for App {
    fn add_to_stage<M>(
        &mut self,
        stage: Stage,
        systems: impl IntoScheduleConfigs<ScheduleSystem, M>,
    ) -> &mut Self {
        let set = STAGES.iter().find(|(_, stages)| stages.contains(&stage));
        let (set, _) = set.expect("every stage is in a set");
        self.add_systems(InnerSchedule(*set), systems.chain().in_set(stage))
    }

    fn init_cache<Cache: Resource + Default>(&mut self) -> &mut Self {
        let reset = |_: On<Resynchronise>, mut commands: Commands| {
            commands.insert_resource(Cache::default())
        };
        self.init_resource::<Cache>().add_observer(reset)
    }

    fn require_cache<Owner: Component, Cache>(&mut self) -> &mut Self
    where
        Cache: Component<Mutability = bevy_ecs::component::Mutable> + Default,
    {
        // This fails if owners were spawned before the plugin was added. `attach` serves those.
        let _ = self.try_register_required_components::<Owner, Cache>();
        let attach = |owners: Query<Entity, (With<Owner>, Without<Cache>)>,
                      mut commands: Commands| {
            for owner in &owners {
                commands.entity(owner).try_insert(Cache::default());
            }
        };
        let reset = |_: On<Resynchronise>, mut caches: Query<&mut Cache, Allow<Disabled>>| {
            for mut cache in &mut caches {
                *cache = Cache::default();
            }
        };
        self.add_to_stage(Stage::AttachCaches, attach)
            .add_observer(reset)
    }
}
