//! Where an order ends.

use bevy_choquet::grid::Movement;

use super::*;
use crate::units::Driven;

#[test]
fn units_sent_within_a_range_all_end_in_it() {
    for_each(pairs(UNITS, SHAPES), |(mover, topology)| {
        let mut stage = Stage::new(field(26, 17, topology));
        let (units, target) = (stage.agents(mover, pairs(0..3, 6..10)), (18, 8));
        for &unit in &units {
            let request = ChoquetPathRequest::new(unit, target);
            stage.send(match mover {
                Mover::FollowerUnit => request.within(5.0),
                _ => request.within_sight(5.0),
            });
        }
        stage.settle(&units, 800);
        let is_in_range = |tile| stage.distance(tile, target) < 5.001;
        let arrivals = stage.events().arrivals.iter();
        let untrue = arrivals.filter(|one| !one.is_partial && !is_in_range(one.tile));
        assert_eq!(untrue.count(), 0, "full arrivals out of range");
        for unit in units {
            assert!(is_in_range(stage.at(unit)) && !stage.is_partial(unit));
        }
    });
}

#[test]
fn wide_units_sent_within_a_range_all_end_in_it() {
    for_each(UNITS, |mover| {
        let mut stage = Stage::new(field(28, 17, EIGHT_WAY));
        let units = stage.agents(mover, pairs([1, 4], [5, 8, 11]));
        for &unit in &units {
            stage.insert(unit, sized(3));
            stage.send(ChoquetPathRequest::new(unit, (19, 8)).within(7.0));
        }
        stage.settle(&units, 800);
        for unit in units {
            let tile = stage.at(unit);
            assert!(stage.distance(tile, (19, 8)) < 7.001, "one is on {tile}");
            assert!(!stage.is_partial(unit));
        }
    });
}

#[test]
fn units_sent_to_any_of_as_many_tiles_take_one_each() {
    for_each(UNITS, |mover| {
        let mut stage = Stage::new(field(16, 11, EIGHT_WAY));
        let bunkers = [(8, 5), (12, 1), (12, 9), (15, 5)];
        let units = stage.agents(mover, pairs(0..2, 4..6));
        for &unit in &units {
            stage.send(ChoquetPathRequest::to_any(unit, bunkers));
        }
        stage.settle(&units, 600);
        let mut ends: Vec<Tile> = units.iter().map(|&unit| stage.at(unit)).collect();
        ends.sort_by_key(|tile| (tile.x, tile.y));
        assert_eq!(ends, bunkers.map(Tile::from));
    });
}

#[test]
fn a_unit_that_finds_no_room_says_so_and_goes_on_when_there_is_some() {
    // Each order has room for all the units but one.
    for_each(
        pairs(UNITS, [(None, 2), (Some(1.0), 6)]),
        |(mover, (range, count))| {
            let mut stage = Stage::new(field(14, 9, EIGHT_WAY));
            let mut units = stage.agents(mover, (0..count).map(|y| (0, y + 1)));
            for &unit in &units {
                let request = ChoquetPathRequest::new(unit, (9, 4));
                stage.send(range.into_iter().fold(request, ChoquetPathRequest::within));
            }
            let left_out = |stage: &Stage, units: &[Entity]| {
                let is_out = |&&unit: &&Entity| {
                    let distance = f64::from(stage.distance(stage.at(unit), (9, 4)));
                    let is_out = distance > range.unwrap_or(0.0);
                    assert_eq!(stage.is_partial(unit), is_out, "{distance} from the goal");
                    is_out
                };
                units.iter().filter(is_out).count()
            };
            stage.settle(&units, 600);
            assert_eq!(left_out(&stage, &units), 1);

            let placed = units.iter().position(|&unit| !stage.is_partial(unit));
            stage.despawn(units.remove(placed.unwrap()));
            stage.play(100);
            stage.settle(&units, 300);
            assert_eq!(left_out(&stage, &units), 0);
        },
    );
}

