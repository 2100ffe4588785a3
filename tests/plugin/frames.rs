//! The frame budget, and the order in which requests are served.

use bevy::diagnostic::{DiagnosticPath, DiagnosticsPlugin, DiagnosticsStore};
use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::game::*;

const BUDGET: u64 = 40_000;

/// Returns the threats too.
fn battlefield(plugin: ChoquetPlugin) -> (Game, Entity, [Entity; 3]) {
    let settings = lockstep().with_frame_budget(Work(BUDGET), None);
    let mut game = Game::with(plugin.with_settings(settings), |app| {
        _ = app.add_plugins((DiagnosticsPlugin, ChoquetDiagnosticsPlugin))
    });
    let map = game.spawn(NavGrid::new(160, 160).unwrap());
    let threats = [("a", 70, 10, 7.0), ("b", 75, 150, 3.0), ("c", 130, 30, 2.0)]
        .map(|(name, x, y, peak)| game.scenario(map, name, Threat::new(90.0, peak), at(x, y)));
    (game, map, threats)
}

fn measured(game: &Game, path: &DiagnosticPath) -> f64 {
    game.world()
        .resource::<DiagnosticsStore>()
        .get_measurement(path)
        .unwrap()
        .value
}

#[test]
fn searches_finish_within_the_budget_while_the_world_changes_every_frame() {
    let (mut game, map, threats) = battlefield(ChoquetPlugin::default());
    for y in 0..6 {
        let agent = game.spawn((paranoid(), at(0, 70 + 4 * y)));
        game.send(ChoquetPathRequest::new(agent, (159, 80)));
    }
    game.update();
    assert_eq!(
        measured(&game, &ChoquetDiagnosticsPlugin::QUEUE_LENGTH),
        6.0
    );
    let mut frame = 0;
    game.run_until(|game| {
        frame += 1;
        threats.iter().for_each(|&threat| {
            game.edit::<Transform>(threat).translation.x += [1.0, -1.0][frame as usize % 2]
        });
        game.set_terrain(
            map,
            [(frame % 160, 0)],
            [Terrain::WALL, Terrain::GROUND][frame as usize / 7 % 2],
        );
        assert!(
            measured(game, &ChoquetDiagnosticsPlugin::FRAME_WORK) <= 1.5 * BUDGET as f64,
            "frame {frame}"
        );
        game.record().outcomes.len() == 6
    });
    assert!(
        frame > 100
            && game
                .record()
                .outcomes
                .iter()
                .all(|(_, outcome)| outcome.is_ok())
    );
    assert!(measured(&game, &ChoquetDiagnosticsPlugin::WORST_GAP) <= 1.0);
}

#[test]
fn an_agent_starts_on_a_first_path_and_gets_the_robust_one_later() {
    let (mut game, ..) = battlefield(ChoquetPlugin::default());
    let agent = game.spawn((paranoid(), PathFollower::new(10.0), at(0, 80)));
    let request = game.send(ChoquetPathRequest::new(agent, (159, 80)).starting_early());
    game.run_until(|game| game.world().get::<ChoquetPath>(agent).is_some());
    let first = game.get::<ChoquetPath>(agent).clone();
    assert!(
        first.is_provisional() && first.route().gap() > 0.01 && game.outcome(request).is_none()
    );
    assert_eq!(game.wait_for(request), Ok(()));
    let last = game.get::<ChoquetPath>(agent);
    assert!(
        !last.is_provisional()
            && last.route().gap() <= 0.01
            && last.route().value() < first.route().value()
    );
    assert!(game.get::<Transform>(agent).translation.x > 1.0);
    game.run_until(|game| !game.record().arrivals.is_empty());
    assert_eq!(game.changes(), [PathChange::Provisional]);
}

#[test]
fn a_high_priority_goes_first_and_a_low_one_does_not_starve() {
    let (mut game, ..) = battlefield(ChoquetPlugin::default());
    let mut order = |priority| {
        let agent = game.spawn((ChoquetAgent::default(), at(0, 80)));
        game.send(ChoquetPathRequest::new(agent, (60, 80)).with_priority(priority))
    };
    let (low, usual, high) = (order(-1), [(); 12].map(|()| order(0)), order(1));
    game.run_until(|game| {
        for agent in [(); 5].map(|()| game.spawn((ChoquetAgent::default(), at(0, 80)))) {
            game.send(ChoquetPathRequest::new(agent, (60, 80)).with_priority(1));
        }
        game.outcome(low).is_some()
    });
    let place = |request| {
        game.record()
            .outcomes
            .iter()
            .position(|(id, _)| *id == request)
            .unwrap()
    };
    assert!(place(high) == 0 && usual.iter().all(|&request| place(request) < place(low)));
    assert!(
        measured(&game, &ChoquetDiagnosticsPlugin::QUEUE_LENGTH) > 20.0,
        "urgent requests should still be piling up"
    );
}

#[test]
fn the_schedule_can_be_chosen_and_systems_can_be_ordered_around_the_plugin() {
    let (mut game, ..) = battlefield(ChoquetPlugin::new(FixedUpdate));
    let agent = game.spawn((ChoquetAgent::default(), at(0, 0)));
    let steer = |mut paths: Query<&mut Transform, Added<ChoquetPath>>| {
        paths
            .iter_mut()
            .for_each(|mut place| place.scale = Vec3::ZERO)
    };
    game.add_systems(FixedUpdate, steer.after(ChoquetSystems::Search));
    game.plan(agent, (5, 5));
    assert_eq!(game.get::<Transform>(agent).scale, Vec3::ZERO);
}

#[test]
fn first_paths_of_a_crowd_are_those_that_each_agent_gets_alone() {
    let routes = |is_mass_order: bool| {
        let mut game = Game::new();
        let map = game.spawn(two_gaps());
        game.scenario(
            map,
            "guard",
            Threat::new(4.0, 2.0),
            at(NEAR_GAP.0, NEAR_GAP.1),
        );
        let mut orders = Vec::new();
        for index in 0..90 {
            let agent = game.spawn((ChoquetAgent::default(), at(index % 9, index / 9)));
            let request = game.send(ChoquetPathRequest::new(agent, BEYOND).starting_early());
            if !is_mass_order {
                game.wait_for(request).unwrap();
            }
            orders.push((agent, request));
        }
        let tiles = |(agent, request)| {
            game.wait_for(request).unwrap();
            game.get::<ChoquetPath>(agent).route().tiles().to_vec()
        };
        orders.into_iter().map(tiles).collect::<Vec<_>>()
    };
    assert_eq!(routes(true), routes(false));
}
