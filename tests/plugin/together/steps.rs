//! Which steps are allowed.

use std::collections::BTreeSet;

use bevy::ecs::entity_disabling::Disabled;
use bevy_choquet::grid::IMPASSABLE;

use super::*;

fn with_door(mut grid: NavGrid, from: (i32, i32), to: (i32, i32), cost: f64) -> Stage {
    grid.add_link(Link::new(from, to, cost).named("door"))
        .unwrap();
    let mut stage = Stage::new(grid);
    stage.shut("door");
    stage
}

/// A unit and its goal.
type Errand = (Entity, (i32, i32));

/// Two rooms with a shut door between them, and units on each side that are sent to the other.
fn queues_at_a_door(mover: Mover, rows: &[i32]) -> (Stage, Vec<Errand>) {
    let mut stage = with_door(divided(11, 5, 5, &[]), (4, 2), (6, 2), 2.0);
    let mut goals = Vec::new();
    for ((from, to), &y) in pairs([(2, 10), (8, 0)], rows) {
        let unit = stage.agent(mover, (from, y));
        stage.order(unit, (to, y));
        goals.push((unit, (to, y)));
    }
    (stage, goals)
}

fn gate_events(stage: &Stage, agent: Entity) -> usize {
    let events = stage.events().at_gates.iter();
    events.filter(|&&other| other == agent).count()
}

#[test]
fn units_wait_quietly_on_both_sides_of_a_shut_gate() {
    for_each(pairs(UNITS, [&[2][..], &[1, 2, 3]]), |(mover, rows)| {
        let (mut stage, goals) = queues_at_a_door(mover, rows);
        stage.play(200);
        let steps = stage.steps();
        stage.play(400);
        let events = goals.iter().map(|&(unit, _)| gate_events(&stage, unit));
        assert_eq!(events.max(), Some(1), "the most `GateReached` for one unit");
        assert_eq!((stage.steps(), &stage.events().stuck[..]), (steps, &[][..]));

        stage.gates().open("door");
        for (unit, goal) in goals {
            stage.assert_arrives(unit, goal, 500);
        }
    });
}

#[test]
fn units_cross_a_slow_door_in_turn() {
    for_each(pairs(UNITS, [&[2][..], &[1, 3]]), |(mover, rows)| {
        let (mut stage, goals) = queues_at_a_door(mover, rows);
        // The door opens for a unit that has had its `AtGate` for three seconds on end.
        let mut waited = vec![0; goals.len()];
        stage.play_until(300 * goals.len(), |stage| {
            for (&(unit, _), waited) in goals.iter().zip(&mut waited) {
                *waited = if stage.has::<AtGate>(unit) {
                    *waited + 1
                } else {
                    0
                };
                if *waited == 150 {
                    stage.edit::<AtGate>(unit).let_through();
                }
            }
            (goals.iter()).all(|&(unit, goal)| stage.at(unit) == goal.into())
        });
        assert!(
            goals
                .iter()
                .all(|&(unit, _)| gate_events(&stage, unit) == 1)
        );
        assert_eq!(stage.events().stuck, []);
    });
}

#[test]
fn a_queue_in_a_corridor_before_a_gate_is_not_stuck() {
    for_each(UNITS, |mover| {
        let mut stage = with_door(divided(12, 1, 6, &[]), (5, 0), (7, 0), 2.0);
        let units = stage.agents(mover, (0..3).map(|x| (x, 0)));
        (9..)
            .zip(&units)
            .for_each(|(x, &unit)| stage.order(unit, (x, 0)));
        stage.play(500);
        assert_eq!(stage.events().stuck, []);
        assert_eq!(stage.events().at_gates, [units[2]]);
        stage.gates().open("door");
        stage.assert_arrives(units[0], (9, 0), 300);
    });
}

#[test]
fn nobody_in_a_crowded_doorway_detours_to_a_shut_gate() {
    for_each(pairs(UNITS, SQUARES), |(mover, topology)| {
        let rooms = reshaped(&divided(21, 13, 10, &[6]), topology);
        let mut stage = with_door(rooms, (9, 8), (11, 8), 2.0);
        let mut units = Vec::new();
        for ((from, to), (x, y)) in pairs([(5, 16), (13, 2)], pairs(0..3, 4..7)) {
            let unit = stage.agent(mover, (from + x, y));
            stage.order(unit, (to + x, y - 2));
            units.push(unit);
        }
        stage.settle(&units, 1_200);
        assert_eq!(stage.events().at_gates, []);
    });
}