#[test]
fn a_group_fills_the_room_behind_a_door_and_lets_a_latecomer_through() {
    let variants = [(UNITS[0], EIGHT_WAY, false), (UNITS[1], SQUARES[1], true)];
    for_each(variants, |(mover, topology, is_mirrored)| {
        let column = |x: i32| if is_mirrored { 28 - x } else { x };
        let mut stage = Stage::new(reshaped(&divided(29, 17, 14, &[8]), topology));
        let goal = (column(17), 8);
        let units = stage.agents(mover, pairs((6..11).map(column), 4..12));
        units.iter().for_each(|&unit| stage.order(unit, goal));
        stage.settle(&units, 2_000);
        let tiles = units.iter().map(|&unit| stage.at(unit));
        let outside = tiles.clone().filter(|tile| column(tile.x) <= 14);
        assert_eq!(outside.count(), 0, "units outside or in the door");
        for tile in tiles {
            assert!(stage.distance(tile, goal) < 5.5, "one is on {tile}");
        }

        let latecomer = stage.agent(mover, (column(12), 8));
        stage.order(latecomer, (column(26), 8));
        stage.assert_arrives(latecomer, (column(26), 8), 600);
    });
}

#[test]
fn a_group_in_a_corridor_fills_both_sides_of_its_goal() {
    for_each(UNITS, |mover| {
        let mut stage = Stage::new(field(18, 1, EIGHT_WAY));
        let units = stage.agents(mover, (0..5).map(|x| (x, 0)));
        units.iter().for_each(|&unit| stage.order(unit, (11, 0)));
        stage.settle(&units, 600);
        let columns: Vec<i32> = units.iter().map(|&unit| stage.at(unit).x).collect();
        assert_eq!(columns, [9, 10, 11, 12, 13]);
    });
}

#[test]
fn units_that_fall_back_from_a_burning_room_all_get_out() {
    // The second way out is a passage, in which nobody can pass the first to stop.
    let yard = ["....#.....", "....#.....", "..........", "....#....."];
    let passage = ["....######", "....######", "..........", "....######"];
    for_each(pairs(UNITS, [yard, passage]), |(mover, rows)| {
        let mut stage = Stage::new(grid(&rows));
        stage.add_scenario("fire", tile_costs(pairs(0..4, 0..4), 20.0));
        let units = stage.agents(mover, pairs(2..4, 1..3));
        for &unit in &units {
            stage.send(ChoquetPathRequest::fall_back(unit, 10.0));
        }
        stage.settle(&units, 600);
        let burning = units.iter().filter(|&&unit| stage.at(unit).x < 4);
        assert_eq!(burning.count(), 0, "units in the fire");
        assert!(units.iter().all(|&unit| !stage.is_partial(unit)));
    });
}

#[test]
fn a_retreat_does_not_run_past_the_enemy() {
    for_each(pairs(MOVERS, [false, true]), |(mover, is_mirrored)| {
        let column = |x: i32| if is_mirrored { 19 - x } else { x };
        let mut stage = Stage::new(field(20, 3, EIGHT_WAY));
        stage.known_threat((column(6), 1), Threat::new(7.0, 20.0));
        let agent = stage.agent(mover, (column(3), 1));
        stage.send(ChoquetPathRequest::fall_back(agent, 12.0));
        stage.settle(&[agent], 200);
        assert_eq!(stage.at(agent).x, column(0));
    });
}

#[test]
fn a_retreat_does_not_cross_mines_for_a_slightly_safer_place() {
    for_each(MOVERS, |mover| {
        let mut stage = Stage::new(field(12, 1, EIGHT_WAY));
        let mut costs = tile_costs((0..5).map(|x| (x, 0)), 0.5);
        costs.tiles.set((5, 0), 8.0).unwrap();
        costs.tiles.set((6, 0), 200.0).unwrap();
        stage.add_scenario("mines", costs);
        let agent = stage.agent(mover, (5, 0));
        stage.send(ChoquetPathRequest::fall_back(agent, 5.0));
        stage.assert_arrives(agent, (4, 0), 200);
    });
}

#[test]
fn an_agent_in_range_steps_off_a_hazard() {
    let orders = ["within", "within_sight", "to_any"];
    for_each(pairs(MOVERS, orders), |(mover, order)| {
        let mut stage = Stage::new(field(12, 9, EIGHT_WAY));
        stage.add_scenario("fire", tile_costs([(4, 4)], 100.0));
        let agent = stage.agent(mover, (4, 4));
        stage.send(match order {
            "within" => ChoquetPathRequest::new(agent, (7, 4)).within(6.0),
            "within_sight" => ChoquetPathRequest::new(agent, (7, 4)).within_sight(6.0),
            _ => ChoquetPathRequest::to_any(agent, [(4, 4), (5, 4)]),
        });
        stage.settle(&[agent], 100);
        assert_eq!(stage.trail(agent).len(), 2, "one step is enough");

        // Having arrived, it is for the game to move it.
        let end = stage.trail(agent)[1];
        stage.known_threat(end, Threat::new(1.0, 50.0));
        stage.assert_nobody_moves(40);
    });
}

