use bevy::ecs::entity_disabling::Disabled;
use bevy::prelude::*;
use bevy_choquet::prelude::*;

use super::DOOR;
use crate::game::*;
use crate::walking::{TOPOLOGIES, reshaped, sized};

/// Five units on each side of the door, each sent to the other side.
pub fn crossing(game: &mut Game, map: Entity) -> Vec<(Entity, (i32, i32))> {
    let trip = |index: i32| {
        let (x, y) = (index % 2 * 8, index / 2);
        let unit = game.unit(map, (x, y), index % 3 > 0);
        game.order(unit, (8 - x, y));
        (unit, (8 - x, y))
    };
    (0..10).map(trip).collect()
}

#[test]
fn followers_and_steered_units_get_through_a_door_from_both_ends() {
    for topology in &TOPOLOGIES[..6] {
        let (mut game, map) = Game::with_units_on(reshaped(&grid(&DOOR), *topology));
        let goals = crossing(&mut game, map);
        game.assert_all_get_to(map, &goals);
        game.run(2);
        assert_eq!(game.record().arrivals.len(), 10, "{topology:?}");
        assert!(
            goals
                .iter()
                .all(|&(unit, _)| game.state(unit) == AgentState::Arrived)
        );
        assert_eq!(game.changes(), []);
    }
}

#[test]
fn an_idle_unit_steps_aside_and_goes_back_without_a_word() {
    for is_follower in [true, false] {
        let (mut game, map) = Game::with_units_on(grid(&DOOR));
        let [walker, idler] = [(0, 2), (4, 2)].map(|tile| game.unit(map, tile, is_follower));
        game.order(walker, (8, 2));
        game.assert_all_get_to(map, &[(walker, (8, 2)), (idler, (4, 2))]);
        assert_eq!(game.record().arrivals, [(walker, Tile::new(8, 2))]);
        assert_eq!(game.state(idler), AgentState::Idle);
    }
}

#[test]
fn a_unit_says_once_that_it_is_stuck_and_goes_on_when_the_door_is_free() {
    let block: [fn(&mut Game, Entity, Entity); 3] = [
        |game, _, guard| game.insert(guard, TakesRoom::holding_ground()),
        |game, _, guard| game.insert(guard, PathFollower::new(0.0)),
        |game, map, guard| {
            let enemies = game.spawn(Faction::on(map));
            game.insert(guard, ChoquetAgent::default().on(enemies));
        },
    ];
    for block in block {
        let (mut game, map) = Game::with_units_on(grid(&DOOR));
        let stuck = game.count::<GotStuck>();
        let [walker, guard] = [(0, 2), (4, 2)].map(|tile| game.unit(map, tile, true));
        block(&mut game, map, guard);
        game.order(walker, (8, 2));
        game.run(200);
        assert_eq!((stuck(&game), game.state(walker)), (1, AgentState::Waiting));
        assert!(game.get::<Occupancy>(walker).is_stuck());
        assert_eq!(game.position(guard), game.centre(map, (4, 2)));

        game.insert(guard, Disabled);
        game.assert_all_get_to(map, &[(walker, (8, 2))]);
        assert!(!game.get::<Occupancy>(walker).is_stuck());
    }
}

#[test]
fn units_sent_to_one_tile_all_arrive_round_it() {
    let (mut game, map) = Game::with_units_on(NavGrid::new(16, 9).unwrap());
    for index in 0..18 {
        let unit = game.unit(map, (index / 9, index % 9), index % 2 == 0);
        game.order(unit, (11, 4));
    }
    for _ in 0..400 {
        game.update();
        game.assert_apart(map);
    }
    assert_eq!(game.record().arrivals.len(), 18);
    for &(unit, tile) in &game.record().arrivals {
        assert_eq!(game.tile(map, unit), tile);
        assert!(
            game.position(unit).distance(game.centre(map, (11, 4))) < 4.0,
            "{tile}"
        );
    }
}

