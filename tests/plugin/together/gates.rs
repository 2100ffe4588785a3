//! Gates, and the queues at them.

use super::*;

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
