//! Plays with no window until every scout has crossed once.

use std::time::Duration;

use bevy::prelude::*;
use bevy::time::TimeUpdateStrategy;
use bevy_choquet::prelude::*;

use crate::scene::Scout;

/// In seconds of the game's time.
const PATIENCE: f32 = 300.0;

pub fn plugin(app: &mut App) {
    app.add_plugins(MinimalPlugins)
        .insert_resource(TimeUpdateStrategy::ManualDuration(Duration::from_millis(
            50,
        )))
        .insert_resource(ChoquetSettings::default().with_execution(Execution::Lockstep))
        .add_observer(|seen: On<EnemySighted>| println!("an enemy is sighted at {}", seen.tile))
        .add_systems(Last, report);
}

fn report(scouts: Query<&Scout>, time: Res<Time>, mut exit: MessageWriter<AppExit>) {
    if scouts.iter().all(|scout| scout.crossings > 0) {
        for scout in &scouts {
            println!(
                "{} has crossed, and taken {:.1} damage",
                scout.name, scout.damage
            );
        }
        exit.write(AppExit::Success);
    } else if time.elapsed_secs() > PATIENCE {
        eprintln!("a scout has not crossed after {PATIENCE} seconds");
        exit.write(AppExit::error());
    }
}
