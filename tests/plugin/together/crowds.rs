//! Crowds that come to rest, and units that make way.

use super::*;

#[test]
fn groups_that_press_into_one_small_room_come_to_rest() {
    for_each(pairs(UNITS, SHAPES), |(mover, topology)| {
        let mut grid = divided(16, 5, 11, &[2]);
        grid.set_terrain((12, 0), Terrain::WALL).unwrap();
        let mut stage = Stage::new(reshaped(&grid, topology));
        let units = stage.agents(mover, pairs(0..6, 0..4));
        for (number, &unit) in units.iter().enumerate() {
            let goal = [(15, 0), (15, 4), (13, 2)][number % 3];
            stage.send(ChoquetPathRequest::new(unit, goal).within(1.5));
        }
        stage.settle(&units, 2_500);
        stage.play(200);
        stage.assert_nobody_moves(200);
    });
}

#[test]
fn units_that_are_shut_in_settle_beside_the_nearest_tile_and_are_not_stuck() {
    for_each(pairs(UNITS, SHAPES), |(mover, topology)| {
        let mut stage = Stage::new(reshaped(&divided(12, 4, 4, &[]), topology));
        stage.known_threat((0, 0), Threat::new(2.4, 100.0));
        let units = stage.agents(mover, pairs(0..4, 0..3));
        for &unit in &units {
            stage.send(ChoquetPathRequest::new(unit, (10, 3)).allowing_partial());
        }
        stage.settle(&units, 800);
        assert_eq!(stage.events().stuck, []);
    });
}

#[test]
fn a_far_enemy_does_not_keep_a_follower_from_settling_beside_a_held_door() {
    for_each(pairs(UNITS, [false, true]), |(mover, has_enemy)| {
        let mut stage = Stage::new(divided(14, 7, 3, &[3]));
        stage.put((3, 3), TakesRoom::holding_ground());
        let target = stage.agent(mover, (2, 3));
        let follower = stage.agent(mover, (9, 3));
        if has_enemy {
            let faction = stage.faction();
            let enemy = stage.agent(mover, (7, 6));
            stage.insert(enemy, ChoquetAgent::default().on(faction));
        }
        stage.send(ChoquetPathRequest::new(follower, target));
        stage.settle(&[follower], 300);
        assert!(stage.is_partial(follower) && stage.at(follower).x == 4);
        assert_eq!(stage.events().stuck, []);
    });
}

#[test]
fn idle_units_let_a_whole_convoy_by_and_then_go_back() {
    for_each(UNITS, |mover| {
        let mut stage = Stage::new(divided(24, 13, 12, &[5, 6]));
        let posts = Vec::from_iter(pairs(9..12, 4..9));
        let idle = stage.agents(mover, posts.clone());
        let tanks = stage.agents(mover, [(4, 5), (1, 5)]);
        for &tank in &tanks {
            stage.insert(tank, sized(2).on_tile_centres());
            stage.order(tank, (20, 5));
        }
        stage.settle(&tanks, 700);
        stage.play(100);
        for (unit, post) in idle.into_iter().zip(posts) {
            let visits = stage.visits(unit, &[post]).len();
            assert_eq!(stage.at(unit), post.into());
            assert!(visits <= 2, "it went to and fro: {:?}", stage.trail(unit));
        }
    });
}

#[test]
fn a_queue_that_has_waited_for_a_locked_gate_is_not_stuck_when_that_is_unlocked() {
    for_each(UNITS, |mover| {
        let mut grid = divided(12, 1, 6, &[]);
        grid.add_link(Link::new((5, 0), (7, 0), 2.0).named("door"))
            .unwrap();
        let mut stage = Stage::new(grid);
        stage.shut("door");
        let units = stage.agents(mover, [(3, 0), (2, 0), (1, 0)]);
        for (&unit, x) in units.iter().zip([11, 10, 9]) {
            stage.send(ChoquetPathRequest::new(unit, (x, 0)).without_replanning());
        }
        stage.play(60);
        stage.gates().lock("door");
        stage.play(200);
        stage.gates().unlock("door");
        stage.play(60);
        stage.gates().open("door");
        stage.settle(&units, 300);
        assert_eq!(stage.events().stuck, []);
    });
}

#[test]
fn a_unit_heads_for_the_free_bridge_as_soon_as_it_knows_that_the_other_is_held() {
    for_each(pairs(UNITS, SQUARES), |(mover, topology)| {
        let mut stage = Stage::new(reshaped(&divided(21, 9, 14, &[0, 8]), topology));
        stage.put((14, 0), TakesRoom::holding_ground());
        let rider = stage.agent(mover, (0, 0));
        stage.order(rider, (20, 0));
        stage.assert_arrives(rider, (20, 0), 400);
        let shortest = if topology == EIGHT_WAY { 23 } else { 36 };
        // Steering can brush the corner of a tile.
        let trail = stage.trail(rider);
        assert!(trail.len() - 1 <= shortest + 2, "{trail:?}");
    });
}

