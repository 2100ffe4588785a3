//! From a request to exactly one outcome.

use bevy::prelude::*;
use bevy_choquet::grid::{Planner, RouteRequest};
use bevy_choquet::prelude::*;

use crate::game::*;

#[test]
fn components_give_the_route_that_the_planner_gives_whatever_the_tile_size() {
    let threats = [
        ThreatSpec::new((14, 9), 7.0, 6.0),
        ThreatSpec::new((16, 17), 6.0, 9.0),
    ];
    let specs =
        [0, 1].map(|index| ScenarioSpec::new(index.to_string()).with_threat(threats[index]));
    let (grid, profile) = (
        Grid::new(30, 24).unwrap(),
        Profile::new(CapacitySpec::Cautious(2.0), Disutility::Power(2.0)).unwrap(),
    );
    let request = RouteRequest::new(
        (1, 12),
        (28, 13),
        profile
            .criterion(&ScenarioSpec::beliefs(&specs).unwrap())
            .unwrap(),
    );
    let expected = Planner::new(&grid, &specs).unwrap().plan(request).unwrap();

    let placements = [
        Placement::xy(32.0).with_origin([-400.0, 7.0, 0.0]),
        Placement::xz(0.25),
        Placement::isometric(64.0, 32.0),
    ];
    for (placement, execution) in placements.map(NavPlacement).into_iter().zip([
        Execution::Auto,
        Execution::Sliced,
        Execution::Lockstep,
    ]) {
        let mut game = Game::with(
            ChoquetPlugin::default().with_settings(lockstep().with_execution(execution)),
            |_| {},
        );
        let place = |tile: Tile| Transform::from_translation(placement.to_world(&grid, tile));
        let map = game.spawn((NavGrid(grid.clone()), placement));
        for (name, threat) in ["0", "1"].into_iter().zip(threats) {
            game.scenario(
                map,
                name,
                Threat::new(threat.radius, threat.peak),
                place(threat.at),
            );
        }
        let agent = game.spawn((
            ChoquetAgent::from_profile(profile.clone()),
            place(Tile::new(1, 12)),
        ));
        game.ask(ChoquetPathRequest::new(
            agent,
            place(Tile::new(28, 13)).translation,
        ))
        .unwrap();
        let route = game.get::<ChoquetPath>(agent).route();
        assert_eq!(
            (route.tiles(), route.costs(), route.lower_bound()),
            (expected.tiles(), expected.costs(), expected.lower_bound())
        );
        assert_eq!(game.world().resource::<Messages<PathFound>>().len(), 1);
    }
}

#[test]
fn each_failure_has_its_own_reason() {
    let mut game = Game::new();
    let agent = game.spawn((ChoquetAgent::default(), at(0, 0)));
    let to = |goal: (i32, i32)| ChoquetPathRequest::new(agent, goal);
    assert_eq!(game.ask(to((1, 0))), Err(PathFailure::NoGrid));
    let map = game.spawn(grid(&["..#."]));
    assert_eq!(game.ask(to((3, 0))), Err(RouteError::Unreachable.into()));
    assert_eq!(
        game.ask(to((2, 0))),
        Err(RouteError::GoalBlocked(Tile::new(2, 0)).into())
    );
    assert_eq!(
        game.ask(to((9, 0))),
        Err(RouteError::GoalOffMap(Tile::new(9, 0)).into())
    );
    assert_eq!(
        game.ask(ChoquetPathRequest::new(agent, Vec3::NAN)),
        Err(PathFailure::NoPosition)
    );
    assert_eq!(
        game.ask(to((1, 0)).with_options(Options::default().with_work_limit(Work(1)))),
        Err(RouteError::OutOfBudget.into())
    );
    assert_eq!(
        *game.get::<AgentState>(agent),
        AgentState::Failed(RouteError::OutOfBudget.into())
    );
    assert_eq!(
        game.ask(ChoquetPathRequest::new(map, (1, 0))),
        Err(PathFailure::NoAgent)
    );

    let scenario = game.spawn((Scenario::new("ford", -1.0), ScenarioOf(map)));
    assert!(
        matches!(game.ask(to((1, 0))), Err(PathFailure::BadScenarios(cause)) if cause.contains("\"ford\""))
    );
    game.edit::<Scenario>(scenario).weight = 1.0;
    assert_eq!(game.ask(to((1, 0))), Ok(()));
    game.spawn(grid(&[".."]));
    assert_eq!(game.ask(to((1, 0))), Err(PathFailure::SeveralGrids));
    assert!(game.world().get::<ChoquetPath>(agent).is_none());
}

