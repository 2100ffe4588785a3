//! Agents that are moved, or whose map changes, in the middle of a walk.

use std::collections::BTreeSet;

use bevy::ecs::entity_disabling::Disabled;

use super::*;

#[test]
fn an_agent_that_is_built_over_leaves_towards_its_goal_and_through_no_wall() {
    let variants = pairs(pairs(MOVERS, [false, true]), [2, 14]);
    for_each(variants, |((mover, is_mirrored), goal)| {
        let column = |x: i32| if is_mirrored { 16 - x } else { x };
        let mut stage = Stage::new(divided(17, 13, 8, &[12]));
        let agent = stage.agent(mover, (column(7), 6));
        stage.put((column(6), 6), Obstacle::rectangle(3.0, 5.0));
        stage.play(3);
        stage.send(ChoquetPathRequest::new(agent, (column(goal), 6)).allowing_partial());
        stage.settle(&[agent], 300);
        let trail = stage.trail(agent);
        let is_step = |pair: &[(i32, i32)]| stage.distance(pair[0], pair[1]) < 1.5;
        assert!(
            trail.iter().all(|&(x, y)| x != 8 || y == 12) && trail.windows(2).all(is_step),
            "{trail:?}"
        );
        assert_eq!(stage.at(agent), Tile::new(column(goal), 6));
        // Three ways out are equally near. The one towards row 0 leads to neither goal.
        let rows = if goal == 2 { 5..=7 } else { 6..=12 };
        assert!(trail.iter().all(|(_, y)| rows.contains(y)), "{trail:?}");
    });
}

#[test]
fn units_that_are_built_over_leave_into_nobody() {
    for_each(UNITS, |mover| {
        let mut stage = Stage::new(field(15, 15, EIGHT_WAY));
        let units = stage.agents(mover, [(6, 7), (7, 7), (8, 7)]);
        stage.put((10, 7), TakesRoom::holding_ground());
        stage.play(3);
        stage.put((7, 7), Obstacle::rectangle(5.0, 5.0));
        stage.play(3);
        for (y, &unit) in (6..).zip(&units) {
            stage.send(ChoquetPathRequest::new(unit, (14, y)).allowing_partial());
        }
        for (y, &unit) in (6..).zip(&units) {
            stage.assert_arrives(unit, (14, y), 400);
        }
    });
}

#[test]
fn a_crossing_that_has_begun_is_finished() {
    let movers = [Mover::Steered, Mover::DrivenUnit];
    let variants = pairs(pairs(movers, [4.1, 5.1, 5.7]), [false, true]);
    for_each(variants, |((mover, shut_at), is_locked)| {
        let mut stage = with_door(grid(&["....##...."]), (3, 0), (6, 0), 3.0);
        stage.gates().open("door");
        let agent = stage.agent(mover, (0, 0));
        stage.order(agent, (9, 0));
        stage.play_until(100, |stage| stage.position(agent).x > shut_at);
        stage.gates().close("door");
        if is_locked {
            stage.gates().lock("door");
        }
        stage.assert_arrives(agent, (9, 0), 100);
        assert_eq!(stage.events().at_gates, []);
    });
}

#[test]
fn a_change_far_away_does_not_send_a_unit_back_from_its_detour() {
    for_each(UNITS, |mover| {
        let trail = |change: &str| {
            let mut stage = Stage::new(divided(30, 24, 15, &[4, 14]));
            stage.put((15, 4), TakesRoom::holding_ground());
            let unit = stage.agent(mover, (11, 4));
            let threat = stage.known_threat((0, 23), Threat::new(1.0, 3.0));
            let obstacle = stage.put((29, 23), Obstacle::default());
            stage.order(unit, (19, 4));
            for round in 1..=8 {
                stage.play(30);
                let odd = round % 2;
                match change {
                    "terrain" => stage.terrain([(round, 22)], Terrain::WALL),
                    "threat" => stage.move_to(threat, (odd, 23)),
                    "obstacle" => stage.move_to(obstacle, (29 - odd, 23)),
                    _ => {}
                }
            }
            stage.trail(unit)
        };
        let undisturbed = trail("nothing");
        assert_eq!(undisturbed.last(), Some(&(19, 4)));
        for change in ["terrain", "threat", "obstacle"] {
            assert_eq!(trail(change), undisturbed, "{change}");
        }
    });
}

#[test]
fn units_that_come_back_inside_a_jam_part_at_once() {
    let variants = pairs(pairs(UNITS, SQUARES), ["enabled", "spawned"]);
    for_each(variants, |((mover, topology), how)| {
        let mut stage = Stage::new(reshaped(&divided(17, 9, 8, &[4]), topology));
        stage.allows_overlap = true;
        stage.put((8, 4), TakesRoom::holding_ground());
        let mut units = stage.agents(mover, pairs(1..5, 2..6));
        units.iter().for_each(|&unit| stage.order(unit, (14, 4)));
        stage.play(80);
        units.sort_by_key(|&unit| (stage.distance(stage.at(unit), (8, 4)) * 100.0) as u32);
        let front = units[..4].to_vec();
        for &unit in &front {
            if how == "enabled" {
                stage.insert(unit, Disabled);
            } else {
                let tile = stage.at(unit);
                units.push(stage.agent(mover, (tile.x, tile.y)));
                stage.order(units[units.len() - 1], (14, 4));
            }
        }
        if how == "enabled" {
            stage.play(150);
            front
                .iter()
                .for_each(|&unit| stage.remove::<Disabled>(unit));
        }
        let shared = |stage: &Stage| {
            units.len() - BTreeSet::from_iter(units.iter().map(|&unit| stage.at(unit))).len()
        };
        // Time for ten steps, since others have to make room first.
        stage.play(50);
        assert_eq!(shared(&stage), 0, "units on another's tile");
    });
}