#[test]
fn a_retreat_past_a_unit_that_holds_its_ground_keeps_to_its_allowance() {
    for_each(UNITS, |mover| {
        let mut stage = Stage::new(field(8, 3, Topology::FourWay));
        stage.known_threat((7, 1), Threat::new(9.0, 6.0));
        stage.put((3, 1), TakesRoom::holding_ground());
        let medic = stage.agent(mover, (5, 1));
        stage.play(3);
        stage.send(ChoquetPathRequest::fall_back(medic, 3.0));
        stage.settle(&[medic], 200);
        assert_eq!((stage.trail(medic).len() - 1, stage.at(medic).x), (3, 3));
    });
}

#[test]
fn squads_that_meet_on_a_bridge_take_a_lane_each() {
    for_each(
        pairs(pairs(UNITS, SQUARES), [2, 3]),
        |((mover, topology), width)| {
            let frames = |starts: &[i32]| {
                let mut stage = Stage::new(field(32, 14, topology));
                let water = (0..6).chain(6 + width..14);
                stage.terrain(pairs(12..20, water), Terrain::GAP);
                let mut units = Vec::new();
                for &x in starts {
                    for unit in stage.agents(mover, pairs(x..x + 2, 4..9)) {
                        stage.order(unit, (30 - x, 7));
                        units.push(unit);
                    }
                }
                stage.play_until(1_500, |stage| {
                    units.iter().all(|&unit| !stage.arrivals(unit).is_empty())
                })
            };
            let (alone, both) = (frames(&[3]), frames(&[3, 27]));
            assert!(
                2 * both < 3 * alone,
                "{both} frames, and {alone} with nobody coming"
            );
        },
    );
}

#[test]
fn a_block_that_is_sent_to_one_tile_in_the_open_is_soon_at_rest() {
    for_each(pairs(UNITS, SHAPES), |(mover, topology)| {
        let mut stage = Stage::new(field(30, 21, topology));
        let units = stage.agents(mover, pairs(8..14, 7..13));
        units.iter().for_each(|&unit| stage.order(unit, (22, 10)));
        let arrived = |stage: &Stage| {
            units
                .iter()
                .filter(|&&unit| !stage.arrivals(unit).is_empty())
                .count()
        };
        stage.play_until(200, |stage| arrived(stage) > 0);
        // Time for thirty steps. In single file they would need seventy.
        stage.play_until(150, |stage| arrived(stage) == units.len());
    });
}

#[test]
fn a_unit_drops_its_detour_when_the_guard_of_the_bridge_is_gone() {
    for_each(pairs(UNITS, SQUARES), |(mover, topology)| {
        let mut stage = Stage::new(reshaped(&divided(13, 9, 10, &[1, 8]), topology));
        let guard = stage.put((10, 1), TakesRoom::holding_ground());
        let soldier = stage.agent(mover, (0, 1));
        stage.order(soldier, (12, 1));
        stage.play(10);
        assert!(
            stage
                .get::<ChoquetPath>(soldier)
                .remaining()
                .any(|tile| tile.y == 8)
        );
        stage.despawn(guard);
        stage.assert_arrives(soldier, (12, 1), 300);
        assert!(stage.trail(soldier).contains(&(10, 1)));
    });
}

#[test]
fn a_unit_does_not_walk_up_to_a_door_whose_far_side_is_held() {
    for_each(UNITS, |mover| {
        let mut grid = reshaped(&divided(5, 9, 2, &[]), Topology::FourWay);
        for y in [0, 8] {
            grid.add_link(Link::new((1, y), (3, y), 2.0)).unwrap();
        }
        let mut stage = Stage::new(grid);
        stage.put((3, 0), TakesRoom::holding_ground());
        let soldier = stage.agent(mover, (0, 4));
        stage.order(soldier, (4, 2));
        stage.assert_arrives(soldier, (4, 2), 300);
        let trail = stage.trail(soldier);
        assert!(trail.iter().all(|&(x, y)| x > 2 || y >= 4), "{trail:?}");
    });
}

#[test]
fn the_first_through_a_door_does_not_settle_in_it() {
    for_each(pairs(UNITS, [false, true]), |(mover, is_shut)| {
        let mut grid = reshaped(&divided(10, 5, 5, &[]), Topology::FourWay);
        grid.add_link(Link::new((4, 2), (6, 2), 2.0).named("door"))
            .unwrap();
        let mut stage = Stage::new(grid);
        stage.shut(if is_shut { "door" } else { "none" });
        let units = stage.agents(mover, [(3, 2), (2, 1), (2, 3)]);
        for &unit in &units {
            stage.send(ChoquetPathRequest::to_any(
                unit,
                [(6, 2), (6, 1), (6, 3), (7, 2)],
            ));
        }
        stage.play(60);
        stage.gates().open("door");
        stage.settle(&units, 300);
        for unit in units {
            assert_eq!(
                stage.visits(unit, &[(6, 2)]).len(),
                1,
                "{:?}",
                stage.trail(unit)
            );
        }
    });
}