#[test]
fn a_request_can_name_goals_a_start_an_algorithm_and_accept_a_partial_path() {
    let mut game = Game::new();
    game.spawn(grid(&[".....#."]));
    let agent = game.spawn(ChoquetAgent::default());
    assert_eq!(
        game.ask(ChoquetPathRequest::new(agent, (0, 0))),
        Err(PathFailure::NoPosition)
    );
    let ranking = Options::default().with_algorithm(Algorithm::Ranking(Probabilities::Shapley));
    game.ask(
        ChoquetPathRequest::to_any(agent, [(0, 0), (4, 0), (6, 0)])
            .starting_at((3, 0))
            .with_options(ranking),
    )
    .unwrap();
    assert_eq!(
        game.get::<ChoquetPath>(agent).route().tiles(),
        [Tile::new(3, 0), Tile::new(4, 0)]
    );
    game.ask(
        ChoquetPathRequest::new(agent, (6, 0))
            .starting_at((0, 0))
            .allowing_partial(),
    )
    .unwrap();
    let route = game.get::<ChoquetPath>(agent).route();
    assert!(route.is_partial() && route.end() == Tile::new(4, 0));
}

/// So little work a frame that a search takes many.
fn slow_game() -> (Game, Entity, Entity) {
    let settings = lockstep().with_frame_budget(Work(2_000), None);
    let mut game = Game::with(ChoquetPlugin::default().with_settings(settings), |_| {});
    let map = game.spawn(NavGrid::new(100, 100).unwrap());
    game.scenario(map, "a", Threat::new(70.0, 9.0), at(50, 10));
    game.scenario(map, "b", Threat::new(70.0, 9.0), at(55, 75));
    let agent = game.spawn((paranoid(), at(0, 50)));
    (game, map, agent)
}

#[test]
fn a_new_request_supersedes_the_old_at_every_stage() {
    for frames in [0, 1, 12, 20, 30] {
        let (mut game, _, agent) = slow_game();
        let old = game.send(ChoquetPathRequest::new(agent, (99, 50)));
        game.run(frames);
        game.plan(agent, (3, 50));
        game.run(100);
        assert_eq!(
            (game.outcome(old), game.record().outcomes.len()),
            (Some(Err(PathFailure::Superseded)), 2)
        );
        assert_eq!(
            game.get::<ChoquetPath>(agent).route().end(),
            Tile::new(3, 50)
        );
    }
}

#[test]
fn cancelling_ends_the_request_and_takes_the_path() {
    let (mut game, _, agent) = slow_game();
    game.plan(agent, (3, 50));
    let request = game.send(ChoquetPathRequest::new(agent, (99, 50)));
    game.run(5);
    game.trigger(CancelPath::new(agent));
    game.run(100);
    assert_eq!(
        (game.outcome(request), game.get::<AgentState>(agent)),
        (Some(Err(PathFailure::Cancelled)), &AgentState::Idle)
    );
    assert!(game.world().get::<ChoquetPath>(agent).is_none());
}