#[test]
fn an_agent_that_is_shoved_two_tiles_aside_is_not_blocked() {
    for_each(pairs(MOVERS, SHAPES), |(mover, topology)| {
        let mut stage = Stage::new(field(20, 8, topology));
        let agent = stage.agent(mover, (0, 2));
        stage.order(agent, (19, 2));
        stage.play(30);
        let x = stage.at(agent).x;
        stage.move_to(agent, (x, 4));
        stage.assert_arrives(agent, (19, 2), 200);
        assert!(!stage.changes().contains(&PathChange::Blocked));
    });
}

#[test]
fn an_agent_that_is_moved_while_its_path_is_searched_is_not_blocked() {
    for_each(pairs(MOVERS, [2, 4]), |(mover, tiles)| {
        let mut stage = Stage::new(divided(90, 60, 45, &[0]));
        stage.known_threat((45, 10), Threat::new(9.0, 5.0));
        let agent = stage.agent(mover, (40, 30));
        stage.play(10);
        stage
            .world_mut()
            .resource_mut::<ChoquetSettings>()
            .frame_work = Work(200);
        stage.order(agent, (50, 30));
        stage.play(1);
        assert_eq!(stage.state(agent), AgentState::Searching);
        stage.move_to(agent, (40, 30 + tiles));
        stage.assert_arrives(agent, (50, 30), 900);
        assert!(!stage.changes().contains(&PathChange::Blocked));
    });
}

#[test]
fn a_unit_that_is_built_over_and_then_pushed_out_finds_another_way() {
    for_each(UNITS, |mover| {
        let mut stage = Stage::new(field(16, 2, Topology::FourWay));
        stage.terrain(pairs(5..16, [1]), Terrain::WALL);
        let [buried, leaving] = [(8, 0), (9, 0)].map(|tile| stage.agent(mover, tile));
        stage.insert(leaving, TakesRoom::holding_ground());
        stage.send(ChoquetPathRequest::to_any(buried, [(0, 0), (12, 0)]));
        stage.play_until(20, |stage| stage.state(buried) == AgentState::Waiting);
        stage.put((9, 0), Obstacle::rectangle(3.0, 1.0));
        stage.play(30);
        stage.send(ChoquetPathRequest::new(leaving, (3, 0)).allowing_partial());
        stage.assert_arrives(buried, (0, 0), 600);
    });
}

#[test]
fn a_unit_whose_bridge_goes_is_blocked_and_keeps_a_path_that_is_not_to_be_replanned() {
    let variants = pairs(pairs(UNITS, [false, true]), [9.65, 10.65]);
    for_each(variants, |((mover, replans), x)| {
        let mut stage = Stage::new(field(20, 9, EIGHT_WAY));
        stage.terrain(pairs(8..14, [0, 2, 3, 4, 5, 6, 8]), Terrain::GAP);
        let unit = stage.agent(mover, (4, 1));
        let request = ChoquetPathRequest::new(unit, (18, 1));
        stage.send(if replans {
            request
        } else {
            request.without_replanning()
        });
        stage.play_until(100, |stage| stage.position(unit).x > x);
        stage.terrain([(11, 1), (12, 1)], Terrain::GAP);
        stage.play(250);
        let changes = stage.changes();
        assert_eq!(changes.first(), Some(&PathChange::Blocked));
        assert_eq!(changes.contains(&PathChange::Replanned), replans);
        assert_eq!(stage.at(unit), Tile::new(if replans { 18 } else { 10 }, 1));
    });
}

#[test]
fn a_unit_that_is_knocked_back_onto_the_tile_that_it_is_leaving_stays_there() {
    let variants = pairs(UNITS, [3.85, 4.05, 4.2]).chain([(Mover::FollowerUnit, 3.55)]);
    for_each(variants, |(mover, x)| {
        let mut stage = Stage::new(field(12, 3, EIGHT_WAY));
        let unit = stage.agent(mover, (0, 1));
        stage.order(unit, (11, 1));
        stage.play_until(100, |stage| stage.position(unit).x > x);
        stage.world_mut().trigger(CancelPath::new(unit));
        stage.move_to(unit, (3, 1));
        stage.play(1);
        stage.assert_nobody_moves(40);
        assert_eq!(stage.at(unit), Tile::new(3, 1));
    });
}

#[test]
fn a_unit_is_told_once_when_a_step_that_it_has_booked_is_closed() {
    for_each([false, true], |is_wall| {
        let mut stage = with_door(divided(12, 7, 5, &[6]), (4, 1), (6, 1), 2.0);
        stage.gates().open("door");
        stage.terrain(pairs([6, 7], [0, 2]), Terrain::WALL);
        let [soldier, friend] = [(2, 1), (6, 1)].map(|tile| stage.agent(UNITS[0], tile));
        stage.insert(friend, PathFollower::new(1.0));
        stage.order(soldier, (11, 1));
        stage.play(25);
        match is_wall {
            true => stage.terrain([(6, 1)], Terrain::WALL),
            false => stage.gates().lock("door"),
        }
        stage.assert_arrives(soldier, (11, 1), 400);
        assert_eq!(
            stage.changes(),
            [PathChange::Blocked, PathChange::Replanned]
        );
    });
}
