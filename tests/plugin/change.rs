//! Paths in a world that changes.

use bevy::diagnostic::{DiagnosticsPlugin, DiagnosticsStore};
use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::game::*;

fn crossing() -> (Game, Entity, Entity) {
    let mut game = Game::new();
    let map = game.spawn(two_gaps());
    let agent = game.spawn((ChoquetAgent::default(), at(0, 4)));
    game.plan(agent, BEYOND);
    assert!(game.passes(agent, NEAR_GAP));
    (game, map, agent)
}

#[test]
fn threats_that_appear_move_and_vanish_move_the_route() {
    let (mut game, map, agent) = crossing();
    let threat = game.spawn((Threat::new(2.0, 20.0), InScenario(map), at(10, 2)));
    game.run_until(|game| game.passes(agent, FAR_GAP));
    *game.edit::<Transform>(threat) = at(10, 8);
    game.run_until(|game| game.passes(agent, NEAR_GAP));
    game.set_terrain(map, [NEAR_GAP], Terrain::new('m', 6.0).unwrap());
    game.run(20);
    assert!(game.passes(agent, NEAR_GAP));
    game.world_mut().despawn(threat);
    game.run_until(|game| game.passes(agent, FAR_GAP));
    assert_eq!(game.changes(), [const { PathChange::Replanned }; 3]);
    assert_eq!(game.record().outcomes.len(), 1);
}

#[test]
fn a_threat_follows_its_parent() {
    let (mut game, map, agent) = crossing();
    let carrier = game.spawn(Transform::from_xyz(-50.0, 0.0, 0.0));
    game.spawn((
        Threat::new(2.0, 20.0),
        InScenario(map),
        at(0, 2),
        ChildOf(carrier),
    ));
    game.run(10);
    assert!(game.passes(agent, NEAR_GAP));
    game.edit::<Transform>(carrier).translation.x = 10.0;
    game.run(10);
    assert!(game.passes(agent, FAR_GAP));
}

#[test]
fn weights_tile_costs_and_profiles_move_the_route() {
    let (mut game, map, agent) = crossing();
    game.spawn((Scenario::new("calm", 1.0), ScenarioOf(map)));
    let mined = game.spawn((
        Scenario::new("mined", 0.001),
        ScenarioOf(map),
        ScenarioCosts::default(),
    ));
    game.edit::<ScenarioCosts>(mined)
        .tiles
        .set(NEAR_GAP, 30.0)
        .unwrap();
    game.run(20);
    assert!(game.passes(agent, NEAR_GAP));
    let costs = game.get::<ChoquetPath>(agent).route().costs();
    assert_eq!(costs[1] - costs[0], 30.0);

    game.world_mut().entity_mut(agent).insert(paranoid());
    game.run_until(|game| game.passes(agent, FAR_GAP));
    game.world_mut()
        .entity_mut(agent)
        .insert(ChoquetAgent::default());
    game.run_until(|game| game.passes(agent, NEAR_GAP));
    game.edit::<Scenario>(mined).weight = 1.0;
    game.run_until(|game| game.passes(agent, FAR_GAP));
}

#[test]
fn an_agent_does_not_dither_between_two_routes() {
    for (margin, expected_switches) in [(0.05, 0), (0.0, 8)] {
        let (mut game, map, _) = crossing();
        game.world_mut()
            .resource_mut::<ChoquetSettings>()
            .replan_margin = margin;
        let threat = game.spawn((Threat::new(1.0, 1.5), InScenario(map), at(10, 8)));
        for y in [2, 8].repeat(4) {
            *game.edit::<Transform>(threat) = at(10, y);
            game.run(12);
        }
        assert_eq!(game.changes().len(), expected_switches);
    }
}

