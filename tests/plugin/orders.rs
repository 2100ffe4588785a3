//! Following, ranges, falling back and waypoints.

use bevy::diagnostic::{DiagnosticsPlugin, DiagnosticsStore};
use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::game::*;
use crate::walking::*;

#[test]
fn a_moving_target_is_followed_with_few_searches() {
    for topology in [
        Topology::default(),
        Topology::FourWay,
        Topology::Hex(HexLayout::OddRows),
    ] {
        for (is_follower, range) in [(true, None), (false, None), (true, Some(3.0))] {
            let mut game = Game::with(ChoquetPlugin::default().with_settings(lockstep()), |app| {
                app.add_plugins((DiagnosticsPlugin, ChoquetDiagnosticsPlugin))
                    .add_systems(Update, steer);
            });
            let map = game.spawn(reshaped(&NavGrid::new(70, 30).unwrap(), topology));
            game.set_terrain(map, (0..20).map(|y| (30, y)), Terrain::WALL);
            game.run(80);
            let (agent, target) = (
                game.walker(map, (0, 0), is_follower),
                game.spawn(Transform::default()),
            );
            let trail: Vec<(i32, i32)> = (5..25)
                .map(|y| (20, y))
                .chain((20..65).map(|x| (x, 25)))
                .chain((3..25).rev().map(|y| (64, y)))
                .collect();
            game.edit::<Transform>(target).translation = game.centre(map, trail[0]);
            let request = ChoquetPathRequest::new(agent, target);
            game.ask(range.into_iter().fold(request, ChoquetPathRequest::within))
                .unwrap();
            let mut searches = 0;
            for frame in 0..10 * trail.len() + 60 {
                game.edit::<Transform>(target).translation =
                    game.centre(map, trail[(frame / 10).min(trail.len() - 1)]);
                game.update();
                let work = game
                    .world()
                    .resource::<DiagnosticsStore>()
                    .get_measurement(&ChoquetDiagnosticsPlugin::SEARCH_WORK);
                searches += usize::from(work.unwrap().value > 0.0);
                assert!(game.get::<NavGrid>(map).is_open(game.tile(map, agent)));
            }
            let distance = game.position(agent).distance(game.position(target));
            assert!(
                distance <= range.unwrap_or(0.001) as f32 + 1e-4
                    && distance >= range.unwrap_or(0.0) as f32 - 1.5,
                "{distance}"
            );
            assert!(
                searches < trail.len() / 8,
                "{topology:?}, {is_follower}, {range:?}: {searches}"
            );
            assert_eq!(
                (game.record().outcomes.len(), game.state(agent)),
                (1, AgentState::Arrived)
            );
            game.changes();
            game.world_mut().despawn(target);
            game.run(2);
            assert_eq!(game.changes(), [PathChange::Dropped(PathFailure::NoTarget)]);
        }
    }
}

#[test]
fn a_target_that_teleports_or_is_walled_in_is_found_again() {
    let (mut game, map) = Game::on(two_gaps());
    let (agent, target) = (game.walker(map, (0, 4), true), game.spawn(at(3, 4)));
    game.send(ChoquetPathRequest::new(agent, target));
    game.arrive(map, agent);
    game.set_terrain(map, [NEAR_GAP, FAR_GAP], Terrain::WALL);
    for x in 15..20 {
        *game.edit::<Transform>(target) = at(x, 5);
        game.run(10);
    }
    assert_eq!(
        game.changes(),
        [PathChange::NoDetour(RouteError::Unreachable.into())]
    );
    game.set_terrain(map, [FAR_GAP], Terrain::GROUND);
    game.arrive(map, agent);
    assert_eq!(game.tile(map, agent), Tile::new(19, 5));
}

#[test]
fn a_hidden_enemy_is_followed_only_to_where_it_was_seen() {
    let (mut game, map) = Game::on(NavGrid::new(40, 5).unwrap());
    let agent = game.walker(map, (0, 2), true);
    game.insert(agent, Vision::new(6.0));
    let enemy = game.spawn((
        Threat::new(1.0, 1.0),
        HiddenFrom(map),
        Roams::at_speed(2.0),
        at(30, 2),
    ));
    assert_eq!(
        game.ask(ChoquetPathRequest::new(agent, enemy)),
        Err(PathFailure::NoTarget)
    );
    *game.edit::<Transform>(enemy) = at(5, 2);
    game.run(10);
    *game.edit::<Transform>(enemy) = at(30, 2);
    game.ask(ChoquetPathRequest::new(agent, enemy)).unwrap();
    game.run(100);
    assert_eq!(game.tile(map, agent), Tile::new(5, 2));
}

#[test]
fn an_agent_gets_in_range_on_the_side_that_its_profile_prefers() {
    let (mut game, map) = Game::on(NavGrid::new(30, 21).unwrap());
    game.set_terrain(map, (7..14).map(|y| (18, y)), Terrain::WALL);
    let agent = game.walker(map, (0, 10), true);
    game.ask(ChoquetPathRequest::new(agent, (20, 10)).within(6.0))
        .unwrap();
    assert_eq!(
        game.get::<ChoquetPath>(agent).route().end(),
        Tile::new(14, 10)
    );
    for (threat_row, is_low) in [(16, true), (4, false)] {
        let threat = game.spawn((Threat::new(7.0, 9.0), InScenario(map), at(18, threat_row)));
        *game.edit::<Transform>(agent) = at(0, 10);
        game.send(ChoquetPathRequest::new(agent, (20, 10)).within_sight(6.0));
        game.arrive(map, agent);
        let end = game.tile(map, agent);
        assert!(
            game.get::<NavGrid>(map).is_in_sight(end, (20, 10)) && (end.y < 10) == is_low,
            "{end}"
        );
        assert!(game.position(agent).distance(at(20, 10).translation) <= 6.0);
        game.world_mut().despawn(threat);
    }
    let refusal = game.ask(ChoquetPathRequest::new(agent, (20, 10)).within(f64::NAN));
    assert!(matches!(refusal, Err(PathFailure::BadRequest(cause)) if cause.contains("range")));
}