#[test]
fn an_agent_walks_on_past_a_hazard_at_the_edge_of_its_range() {
    for_each(MOVERS, |mover| {
        let mut stage = Stage::new(field(16, 1, EIGHT_WAY));
        stage.add_scenario("fire", tile_costs([(9, 0)], 3.0));
        let agent = stage.agent(mover, (0, 0));
        stage.send(ChoquetPathRequest::new(agent, (15, 0)).within(6.0));
        stage.assert_arrives(agent, (10, 0), 200);
    });
}

#[test]
fn turns_stop_short_of_a_hazard_unless_that_takes_another_turn() {
    let variants = [
        (7, vec![4], vec![3, 7]),
        (10, vec![4, 7, 8], vec![2, 6, 10]),
        (8, vec![4], vec![4, 8]),
    ];
    for_each(variants, |(length, hazards, stops)| {
        let mut stage = Stage::new(field(12, 1, EIGHT_WAY));
        let mut costs = tile_costs(hazards.iter().map(|&x| (x, 0)), 30.0);
        costs.tiles.set((3, 0), 1.0).unwrap();
        stage.add_scenario("fire", costs);
        let agent = stage.agent(Mover::Follower, (0, 0));
        stage.play(3);
        let ends = stage.question(move |questions| {
            let tiles: Vec<Tile> = (0..=length).map(|x| Tile::new(x, 0)).collect();
            let turns = questions.turns(agent, &tiles, &Movement::new(4.0))?;
            Ok(Vec::from_iter(
                turns.iter().map(|turn| turn[turn.len() - 1].x),
            ))
        });
        assert_eq!(ends, Ok(stops));
    });
}

#[test]
fn two_that_follow_each_other_meet_and_rest() {
    let variants = pairs(
        pairs(MOVERS, [false, true]),
        [(EIGHT_WAY, 11), (SHAPES[2], 12)],
    );
    for_each(variants, |((mover, are_enemies), (topology, column))| {
        let mut stage = Stage::new(field(15, 9, topology));
        let [one, other] = [(2, 4), (column, 4)].map(|tile| stage.agent(mover, tile));
        if are_enemies {
            let faction = stage.faction();
            stage.insert(other, ChoquetAgent::default().on(faction));
        }
        stage.send(ChoquetPathRequest::new(one, other));
        stage.send(ChoquetPathRequest::new(other, one));
        stage.settle(&[one, other], 300);
        stage.assert_nobody_moves(100);
        assert_eq!(stage.events().stuck, []);
        assert!(stage.distance(stage.at(one), stage.at(other)) < 1.5);
        assert!(!stage.is_partial(one) && !stage.is_partial(other));
    });
}

#[test]
fn a_unit_that_follows_a_wide_one_has_arrived_when_they_touch() {
    for_each(pairs(UNITS, [false, true]), |(mover, is_mutual)| {
        let mut stage = Stage::new(field(17, 9, EIGHT_WAY));
        let [small, wide] = [(2, 4), (13, 4)].map(|tile| stage.agent(mover, tile));
        stage.insert(wide, sized(3));
        stage.send(ChoquetPathRequest::new(small, wide));
        if is_mutual {
            stage.send(ChoquetPathRequest::new(wide, small));
        }
        stage.settle(&[small], 300);
        stage.assert_nobody_moves(60);
        let [one, other] = [small, wide].map(|unit| stage.at(unit));
        assert_eq!(one.x.abs_diff(other.x).max(one.y.abs_diff(other.y)), 2);
        assert!(!stage.is_partial(small) && stage.events().stuck.is_empty());
    });
}

#[test]
fn three_that_follow_each_other_in_a_ring_meet_and_rest() {
    for_each(MOVERS, |mover| {
        let mut stage = Stage::new(field(15, 15, EIGHT_WAY));
        let ring = stage.agents(mover, [(1, 1), (13, 2), (6, 13)]);
        for place in 0..3 {
            stage.send(ChoquetPathRequest::new(ring[place], ring[(place + 1) % 3]));
        }
        stage.settle(&ring, 400);
        stage.assert_nobody_moves(100);
        assert_eq!(stage.events().stuck, []);
        for place in 0..3 {
            let [one, next] = [place, (place + 1) % 3].map(|place| stage.at(ring[place]));
            assert!(stage.distance(one, next) < 1.5, "{one} and {next}");
        }
    });
}

