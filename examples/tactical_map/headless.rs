//! Runs the scene with no window, and prints the routes.

use std::time::Duration;

use bevy::app::ScheduleRunnerPlugin;
use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::scene::Soldier;

pub fn plugin(app: &mut App) {
    let runner = ScheduleRunnerPlugin::run_loop(Duration::from_millis(2));
    app.add_plugins((MinimalPlugins.set(runner), AssetPlugin::default()))
        .add_systems(Last, report);
}

fn report(
    squad: Query<(&Soldier, &AgentState, Option<&ChoquetPath>)>,
    outlooks: Res<Outlooks>,
    mut exit: MessageWriter<AppExit>,
) {
    let mut routes = Vec::new();
    for (soldier, state, path) in &squad {
        if let AgentState::Failed(reason) = state {
            eprintln!("{} has no path: {reason}", soldier.name);
            exit.write(AppExit::error());
        }
        let Some((path, outlook)) = path.and_then(|path| Some((path, outlooks.get(path.grid())?)))
        else {
            return;
        };
        routes.push((soldier.name, path.route(), path.plan(), outlook.beliefs()));
    }
    routes.sort_by_key(|&(name, ..)| name);
    for (name, route, plan, beliefs) in routes {
        let gap = 100.0 * route.gap();
        println!(
            "{name}: value {:.1}, at most {gap:.2}% above the best",
            route.value()
        );
        for ((scenario, probability), cost) in beliefs
            .names()
            .iter()
            .zip(beliefs.probabilities())
            .zip(route.costs())
        {
            println!("  {cost:6.1} if {scenario} ({:.0}%)", 100.0 * probability);
        }
        let landmarks: Vec<String> = route
            .tiles()
            .iter()
            .step_by(8)
            .map(Tile::to_string)
            .collect();
        let forks = plan
            .into_iter()
            .flat_map(Plan::stretches)
            .filter(|stretch| !stretch.branches().is_empty());
        for fork in forks {
            println!("  looks from {}, and then chooses", fork.end());
        }
        println!(
            "  most likely by {} to {}",
            landmarks.join(" "),
            route.end()
        );
    }
    exit.write(AppExit::Success);
}
