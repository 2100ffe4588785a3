//! Orders that are given again and again.

use bevy::diagnostic::{DiagnosticsPlugin, DiagnosticsStore};
use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::game::*;
use crate::walking::*;

#[test]
fn a_repeated_order_slows_nobody() {
    for topology in TOPOLOGIES {
        for is_follower in [true, false] {
            let frames = |interval: usize| {
                let (mut game, map) = Game::on(reshaped(&two_gaps(), topology));
                let agent = game.walker(map, (0, 4), is_follower);
                game.walk(map, agent, |game, frame| {
                    if frame % interval == 0 {
                        game.send(ChoquetPathRequest::new(agent, BEYOND));
                    }
                })
            };
            let once = frames(usize::MAX);
            for interval in [1, 5] {
                assert!(
                    frames(interval) <= once + 1,
                    "{topology:?}, {is_follower}, every {interval}"
                );
            }
        }
    }
}

#[test]
fn a_repeated_order_needs_no_search_and_gets_the_rest_of_the_route() {
    let mut game = Game::with(ChoquetPlugin::default().with_settings(lockstep()), |app| {
        app.add_plugins((DiagnosticsPlugin, ChoquetDiagnosticsPlugin));
    });
    let map = game.spawn(NavGrid::new(40, 30).unwrap());
    game.scenario(map, "a", Threat::new(12.0, 9.0), at(20, 8));
    game.scenario(map, "b", Threat::new(12.0, 7.0), at(22, 21));
    let agent = game.spawn((paranoid(), PathFollower::new(10.0), at(0, 15)));
    let probe = game.spawn(paranoid());
    game.run(150);
    game.plan(agent, (39, 15));
    for _ in 0..100 {
        let route = game.plan(agent, (39, 15));
        let store = game.world().resource::<DiagnosticsStore>();
        assert_eq!(
            store
                .get_measurement(&ChoquetDiagnosticsPlugin::SEARCH_WORK)
                .unwrap()
                .value,
            0.0
        );
        assert_eq!(route.tiles()[0], game.tile(map, agent));
    }
    let rest = game.get::<ChoquetPath>(agent).route().clone();
    let exact = Options::default().with_tolerance(0.0);
    game.ask(
        ChoquetPathRequest::new(probe, (39, 15))
            .starting_at(rest.tiles()[0])
            .with_options(exact),
    )
    .unwrap();
    let best = game.get::<ChoquetPath>(probe).route().value();
    assert!(rest.lower_bound() <= best * (1.0 + 1e-5) && best <= rest.value() * (1.0 + 1e-5));
}

#[test]
fn a_repeated_order_sees_what_has_changed() {
    let (mut game, map) = Game::on(two_gaps());
    let agent = game.spawn((ChoquetAgent::default(), at(0, 4)));
    let before = game.plan(agent, BEYOND).value();
    game.set_terrain(map, [NEAR_GAP], Terrain::new('m', 1.25).unwrap());
    assert!((game.plan(agent, BEYOND).value() - before - 0.25).abs() < 1e-5);
    game.set_terrain(map, [(10, 4), (10, 5)], Terrain::GROUND);
    assert!(game.plan(agent, BEYOND).value() < 20.5);
    *game.edit::<Transform>(agent) = at(15, 10);
    assert_eq!(game.plan(agent, BEYOND).tiles()[0], Tile::new(15, 10));
}

#[test]
fn agents_that_keep_asking_move_towards_a_recent_goal() {
    for does_goal_move in [false, true] {
        let settings = lockstep().with_frame_budget(Work(40_000), None);
        let mut game = Game::with(ChoquetPlugin::default().with_settings(settings), |_| {});
        let map = game.spawn(NavGrid::new(64, 48).unwrap());
        let threat = game.scenario(map, "a", Threat::new(30.0, 9.0), at(30, 6));
        game.scenario(map, "b", Threat::new(30.0, 7.0), at(33, 40));
        let agents: Vec<Entity> = (0..20)
            .map(|y| game.spawn((paranoid(), PathFollower::new(10.0), at(0, 14 + y))))
            .collect();
        let mut farthest = vec![0.0; agents.len()];
        for frame in 0..700 {
            let goal = (63, if does_goal_move { 20 + frame % 7 } else { 20 });
            *game.edit::<Transform>(threat) = at(30, 6 + frame / 20 % 2);
            for &agent in &agents {
                game.send(ChoquetPathRequest::new(agent, goal));
            }
            game.update();
            for (&agent, farthest) in agents.iter().zip(&mut farthest) {
                let column = game.position(agent).x;
                *farthest = column.max(*farthest);
                assert!(*farthest - column < 6.0, "back from {farthest} to {column}");
            }
        }
        let columns: Vec<f32> = agents.iter().map(|&agent| game.position(agent).x).collect();
        assert!(
            columns.iter().all(|&x| x > 50.0),
            "{does_goal_move}: {columns:?}"
        );
        game.run_until(|game| game.record().outcomes.len() == 14_000);
    }
}