#[test]
fn only_the_agents_that_a_change_affects_are_replanned() {
    let mut game = Game::with(ChoquetPlugin::default().with_settings(lockstep()), |app| {
        app.add_plugins((DiagnosticsPlugin, ChoquetDiagnosticsPlugin));
    });
    let map = game.spawn(NavGrid::new(200, 200).unwrap());
    game.spawn((Threat::new(6.0, 3.0), InScenario(map), at(15, 5)));
    let threat = game.spawn((Threat::new(6.0, 9.0), InScenario(map), at(150, 150)));
    let agent = game.spawn((ChoquetAgent::default(), at(0, 5)));
    game.plan(agent, (30, 5));
    let search_work = |game: &Game| {
        game.world()
            .resource::<DiagnosticsStore>()
            .get_measurement(&ChoquetDiagnosticsPlugin::SEARCH_WORK)
            .unwrap()
            .value
    };
    game.run_until(|game| search_work(game) == 0.0);
    // Heuristics are built while nothing moves, and that is work too.
    game.run(100);
    game.run_until(|game| search_work(game) == 0.0);
    for x in 100..140 {
        *game.edit::<Transform>(threat) = at(x, 150);
        game.update();
        assert_eq!(search_work(&game), 0.0);
    }
    *game.edit::<Transform>(threat) = at(15, 11);
    game.run_until(|game| search_work(game) > 0.0);
}

#[test]
fn a_new_wall_brings_a_detour_or_word_that_there_is_none() {
    let (mut game, map, agent) = crossing();
    game.set_terrain(map, [NEAR_GAP], Terrain::WALL);
    game.run(20);
    assert_eq!(game.changes(), [PathChange::Blocked, PathChange::Replanned]);
    game.set_terrain(map, [FAR_GAP], Terrain::WALL);
    game.run(40);
    assert_eq!(
        game.changes(),
        [
            PathChange::Blocked,
            PathChange::NoDetour(RouteError::Unreachable.into())
        ]
    );
    game.set_terrain(map, [(10, 5)], Terrain::GROUND);
    game.run(20);
    assert!(game.passes(agent, (10, 5)) && !game.get::<ChoquetPath>(agent).is_blocked());
}

#[test]
fn without_replanning_the_agent_is_only_told() {
    let (mut game, map, agent) = crossing();
    game.ask(ChoquetPathRequest::new(agent, BEYOND).without_replanning())
        .unwrap();
    game.set_terrain(map, [NEAR_GAP], Terrain::WALL);
    game.run(20);
    assert!(game.changes() == [PathChange::Blocked] && game.passes(agent, NEAR_GAP));
}

#[test]
fn a_partial_path_is_completed_when_the_way_opens() {
    let (mut game, map, agent) = crossing();
    game.set_terrain(map, [NEAR_GAP, FAR_GAP], Terrain::WALL);
    game.ask(ChoquetPathRequest::new(agent, BEYOND).allowing_partial())
        .unwrap();
    assert_eq!(
        game.get::<ChoquetPath>(agent).route().end(),
        Tile::new(9, 5)
    );
    game.set_terrain(map, [FAR_GAP], Terrain::GROUND);
    game.run_until(|game| game.passes(agent, BEYOND));
}

/// Heuristics are out of date, half built or complete, depending on when the request comes.
#[test]
fn a_request_after_an_edit_gets_the_route_of_a_fresh_grid_at_any_delay() {
    let comb = |step: usize| {
        (0..64)
            .step_by(step)
            .flat_map(|x| (0..56).map(move |y| (x + 2, y + x % 3 * 4)))
    };
    let route_after = |walls_first: bool, delay: usize| {
        let mut game = Game::new();
        let map = game.spawn(NavGrid::new(70, 64).unwrap());
        for (name, x, y) in [("a", 20, 55), ("b", 36, 30), ("c", 50, 4), ("d", 40, 50)] {
            game.scenario(map, name, Threat::new(22.0, 9.0), at(x, y));
        }
        if walls_first {
            game.set_terrain(map, comb(8), Terrain::WALL);
            game.run(60);
            game.set_terrain(map, comb(8), Terrain::GROUND);
        }
        game.set_terrain(map, comb(32).filter(|(_, y)| y % 20 != 10), Terrain::WALL);
        game.run(delay);
        let agent = game.spawn((paranoid(), at(0, 30)));
        game.plan(agent, (69, 30)).tiles().to_vec()
    };
    let fresh = route_after(false, 0);
    [0, 1, 3, 30, 200]
        .into_iter()
        .for_each(|delay| assert_eq!(route_after(true, delay), fresh));
}