#[test]
fn each_profile_falls_back_to_the_place_that_it_finds_safest() {
    // The left end is safe unless the unlikely scenario is true; the right end is never quite safe.
    let (mut game, map) = Game::on(NavGrid::new(21, 1).unwrap());
    game.spawn((Threat::new(6.0, 5.0), InScenario(map), at(10, 0)));
    let constant = |peak| Threat::new(10.0, peak).with_falloff(Falloff::Constant);
    let likely = game.scenario(map, "likely", constant(1.0), at(20, 0));
    game.scenario(map, "unlikely", constant(4.0), at(0, 0));
    let likely = game.get::<InScenario>(likely).0;
    game.edit::<Scenario>(likely).weight = 9.0;
    for (made, allowance, column) in [
        (ChoquetAgent::default(), 9.0, 4),
        (paranoid(), 9.0, 16),
        (paranoid(), 3.0, 13),
    ] {
        let agent = game.walker(map, (10, 0), true);
        game.insert(agent, made);
        game.ask(ChoquetPathRequest::fall_back(agent, allowance))
            .unwrap();
        game.arrive(map, agent);
        assert_eq!(game.tile(map, agent).x, column);
        assert!(matches!(
            game.ask(ChoquetPathRequest::fall_back(agent, -1.0)),
            Err(PathFailure::BadRequest(_))
        ));
    }
}

#[test]
fn waypoints_are_visited_in_order_with_one_outcome_and_one_arrival() {
    for (is_follower, repeats) in [(true, false), (false, false), (true, true)] {
        let (mut game, map) = Game::on(two_gaps());
        let agent = game.walker(map, (0, 4), is_follower);
        let waypoints = [(3, 9), BEYOND, (3, 9), (0, 0)];
        game.send(ChoquetPathRequest::through(agent, waypoints));
        let mut reached = Vec::new();
        game.walk(map, agent, |game, _| {
            for change in game.changes() {
                reached.push((change, game.tile(map, agent)));
            }
            if repeats {
                game.send(ChoquetPathRequest::through(agent, waypoints));
            }
        });
        let expected: Vec<_> = (0..3)
            .map(|leg| (PathChange::Waypoint(leg), waypoints[leg].into()))
            .collect();
        assert_eq!(
            (reached, &game.record().arrivals[..]),
            (expected, &[(agent, Tile::new(0, 0))][..])
        );
        assert!(repeats || game.record().outcomes.len() == 1);
    }
}

#[test]
fn a_patrol_goes_round_and_waits_at_a_shut_gate() {
    let (mut game, map) = Game::on(grid(&["......."]));
    let agent = game.walker(map, (0, 0), true);
    game.ask(ChoquetPathRequest::patrol(agent, [(2, 0), (6, 0)]))
        .unwrap();
    game.set_terrain(map, [(4, 0)], Terrain::WALL);
    game.run(60);
    assert_eq!(
        game.changes(),
        [
            PathChange::Waypoint(0),
            PathChange::NoDetour(RouteError::Unreachable.into())
        ]
    );
    assert_eq!(game.state(agent), AgentState::Blocked);
    game.set_terrain(map, [(4, 0)], Terrain::GROUND);
    game.run(100);
    assert_eq!(game.changes(), [1, 0, 1, 0].map(PathChange::Waypoint));
    assert_eq!(game.record().arrivals, []);
}

#[test]
fn queued_orders_come_after_what_is_left() {
    let (mut game, map) = Game::on(NavGrid::new(12, 12).unwrap());
    let agent = game.walker(map, (0, 0), true);
    game.send(ChoquetPathRequest::new(agent, (4, 0)).queued());
    game.send(ChoquetPathRequest::new(agent, (4, 9)).queued());
    game.run(35);
    game.ask(ChoquetPathRequest::new(agent, (11, 9)).queued())
        .unwrap();
    let mut tiles = Vec::new();
    game.walk(map, agent, |game, _| tiles.push(game.tile(map, agent)));
    assert!(tiles.contains(&Tile::new(4, 9)) && !tiles.contains(&Tile::new(4, 0)));
    assert_eq!(
        (game.tile(map, agent), game.record().outcomes.len()),
        (Tile::new(11, 9), 3)
    );
}

#[cfg(feature = "scenes")]
#[test]
fn orders_go_on_after_a_save() {
    let mut game = Game::for_saves(lockstep());
    let map = game.spawn(two_gaps());
    let [leader, escort, late] = [(0, 4), (0, 8), (0, 0)].map(|tile| game.walker(map, tile, true));
    game.send(ChoquetPathRequest::through(
        leader,
        [(2, 4), (8, 9), BEYOND],
    ));
    game.send(ChoquetPathRequest::new(escort, leader).within(2.0));
    game.run(25);
    game.send(ChoquetPathRequest::new(late, leader));
    let (mut loaded, entities) = game.reloaded();
    loaded.run(250);
    let end = at(BEYOND.0, BEYOND.1).translation;
    let [leader, escort, late] =
        [leader, escort, late].map(|agent| loaded.position(entities[&agent]).distance(end));
    assert!(
        leader == 0.0 && (0.5..=2.0).contains(&escort) && late == 0.0,
        "{leader}, {escort}, {late}"
    );
}
