//! Agents on their way.

use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::game::*;

fn position(game: &Game, agent: Entity) -> Vec3 {
    game.get::<Transform>(agent).translation
}

fn has_arrived(agent: Entity) -> impl Fn(&mut Game) -> bool {
    move |game| *game.get::<AgentState>(agent) == AgentState::Arrived
}

#[test]
fn a_follower_walks_at_its_speed_keeps_its_height_and_arrives_once() {
    let mut game = Game::new();
    game.spawn((
        NavGrid::new(10, 1).unwrap(),
        NavPlacement(Placement::xz(4.0)),
    ));
    let agent = game.spawn((
        ChoquetAgent::default(),
        PathFollower::new(10.0),
        Transform::from_xyz(2.0, 1.5, 2.0),
    ));
    game.plan(agent, (5, 0));
    let frames = game.run_until(has_arrived(agent));
    assert!(
        frames.abs_diff((2.0 / FRAME.as_secs_f32()) as usize) <= 1,
        "{frames}"
    );
    game.run(10);
    assert_eq!(
        (position(&game, agent), &game.record().arrivals[..]),
        (Vec3::new(22.0, 1.5, 2.0), &[(agent, Tile::new(5, 0))][..])
    );
}

#[test]
fn a_request_for_the_agents_own_tile_arrives_at_once() {
    let mut game = Game::new();
    game.spawn(grid(&["."]));
    let agent = game.spawn((ChoquetAgent::default(), PathFollower::new(1.0), at(0, 0)));
    assert_eq!(game.plan(agent, (0, 0)).value(), 0.0);
    assert_eq!(game.run_until(has_arrived(agent)), 1);
}

#[test]
fn a_wall_on_the_pending_step_stops_the_agent_until_it_is_gone() {
    let mut game = Game::new();
    let map = game.spawn(grid(&["......"]));
    let agent = game.spawn((ChoquetAgent::default(), PathFollower::new(5.0), at(0, 0)));
    game.plan(agent, (5, 0));
    game.run_until(|game| position(game, agent).x > 2.6);
    game.set_terrain(map, [(3, 0)], Terrain::WALL);
    let stopped = position(&game, agent);
    game.run(30);
    assert_eq!(
        (position(&game, agent), game.get::<AgentState>(agent)),
        (stopped, &AgentState::Blocked)
    );
    game.set_terrain(map, [(3, 0)], Terrain::GROUND);
    game.run_until(has_arrived(agent));
}

#[test]
fn a_game_with_its_own_movement_is_tracked() {
    let mut game = Game::new();
    let map = game.spawn(two_gaps());
    let agent = game.spawn((ChoquetAgent::default(), at(0, 4)));
    game.ask(ChoquetPathRequest::new(agent, BEYOND).smoothed())
        .unwrap();
    assert!(game.get::<ChoquetPath>(agent).route().waypoints().count() <= 6);
    while let Some(next) = game
        .get::<ChoquetPath>(agent)
        .next_position(game.get::<NavGrid>(map), game.get(map))
    {
        let moved = position(&game, agent).move_towards(next, 0.3);
        assert_ne!(moved, position(&game, agent), "the path did not advance");
        game.edit::<Transform>(agent).translation = moved;
        game.update();
    }
    assert_eq!(game.record().arrivals, [(agent, BEYOND.into())]);
}

#[test]
fn a_follower_that_the_game_moves_finds_a_new_way() {
    let mut game = Game::new();
    game.spawn(two_gaps());
    let agent = game.spawn((ChoquetAgent::default(), PathFollower::new(20.0), at(0, 4)));
    game.plan(agent, BEYOND);
    game.run(3);
    *game.edit::<Transform>(agent) = at(8, 10);
    game.run_until(has_arrived(agent));
    assert!(game.passes(agent, FAR_GAP));
}

#[test]
fn a_follower_takes_links_between_floors() {
    for (placement, height) in [
        (Placement::xy(1.0), 0.0),
        (Placement::xy(1.0).with_floor_height(5.0), 5.0),
    ] {
        let mut game = Game::new();
        let mut grid = Grid::filled(Shape::new(6, 1).with_floors(2), Terrain::GROUND).unwrap();
        grid.add_link(Link::new((4, 0), Tile::new(2, 0).on_floor(1), 1.0).one_way())
            .unwrap();
        game.spawn((NavGrid(grid), NavPlacement(placement)));
        let agent = game.spawn((ChoquetAgent::default(), PathFollower::new(20.0), at(0, 0)));
        game.ask(ChoquetPathRequest::new(agent, Tile::new(0, 0).on_floor(1)))
            .unwrap();
        game.run_until(has_arrived(agent));
        assert_eq!(
            (position(&game, agent), game.get::<OnFloor>(agent)),
            (Vec3::new(0.5, 0.5, height), &OnFloor(1))
        );
        assert_eq!(
            game.ask(ChoquetPathRequest::new(agent, (0, 0))),
            Err(RouteError::Unreachable.into())
        );
    }
}

#[test]
fn followers_that_wait_their_turn_make_up_the_distance_and_stop_at_new_walls() {
    let mut game = Game::new();
    let map = game.spawn(NavGrid::new(60, 1).unwrap());
    let crowd: Vec<Entity> = (0..200)
        .map(|_| game.spawn((ChoquetAgent::default(), PathFollower::new(0.0), at(0, 0))))
        .collect();
    for &agent in &crowd {
        game.plan(agent, (59, 0));
    }
    // A tile a frame, and time for only the first batch of 64.
    let no_time = ChoquetSettings::default().with_frame_budget(Work::UNLIMITED, Some(default()));
    game.insert_resource(no_time);
    for &agent in &crowd {
        game.edit::<PathFollower>(agent).speed = 1.0 / FRAME.as_secs_f32();
    }
    game.run(30);
    let places: Vec<f32> = crowd
        .iter()
        .map(|&agent| position(&game, agent).x)
        .collect();
    assert!(
        places.iter().all(|x| (27.4..30.6).contains(x)),
        "{places:?}"
    );
    assert!(places.iter().any(|&x| x < 29.0), "nobody had to wait");

    game.set_terrain(map, [(32, 0)], Terrain::WALL);
    game.run(20);
    for &agent in &crowd {
        assert_eq!(
            (position(&game, agent).x, game.get::<AgentState>(agent)),
            (31.5, &AgentState::Blocked)
        );
    }
}