#[test]
fn despawning_anything_during_a_search_is_harmless() {
    for victim in ["agent", "grid", "scenario", "threat"] {
        let (mut game, map, agent) = slow_game();
        let request = game.send(ChoquetPathRequest::new(agent, (99, 50)));
        game.run(25);
        assert_eq!(game.outcome(request), None);
        let scenario = game.get::<Scenarios>(map)[0];
        let (entity, expected) = match victim {
            "agent" => (agent, Err(PathFailure::NoAgent)),
            "grid" => (map, Err(PathFailure::NoGrid)),
            "scenario" => (scenario, Ok(())),
            _ => (game.get::<Threats>(scenario)[0], Ok(())),
        };
        game.world_mut().despawn(entity);
        assert_eq!(game.wait_for(request), expected);
    }
}

#[test]
fn a_bad_threat_is_named_once_and_left_out() {
    let mut game = Game::new();
    let map = game.spawn(grid(&["....."]));
    let threat = game.scenario(map, "a", Threat::new(3.0, f64::NAN), at(2, 0));
    let agent = game.spawn((ChoquetAgent::default(), at(0, 0)));
    assert_eq!(game.plan(agent, (4, 0)).value(), 4.0);
    *game.edit::<Transform>(threat) = at(3, 0);
    game.run(5);
    assert!(
        matches!(&game.record().refusals[..], [(entity, cause)] if *entity == threat && cause.contains("peak"))
    );
}

#[test]
fn several_grids_live_in_one_world() {
    let mut game = Game::new();
    let maps = [
        game.spawn(grid(&["...", "..."])),
        game.spawn(grid(&[".#.", "..."])),
    ];
    let values = maps.map(|map| {
        let agent = game.spawn((ChoquetAgent::default().on(map), at(0, 0)));
        game.plan(agent, (2, 0)).value()
    });
    assert_eq!(values, [2.0, 4.0]);
}

#[test]
fn public_components_can_be_read_and_edited_by_reflection() {
    let mut game = Game::new();
    let threat = game.spawn(Threat::new(3.0, 1.0));
    let registry = game.world().resource::<AppTypeRegistry>().clone();
    let registry = registry.read();
    let reflector = |name| {
        registry
            .get_with_short_type_path(name)
            .and_then(|kind| kind.data::<ReflectComponent>())
    };
    for name in "NavGrid NavPlacement LevelHandle Faction Knowledge Scenario ScenarioOf ScenarioCosts InScenario ChoquetAgent AgentState ChoquetPath PathFollower OnFloor".split(' ') {
        assert!(reflector(name).is_some(), "{name}");
    }
    let mut reflected = reflector("Threat")
        .unwrap()
        .reflect_mut(game.world_mut().entity_mut(threat))
        .unwrap();
    *reflected.path_mut::<f64>("radius").unwrap() = 5.0;
    assert_eq!(game.get::<Threat>(threat).radius, 5.0);
}

#[test]
fn a_squad_that_shares_work_is_answered_sooner_even_if_its_leader_drops_out() {
    let frames_for = |prepare: fn(ChoquetPathRequest) -> ChoquetPathRequest| {
        let (mut game, ..) = slow_game();
        game.insert_resource(lockstep());
        let squad: Vec<Entity> = (0..36)
            .map(|index| game.spawn((paranoid(), at(index % 6, 47 + index / 6))))
            .collect();
        let requests: Vec<_> = squad
            .iter()
            .map(|&agent| game.send(prepare(ChoquetPathRequest::new(agent, (99, 50)))))
            .collect();
        game.run(2);
        game.trigger(CancelPath::new(squad[0]));
        let frames = game.run_until(|game| game.record().outcomes.len() == 36);
        assert!(
            requests[1..]
                .iter()
                .all(|&request| game.outcome(request) == Some(Ok(())))
        );
        assert!(
            squad[1..]
                .iter()
                .all(|&agent| game.get::<ChoquetPath>(agent).route().gap() <= 0.01)
        );
        frames
    };
    let (shared, alone) = (
        frames_for(ChoquetPathRequest::sharing_work),
        frames_for(|request| request),
    );
    assert!(2 * shared < alone, "{shared} frames against {alone}");
}
