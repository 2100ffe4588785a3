//! One agent, two places where the enemy may be, one path. It needs no window and no files.

use bevy::prelude::*;
use bevy_choquet::prelude::*;

fn main() -> AppExit {
    App::new()
        .add_plugins((MinimalPlugins, ChoquetPlugin::default()))
        .add_systems(Startup, setup)
        .add_observer(on_found)
        .add_observer(on_failed)
        .run()
}

fn setup(mut commands: Commands) -> Result {
    let map = commands.spawn(NavGrid::new(40, 40)?).id();
    for (name, weight, y) in [("ford", 2.0, 16.0), ("ridge", 1.0, 25.0)] {
        let scenario = (Scenario::new(name, weight), ScenarioOf(map));
        let scenario = commands.spawn(scenario).id();
        let place = Transform::from_xyz(20.0, y, 0.0);
        commands.spawn((Threat::new(8.0, 6.0), InScenario(scenario), place));
    }

    let profile = Profile::new(CapacitySpec::Cautious(2.0), Disutility::Power(2.0))?;
    let place = Transform::from_xyz(2.0, 20.0, 0.0);
    let agent = ChoquetAgent::from_profile(profile);
    let scout = commands.spawn((agent, place)).id();
    commands.trigger(ChoquetPathRequest::new(scout, Tile::new(38, 20)));
    Ok(())
}

fn on_found(found: On<PathFound>, paths: Query<&ChoquetPath>, mut commands: Commands) -> Result {
    let route = paths.get(found.entity)?.route();
    println!("{} tiles, costs {:.1?}", route.tiles().len(), route.costs());
    println!("value {:.1}, gap {:.3}", route.value(), route.gap());
    commands.write_message(AppExit::Success);
    Ok(())
}

fn on_failed(failed: On<PathFailed>, mut commands: Commands) {
    eprintln!("no path: {}", failed.reason);
    commands.write_message(AppExit::error());
}
