//! Agents whose `Transform` the game touches too.

use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::game::*;
use crate::walking::*;

#[test]
fn sorting_bobbing_turning_and_scaling_never_stop_a_follower() {
    let maze = grid(&["..#.....", ".#..##..", "#..#..#.", "..#..#..", "....#..."]);
    for topology in TOPOLOGIES {
        let frames = |touch: fn(&mut Transform, f32)| {
            let (mut game, map) = Game::on(reshaped(&maze, topology));
            let agent = game.walker(map, (0, 3), true);
            game.plan(agent, (7, 4));
            game.walk(map, agent, |game, frame| {
                touch(&mut game.edit(agent), frame as f32)
            })
        };
        let plain = frames(|_, _| {});
        let sorted = frames(|transform, time| {
            transform.translation.z = -transform.translation.y * 0.01;
            transform.rotate_z(0.1);
            transform.scale = Vec3::splat(1.0 + 0.1 * time.sin());
        });
        let bobbing =
            frames(|transform, time| transform.translation.y += 0.03 * (time * 0.7).cos());
        assert!(
            sorted.abs_diff(plain) <= 1 && bobbing <= plain + plain / 8,
            "{topology:?}: {plain}, {sorted}, {bobbing}"
        );
    }
}

#[test]
fn an_agent_that_is_pushed_anywhere_rejoins_its_path_or_replans() {
    let rows = grid(&[".......", "#####.#", "#####.#", "......."]);
    for topology in TOPOLOGIES {
        for (is_follower, replans) in [(true, true), (false, true), (true, false), (false, false)] {
            for pushed_to in [(1, 3), (5, 2), (0, 0), (6, 0)] {
                let (mut game, map) = Game::on(reshaped(&rows, topology));
                let agent = game.walker(map, (0, 0), is_follower);
                let request = ChoquetPathRequest::new(agent, (6, 0));
                game.ask(if replans {
                    request
                } else {
                    request.without_replanning()
                })
                .unwrap();
                game.run(12);
                game.edit::<Transform>(agent).translation =
                    game.centre(map, pushed_to) + Vec3::new(0.2, -0.1, 0.0);
                game.world_mut().run_schedule(PostUpdate);
                game.arrive(map, agent);
                assert!(game.position(agent).distance(game.centre(map, (6, 0))) < 1e-4);
            }
        }
    }
}

#[test]
fn a_position_as_goal_is_reached_exactly() {
    for topology in TOPOLOGIES {
        for is_follower in [true, false] {
            let (mut game, map) = Game::on(reshaped(&two_gaps(), topology));
            let agent = game.walker(map, (0, 4), is_follower);
            for offset in [Vec3::new(0.3, -0.2, 0.0), Vec3::new(-0.1, 0.35, 0.0)] {
                let goal = game.centre(map, (11, 3)) + offset;
                game.send(ChoquetPathRequest::new(agent, goal));
                game.arrive(map, agent);
                assert!(
                    game.position(agent).distance(goal) < 1e-4,
                    "{topology:?}, {is_follower}"
                );
            }
        }
    }
}

#[test]
fn the_footprint_of_a_wide_agent_never_overlaps_a_wall() {
    let mut walls = NavGrid::new(30, 20).unwrap();
    for tile in (0..14).map(|y| (9, y)).chain((6..20).map(|y| (19, y))) {
        walls.set_terrain(tile, Terrain::WALL).unwrap();
    }
    for (size, is_smoothed) in [(2, false), (2, true), (3, true), (4, false), (4, true)] {
        let (mut game, map) = Game::on(walls.clone());
        let agent = game.spawn((sized(size), PathFollower::new(7.0), at(3, 3)));
        let request = ChoquetPathRequest::new(agent, (26, 16));
        game.send(if is_smoothed {
            request.smoothed()
        } else {
            request
        });
        game.walk(map, agent, |game, _| {
            let half = size as f32 / 2.0 - 0.01;
            for tile in walls.shape().tiles().filter(|&tile| !walls.is_open(tile)) {
                let apart = (game.centre(map, tile) - game.position(agent)).abs();
                assert!(
                    apart.x.max(apart.y) >= half + 0.5,
                    "size {size} overlaps {tile}"
                );
            }
        });
        let middle = if size % 2 == 0 {
            Vec3::new(27.0, 17.0, 0.0)
        } else {
            Vec3::new(26.5, 16.5, 0.0)
        };
        assert_eq!(game.position(agent), middle);
    }
    let (mut game, map) = Game::on(walls);
    let agent = game.spawn((
        sized(2).on_tile_centres(),
        PathFollower::new(20.0),
        at(3, 3),
    ));
    game.plan(agent, (26, 16));
    game.arrive(map, agent);
    assert_eq!(game.position(agent), at(26, 16).translation);
}

#[test]
fn a_follower_works_under_a_parent_that_is_turned_scaled_and_moved() {
    let (mut game, map) = Game::on(two_gaps());
    let frame = Transform::from_xyz(3.0, -2.0, 0.0)
        .with_rotation(Quat::from_rotation_z(0.7))
        .with_scale(Vec3::splat(2.0));
    let parent = game.spawn(frame);
    let local = frame
        .compute_affine()
        .inverse()
        .transform_point3(at(0, 4).translation);
    let agent = game.spawn((
        ChoquetAgent::default(),
        PathFollower::new(10.0),
        Transform::from_translation(local),
        ChildOf(parent),
    ));
    let world = |game: &Game| {
        game.get::<Transform>(parent)
            .transform_point(game.position(agent))
    };
    game.plan(agent, BEYOND);
    for frame in 0..400 {
        if frame == 35 {
            game.edit::<Transform>(parent).translation.y += 3.0;
        }
        let before = world(&game);
        game.update();
        let tile = NavPlacement::default()
            .to_tile(game.get::<NavGrid>(map), world(&game))
            .unwrap();
        assert!(game.get::<NavGrid>(map).is_open(tile) && before.distance(world(&game)) < 0.201);
    }
    assert!(world(&game).distance(game.centre(map, BEYOND)) < 1e-4);
    assert_eq!(game.state(agent), AgentState::Arrived);
}

#[test]
fn an_agent_that_is_built_over_steps_out_only_if_it_may() {
    for is_follower in [true, false] {
        let mut game = Game::on(grid(&["###...."])).0;
        let agent = game.spawn((ChoquetAgent::default(), at(0, 0)));
        if is_follower {
            game.insert(agent, PathFollower::new(10.0))
        } else {
            game.insert(agent, Steered(0.2))
        }
        let refusal = game
            .ask(ChoquetPathRequest::new(agent, (6, 0)))
            .unwrap_err();
        assert!(
            refusal.to_string().contains("allowing_partial"),
            "{refusal}"
        );
        game.ask(ChoquetPathRequest::new(agent, (6, 0)).allowing_partial())
            .unwrap();
        game.run(40);
        assert!(game.position(agent).distance(at(6, 0).translation) < 1e-4);
        assert_eq!(game.state(agent), AgentState::Arrived);
        assert_eq!(game.changes(), []);
    }
}