#[test]
fn a_detour_round_a_unit_does_not_lead_to_a_shut_gate() {
    for_each(UNITS, |mover| {
        let mut stage = with_door(divided(13, 9, 6, &[2, 8]), (5, 4), (7, 4), 2.0);
        stage.put((6, 2), TakesRoom::holding_ground());
        let unit = stage.agent(mover, (1, 2));
        stage.order(unit, (11, 2));
        stage.assert_arrives(unit, (11, 2), 400);
        assert_eq!(stage.events().at_gates, []);
    });
}

#[test]
fn a_unit_does_not_give_way_through_a_shut_gate() {
    for_each(UNITS, |mover| {
        let rows = ["###.#######", "########.##", "..........."];
        let mut stage = with_door(grid(&rows), (3, 2), (3, 0), 1.0);
        let [walker, idler] = [(0, 2), (3, 2)].map(|tile| stage.agent(mover, tile));
        stage.order(walker, (10, 2));
        stage.assert_arrives(walker, (10, 2), 400);
        stage.play_until(200, |stage| stage.at(idler) == Tile::new(3, 2));
        assert_eq!(stage.events().at_gates, []);
    });
}

#[test]
fn no_guess_about_an_enemy_passes_a_shut_gate() {
    for_each([false, true], |is_locked| {
        let mut stage = with_door(divided(13, 5, 4, &[]), (3, 2), (5, 2), 1.0);
        if is_locked {
            stage.gates().lock("door");
        }
        let (map, roams) = (
            stage.map,
            Roams::at_speed(8.0).with_prior(Prior::at((1, 2))),
        );
        let wolf = stage.put((1, 2), (Threat::new(1.0, 5.0), HiddenFrom(map), roams));
        let escaped = |stage: &Stage| -> f64 {
            let belief = stage.get::<FogOfWar>(map).belief(wolf).into_iter();
            (belief
                .filter(|(tile, _)| tile.x > 4)
                .map(|(_, chance)| chance))
            .sum()
        };
        stage.play(200);
        assert_eq!(escaped(&stage), 0.0);
        stage.gates().open("door");
        stage.play(200);
        assert!(escaped(&stage) > 0.0);
    });
}

#[test]
fn routes_avoid_a_locked_gate() {
    for_each(pairs(MOVERS, [0, 8, 60]), |(mover, locked_after)| {
        let mut stage = with_door(divided(13, 9, 6, &[8]), (5, 1), (7, 1), 2.0);
        let agent = stage.agent(mover, (0, 1));
        stage.order(agent, (12, 1));
        stage.play(locked_after);
        stage.gates().lock("door");
        stage.assert_arrives(agent, (12, 1), 300);
        assert_eq!(stage.visits(agent, &[(6, 8)]).len(), 1);
        assert!(stage.gates().is_locked("door") && !stage.has::<AtGate>(agent));
        assert!(stage.reach(agent, 9.0).get((5, 1)).is_none());

        stage.gates().unlock("door");
        stage.order(agent, (0, 1));
        stage.play(80);
        assert!(stage.has::<AtGate>(agent) && !stage.gates().is_locked("door"));
    });
}

#[test]
fn a_goal_behind_a_locked_gate_is_unreachable_until_it_opens() {
    for_each(MOVERS, |mover| {
        let mut stage = with_door(divided(9, 1, 4, &[]), (3, 0), (5, 0), 2.0);
        stage.gates().lock("door");
        let agent = stage.agent(mover, (0, 0));
        let order = || ChoquetPathRequest::new(agent, (8, 0));
        assert_eq!(stage.answer(order()), Err(RouteError::Unreachable.into()));
        stage.send(order().allowing_partial());
        stage.settle(&[agent], 100);
        assert!(stage.is_partial(agent) && stage.events().at_gates.is_empty());
        stage.gates().open("door");
        stage.play(40);
        stage.assert_arrives(agent, (8, 0), 100);
    });
}

#[test]
fn a_unit_waits_behind_another_rather_than_go_round_over_mines() {
    for_each(pairs(UNITS, [0.5, 50.0, IMPASSABLE]), |(mover, cost)| {
        let mut stage = Stage::new(field(15, 5, EIGHT_WAY));
        let mines: Vec<_> = pairs(5..10, [0, 1, 3, 4]).collect();
        stage.add_scenario("mines", tile_costs(mines.clone(), cost));
        let holder = stage.put((7, 2), TakesRoom::holding_ground());
        let unit = stage.agent(mover, (0, 2));
        stage.order(unit, (14, 2));
        // A slight danger is still worth it.
        if cost > 1.0 {
            stage.play(300);
            assert_eq!(stage.visits(unit, &mines), []);
            assert_eq!(stage.events().stuck, [unit]);
            stage.despawn(holder);
        }
        stage.assert_arrives(unit, (14, 2), 300);
    });
}