#[test]
fn a_unit_on_its_own_takes_the_nearest_free_tile_in_range() {
    for_each(UNITS, |mover| {
        let mut stage = Stage::new(field(12, 8, Topology::FourWay));
        let [ogre, _, knight] = [(8, 4), (8, 3), (5, 3)].map(|tile| stage.agent(mover, tile));
        stage.insert(ogre, sized(2).on_tile_centres());
        stage.play(5);
        stage.send(ChoquetPathRequest::new(knight, ogre).within(1.0));
        stage.assert_arrives(knight, (7, 4), 200);
    });
}

#[test]
fn a_unit_waits_for_the_one_ahead_to_get_its_path() {
    for_each(UNITS, |mover| {
        let mut stage = Stage::new(field(16, 5, EIGHT_WAY));
        let [rear, front] = [(2, 2), (3, 2)].map(|tile| stage.agent(mover, tile));
        stage.play(5);
        stage.order(rear, (12, 2));
        stage.play(1);
        stage.order(front, (14, 2));
        stage.settle(&[rear, front], 200);
        let trail = stage.trail(rear);
        assert!(trail.iter().all(|&(_, y)| y == 2), "{trail:?}");
    });
}

#[test]
fn two_rocks_make_no_lanes() {
    let mut stage = Stage::new(field(20, 9, EIGHT_WAY));
    stage.terrain([(10, 2), (10, 6)], Terrain::WALL);
    let rows = [(0, 19, 3), (19, 0, 4), (0, 19, 5)];
    let units = rows.map(|(from, to, y)| {
        let unit = stage.agent(Mover::FollowerUnit, (from, y));
        stage.order(unit, (to, y));
        unit
    });
    stage.settle(&units, 300);
    for (unit, (.., row)) in units.into_iter().zip(rows) {
        let trail = stage.trail(unit);
        assert!(trail.iter().all(|&(_, y)| y == row), "{trail:?}");
    }
}

#[test]
fn the_last_of_an_army_that_gathers_from_all_sides_does_not_push_through_it() {
    let mut stage = Stage::new(field(61, 61, EIGHT_WAY));
    let mut random = fastrand::Rng::with_seed(1);
    let mut tiles = Vec::from_iter(pairs(0..61, 0..61).filter(|&tile| tile != (30, 30)));
    random.shuffle(&mut tiles);
    stage.terrain(tiles.split_off(3_350), Terrain::WALL);
    let units = stage.agents(Mover::FollowerUnit, tiles.into_iter().take(300));
    stage.allows_overlap = true;
    units.iter().for_each(|&unit| stage.order(unit, (30, 30)));
    stage.play_until(950, |stage| stage.events().arrivals.len() >= units.len());
}

#[test]
fn a_unit_backs_out_of_a_door_rather_than_push_a_friend_through_fire() {
    for_each(pairs(UNITS, [3.0, 8.0, 15.0]), |(mover, peak)| {
        let mut stage = Stage::new(divided(10, 7, 4, &[0, 3, 6]));
        stage.known_threat(
            (6, 4),
            Threat::new(1.2, peak).with_falloff(Falloff::Constant),
        );
        let [unit, friend, post] = [(2, 3), (4, 3), (6, 2)].map(|tile| stage.agent(mover, tile));
        stage.insert(post, TakesRoom::holding_ground());
        stage.send(ChoquetPathRequest::along(
            unit,
            [(2, 3), (3, 3), (4, 3), (5, 3), (5, 2)],
        ));
        stage.assert_arrives(unit, (5, 2), 300);
        assert_eq!(stage.visits(friend, &[(6, 3), (5, 4), (6, 4)]), []);
    });
}

#[test]
fn columns_with_wide_units_take_a_lane_each_in_a_canyon() {
    for_each(pairs(UNITS, [0, 10, 25]), |(mover, delay)| {
        let frames = |starts: &[(i32, i32)]| {
            let mut stage = Stage::new(field(48, 18, EIGHT_WAY));
            stage.terrain(
                pairs(17..31, Vec::from_iter((0..7).chain(11..18))),
                Terrain::WALL,
            );
            let mut units = Vec::new();
            for &(x, front) in starts {
                let wide = stage.agents(mover, pairs([front], [4, 8, 12]));
                wide.iter().for_each(|&unit| stage.insert(unit, sized(2)));
                let column = [wide, stage.agents(mover, pairs(x..x + 2, 7..11))].concat();
                column
                    .iter()
                    .for_each(|&unit| stage.order(unit, (46 - x, 9)));
                units.extend(column);
                stage.play(delay);
            }
            let has_arrived = |stage: &Stage, unit| !stage.arrivals(unit).is_empty();
            stage.play_until(3_000, |stage| {
                units.iter().all(|&unit| has_arrived(stage, unit))
            })
        };
        let (alone, both) = (frames(&[(5, 10)]), frames(&[(5, 10), (41, 36)]));
        // Without lanes it takes longer than if one column waited for the other.
        assert!(
            both < 2 * alone,
            "{both} frames, and {alone} with nobody coming"
        );
    });
}
