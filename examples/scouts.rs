//! Two scouts that see and take up room pass a guard whose place they do not know. It needs no window.

use std::time::Duration;

use bevy::prelude::*;
use bevy::time::TimeUpdateStrategy;
use bevy_choquet::prelude::*;

const MOST_FRAMES: u32 = 20_000;

fn main() -> AppExit {
    App::new()
        .add_plugins((MinimalPlugins, ChoquetPlugin::default()))
        .insert_resource(TimeUpdateStrategy::ManualDuration(Duration::from_millis(
            20,
        )))
        .add_systems(Startup, setup)
        .add_systems(Update, finish)
        .add_observer(|taken: On<BranchTaken>| {
            println!("{} takes branch {}", taken.entity, taken.stretch)
        })
        .add_observer(|arrived: On<Arrived>| {
            println!("{} arrived at {}", arrived.entity, arrived.tile)
        })
        .run()
}

fn setup(mut commands: Commands) -> Result {
    let guard = Threat::new(5.0, 9.0);
    let places = [(guard.at((14, 5)), 2.0), (guard.at((14, 10)), 1.0)];
    let scenarios = Suspects::default().enemy("guard", places).scenarios()?;
    let map = commands
        .spawn((NavGrid::new(28, 16)?, SpawnScenarios(scenarios)))
        .id();
    commands.spawn((guard, HiddenFrom(map), Transform::from_xyz(14.5, 10.5, 0.0)));

    for y in [7.5, 8.5] {
        let scout = (
            ChoquetAgent::default(),
            Vision::new(7.0),
            TakesRoom::default(),
            PathFollower::new(4.0),
        );
        let scout = commands
            .spawn((scout, Transform::from_xyz(0.5, y, 0.0)))
            .id();
        commands.trigger(ChoquetPathRequest::new(scout, (26, 8)));
    }
    Ok(())
}

fn finish(scouts: Query<&AgentState>, mut frames: Local<u32>, mut exit: MessageWriter<AppExit>) {
    *frames += 1;
    if scouts.iter().all(|state| *state == AgentState::Arrived) {
        exit.write(AppExit::Success);
    } else if *frames > MOST_FRAMES {
        eprintln!("they are {:?}", scouts.iter().collect::<Vec<_>>());
        exit.write(AppExit::error());
    }
}