#[test]
fn enemies_sent_to_each_others_tiles_do_not_get_stuck() {
    let variants = pairs(pairs(UNITS, SQUARES), [3, 4, 11]);
    for_each(variants, |((mover, topology), column)| {
        let mut stage = Stage::new(field(15, 9, topology));
        let tiles = [(2, 4), (column, 4)];
        let units = tiles.map(|tile| stage.agent(mover, tile));
        for (unit, goal) in units.into_iter().zip([tiles[1], tiles[0]]) {
            let faction = stage.faction();
            stage.insert(unit, ChoquetAgent::default().on(faction));
            stage.order(unit, goal);
        }
        stage.settle(&units, 400);
        stage.assert_nobody_moves(60);
        assert_eq!(stage.events().stuck, []);
        for (unit, goal) in units.into_iter().zip([tiles[1], tiles[0]]) {
            // Neighbours may each find the goal taken, and stay beside it.
            let distance = stage.distance(stage.at(unit), goal);
            assert!(distance == 0.0 || (column == 3 && distance < 1.5));
            assert_eq!(stage.is_partial(unit), distance > 0.0);
        }
    });
}

/// Each goal rounds differently in world units.
#[track_caller]
fn assert_arrives_at_each_goal(stage: &mut Stage, agent: Entity) {
    for goal in (1..9).map(|x| (x, x / 2)) {
        let before = stage.arrivals(agent).len();
        stage.order(agent, goal);
        stage.play_until(60, |stage| stage.arrivals(agent).len() > before);
        let end = (stage.state(agent), stage.arrivals(agent)[before].tile);
        assert_eq!(end, (AgentState::Arrived, goal.into()));
    }
}

#[test]
fn agents_arrive_wherever_the_map_lies_and_whatever_its_scale() {
    let placements = [
        (0.6, [300.0, 0.0, 300.0]),
        (0.1, [-500.0, 2.0, 700.0]),
        (1.7, [9_000.0, -40.0, -4_000.0]),
    ];
    let variants = pairs(pairs(MOVERS, [1, 2]), placements);
    for_each(variants, |((mover, width), (size, origin))| {
        let mut stage = Stage::new(field(10, 10, EIGHT_WAY));
        let (map, placement) = (stage.map, Placement::xz(size).with_origin(origin));
        stage.insert(map, NavPlacement(placement));
        let agent = stage.agent(mover, (0, 0));
        stage.insert(agent, sized(width));
        match mover {
            Mover::Steered => stage.insert(agent, Steered(0.2 * size)),
            Mover::DrivenUnit => stage.insert(agent, Driven(0.2 * size)),
            _ => stage.insert(agent, PathFollower::new(10.0 * size)),
        }
        assert_arrives_at_each_goal(&mut stage, agent);
    });
}

#[test]
fn followers_arrive_under_any_parent() {
    let far = Transform::from_xyz(700.3, -450.7, 0.0);
    let turned = far.with_rotation(Quat::from_rotation_z(0.7));
    let parents = [far, turned, turned.with_scale(Vec3::splat(0.37))];
    for_each(pairs([WALKERS[0], UNITS[0]], 0..3), |(mover, number)| {
        let mut stage = Stage::new(field(10, 10, EIGHT_WAY));
        let (agent, parent) = (stage.agent(mover, (0, 0)), stage.spawn(parents[number]));
        let inverse = parents[number].compute_affine().inverse();
        let local = inverse.transform_point3(stage.position(agent));
        stage.insert(agent, (ChildOf(parent), Transform::from_translation(local)));
        assert_arrives_at_each_goal(&mut stage, agent);
    });
}