#[test]
fn a_unit_does_not_give_way_onto_a_mine() {
    for_each(pairs(UNITS, [200.0, IMPASSABLE]), |(mover, cost)| {
        let mut stage = Stage::new(grid(&["###.###", "......."]));
        stage.add_scenario("mines", tile_costs([(3, 0)], cost));
        let units = stage.agents(mover, [(0, 1), (3, 1)]);
        stage.order(units[0], (6, 1));
        stage.play(300);
        for unit in units {
            assert_eq!(stage.visits(unit, &[(3, 0)]), []);
        }
    });
}

/// A river along column 8 with one bridge, which is a tile or a link, and the costs that close it.
fn river(is_link: bool) -> (Stage, ScenarioCosts) {
    let mut stage = Stage::new(field(15, 5, EIGHT_WAY));
    let water = (0..5).filter(|&y| is_link || y != 2);
    stage.terrain(water.map(|y| (8, y)), Terrain::GAP);
    if !is_link {
        return (stage, tile_costs([(8, 2)], IMPASSABLE));
    }
    let (map, bridge) = (stage.map, Link::new((7, 2), (9, 2), 2.0).named("bridge"));
    stage.edit::<NavGrid>(map).add_link(bridge).unwrap();
    let mut down = ScenarioCosts::default();
    down.links.insert("bridge".into(), IMPASSABLE);
    (stage, down)
}

#[test]
fn an_agent_that_sees_the_only_bridge_down_is_blocked() {
    let variants = pairs(MOVERS, pairs([false, true], [false, true]));
    for_each(variants, |(mover, (is_link, is_foreseen))| {
        let (mut stage, down) = river(is_link);
        if is_foreseen {
            stage.add_scenario("up", default());
            stage.add_scenario("down", down.clone());
        }
        let hidden = HiddenFrom(stage.map);
        stage.spawn((down, hidden));
        let agent = stage.agent(mover, (0, 2));
        stage.insert(agent, Vision::new(3.0));
        stage.order(agent, (14, 2));
        stage.play(150);
        assert_eq!(stage.state(agent), AgentState::Blocked);
        assert!(stage.trail(agent).iter().all(|&(x, _)| x < 8));
        assert_eq!(stage.record().arrivals, []);
    });
}

#[test]
fn what_is_impassable_in_every_scenario_is_a_gap_until_one_says_otherwise() {
    for_each(pairs(MOVERS, [false, true]), |(mover, is_link)| {
        let (mut stage, down) = river(is_link);
        stage.add_scenario("flood", down.clone());
        stage.add_scenario("sabotage", down);
        let agent = stage.agent(mover, (0, 2));
        let order = |goal| ChoquetPathRequest::new(agent, goal);
        let outcome = stage.answer(order((14, 2)));
        assert_eq!(outcome, Err(RouteError::Unreachable.into()));
        let outcome = stage.answer(order((8, 2)));
        assert_eq!(
            outcome,
            Err(RouteError::GoalBlocked(Tile::new(8, 2)).into())
        );
        assert!(
            stage
                .reach(agent, 12.0)
                .tiles()
                .iter()
                .all(|one| one.tile.x < 8)
        );
        stage.send(order((14, 2)).allowing_partial());
        stage.settle(&[agent], 150);
        assert!(stage.is_partial(agent) && stage.at(agent) == Tile::new(7, 2));

        stage.add_scenario("up", default());
        stage.play(40);
        stage.assert_arrives(agent, (14, 2), 150);
    });
}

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
fn an_idle_unit_goes_back_to_its_post_when_the_queue_at_the_gate_has_gone() {
    let posts = [((4, 2), 1), ((4, 2), 3), ((3, 2), 3)];
    for_each(pairs(UNITS, posts), |(mover, (post, count))| {
        let mut stage = with_door(divided(12, 5, 5, &[]), (4, 2), (6, 2), 2.0);
        stage.terrain(pairs(0..3, [1, 3]), Terrain::WALL);
        let sentry = stage.agent(mover, post);
        let units = stage.agents(mover, (0..count).map(|x| (x, 2)));
        for (&unit, x) in units.iter().zip(9..) {
            let tiles = (0..=x).filter(|&x| x != 5).map(|x| (x, 2));
            stage.send(ChoquetPathRequest::along(unit, tiles));
        }
        stage.play(200);
        stage.assert_nobody_moves(200);
        stage.gates().open("door");
        stage.settle(&units, 300);
        stage.play(100);
        assert_eq!(stage.at(sentry), post.into(), "{:?}", stage.trail(sentry));
        assert_eq!(stage.events().stuck, []);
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