#[test]
fn a_wide_unit_clears_its_whole_width() {
    let (mut game, map) =
        Game::with_units_on(grid(&["...###...", ".........", ".........", "...###..."]));
    let place = Transform::from_xyz(1.0, 2.0, 0.0);
    let wide = game.spawn((
        sized(2),
        TakesRoom::default(),
        PathFollower::new(10.0),
        place,
    ));
    let idlers = [(4, 1), (4, 2)].map(|tile| (game.unit(map, tile, true), tile));
    game.order(wide, (7, 1));
    game.walk(map, wide, |game, _| {
        for (idler, _) in idlers {
            let apart = (game.position(idler) - game.position(wide)).abs();
            assert!(apart.max_element() > 0.99, "{apart}");
        }
    });
    assert_eq!(game.position(wide), Vec3::new(8.0, 2.0, 0.0));
    game.assert_all_get_to(map, &idlers);
}

#[test]
fn a_unit_keeps_its_height_ends_on_a_position_and_can_have_a_parent() {
    let (mut game, map) = Game::with_units_on(grid(&DOOR));
    let parent = game.spawn(Transform::from_xyz(100.0, 0.0, 3.0));
    let unit = game.unit(map, (-100, 0), true);
    game.insert(unit, ChildOf(parent));
    for goal in [Vec2::new(7.25, 3.75), Vec2::new(7.75, 3.25)] {
        let arrivals = game.record().arrivals.len();
        game.send(ChoquetPathRequest::new(unit, goal).smoothed());
        game.run(100);
        assert_eq!(game.record().arrivals.len(), arrivals + 1);
        assert!(
            game.position(unit)
                .distance((goal - Vec2::X * 100.0).extend(0.0))
                < 1e-4
        );
    }
}

#[test]
fn a_unit_that_is_moved_or_walled_in_goes_on_from_where_it_is() {
    for is_follower in [true, false] {
        let (mut game, map) = Game::with_units_on(grid(&DOOR));
        let unit = game.unit(map, (0, 2), is_follower);
        game.order(unit, (8, 2));
        game.run(12);
        game.insert(unit, at(1, 4));
        game.set_terrain(map, [(4, 2)], Terrain::WALL);
        game.run(100);
        assert_eq!(game.state(unit), AgentState::Blocked);
        assert!(game.tile(map, unit).x < 4);
        game.set_terrain(map, [(4, 0)], Terrain::GROUND);
        game.assert_all_get_to(map, &[(unit, (8, 2))]);
    }
}

#[test]
fn clones_and_units_spawned_on_one_tile_part() {
    let (mut game, map) = Game::with_units_on(NavGrid::new(12, 7).unwrap());
    let units = [(); 4].map(|()| game.unit(map, (2, 3), true));
    game.order(units[0], (10, 3));
    game.run(20);
    game.world_mut().entity_mut(units[0]).clone_and_spawn();
    game.run(200);
    game.assert_apart(map);
    assert_eq!(game.record().arrivals.len(), 2);
}

#[test]
fn a_bad_speed_is_refused_once() {
    let (mut game, map) = Game::with_units_on(grid(&DOOR));
    let unit = game.unit(map, (0, 2), false);
    game.insert(unit, TakesRoom::default().moving_at(f32::NAN));
    game.order(unit, (8, 2));
    game.assert_all_get_to(map, &[(unit, (8, 2))]);
    let cause = "`tiles_a_second` must be 0 or more, not NaN";
    assert_eq!(game.record().refusals, [(unit, cause.into())]);
}

#[test]
fn units_keep_to_their_waypoints_and_follow_each_other() {
    let (mut game, map) = Game::with_units_on(grid(&DOOR));
    let [leader, follower] = [(1, 2), (0, 0)].map(|tile| game.unit(map, tile, true));
    game.send(ChoquetPathRequest::through(
        leader,
        [(1, 2), (8, 0), (8, 4)],
    ));
    game.send(ChoquetPathRequest::new(follower, leader));
    let mut has_called = false;
    for _ in 0..300 {
        game.update();
        game.assert_apart(map);
        has_called |= game.tile(map, leader) == Tile::new(8, 0);
    }
    assert!(has_called);
    assert_eq!(game.tile(map, leader), Tile::new(8, 4));
    assert!(game.position(follower).distance(game.position(leader)) < 1.5);
}