#[test]
fn a_short_range_between_wide_units_counts_from_edge_to_edge() {
    let sizes = [(1, 2), (1, 3), (2, 1), (3, 1), (2, 2), (3, 3)];
    for_each(
        pairs(sizes, [(1, 8), (15, 8), (8, 1), (8, 15)]),
        |((own, theirs), start)| {
            let mut stage = Stage::new(field(18, 18, Topology::FourWay));
            let [attacker, target] = [(start, own), ((8, 8), theirs)].map(|(tile, size)| {
                let unit = stage.agent(Mover::FollowerUnit, tile);
                stage.insert(unit, sized(size).on_tile_centres());
                unit
            });
            stage.play(5);
            stage.send(ChoquetPathRequest::new(attacker, target).within(1.0));
            // A footprint reaches this far below its tile, and this far above.
            let [below, above] = [
                |size: u32| (size as i32 - 1) / 2,
                |size: u32| size as i32 / 2,
            ];
            let end = |from: i32| {
                from.clamp(
                    7 - below(theirs) - above(own),
                    9 + above(theirs) + below(own),
                )
            };
            stage.assert_arrives(attacker, (end(start.0), end(start.1)), 200);
            let melee = Sight::new(1.0).unwrap();
            let shown =
                stage.question(move |questions| questions.tiles_in_range(attacker, (8, 8), melee));
            assert!(shown.unwrap().contains(&stage.at(attacker)));
        },
    );
}

#[test]
fn a_unit_whose_goal_is_taken_goes_on_to_another_that_is_far_off() {
    for_each(UNITS, |mover| {
        let mut stage = Stage::new(field(40, 40, EIGHT_WAY));
        let units = stage.agents(mover, [(24, 20), (25, 21)]);
        let goals = [(20, 20), (6, 12)];
        for &unit in &units {
            stage.send(ChoquetPathRequest::to_any(unit, goals));
        }
        stage.play_until(600, |stage| {
            let is_taken = |goal| units.iter().any(|&unit| stage.at(unit) == Tile::from(goal));
            goals.into_iter().all(is_taken)
        });
    });
}

#[test]
fn a_unit_does_not_arrive_beside_a_goal_that_has_come_free_on_its_last_step() {
    for_each(UNITS, |mover| {
        let mut stage = Stage::new(field(9, 1, EIGHT_WAY));
        let (unit, holder) = (stage.agent(mover, (0, 0)), stage.agent(mover, (6, 0)));
        stage.order(unit, (6, 0));
        stage.play_until(100, |stage| stage.position(unit).x > 5.0);
        stage.despawn(holder);
        stage.settle(&[unit], 100);
        let arrivals = stage.arrivals(unit);
        assert_eq!(Vec::from_iter(arrivals.iter().map(|one| one.tile.x)), [6]);
    });
}

#[test]
fn friends_whose_orders_are_not_met_make_room_for_a_unit_with_a_range() {
    let crowds = [((26, 9), 2.9), ((19, 11), 0.0)];
    let variants = pairs(pairs(UNITS, [1, 2]), crowds);
    for_each(variants, |((mover, size), (goal, range))| {
        let mut stage = Stage::new(divided(30, 19, 20, &[]));
        let swordsmen = stage.agents(mover, pairs(10..14, 7..12));
        for &unit in &swordsmen {
            let request = ChoquetPathRequest::new(unit, goal).within(range);
            stage.send(request.allowing_partial());
        }
        stage.settle(&swordsmen, 600);
        let ram = stage.agent(mover, (2, 9));
        stage.insert(ram, sized(size).on_tile_centres());
        stage.send(ChoquetPathRequest::new(ram, (20, 9)).within(2.0));
        stage.settle(&[ram], 600);
        stage.play(300);
        stage.assert_nobody_moves(200);
        assert!(stage.distance(stage.at(ram), (20, 9)) < 2.001 && !stage.is_partial(ram));
        assert_eq!(stage.events().stuck, []);
    });
}

#[test]
fn the_first_on_a_bridge_does_not_turn_back_to_leave_its_place_to_the_next() {
    for_each(
        pairs(pairs(UNITS, [2, 4]), [true, false]),
        |((mover, count), has_ford)| {
            let mut stage = Stage::new(field(20, 9, EIGHT_WAY));
            let river = (0..9).filter(|&y| y != 2 && !(has_ford && y == 7));
            stage.terrain(pairs(8..11, Vec::from_iter(river)), Terrain::GAP);
            let champion = stage.agent(mover, (11, 2));
            stage.insert(champion, TakesRoom::holding_ground());
            let soldiers = stage.agents(mover, (0..count).map(|place| (4 - place, 2)));
            stage.play(5);
            for &unit in &soldiers {
                stage.send(ChoquetPathRequest::new(unit, champion).within(1.5));
            }
            stage.settle(&soldiers, 800);
            let straight = Vec::from_iter((4..=10).map(|x| (x, 2)));
            assert_eq!(stage.trail(soldiers[0]), straight);
            assert!(!has_ford || soldiers.iter().all(|&unit| !stage.is_partial(unit)));
        },
    );
}
