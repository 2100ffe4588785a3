//! One order after another.

use super::*;

/// The request and the tile of each arrival, and whether it was partial.
fn ends(stage: &Stage, agent: Entity) -> Vec<(RequestId, (i32, i32), bool)> {
    let arrivals = stage.arrivals(agent).into_iter();
    (arrivals.map(|one| (one.request, (one.tile.x, one.tile.y), one.is_partial))).collect()
}

#[test]
fn a_move_queued_behind_a_ranged_order_leaves_it_its_range() {
    for_each(pairs(MOVERS, [0, 12]), |(mover, delay)| {
        let mut stage = Stage::new(field(14, 9, EIGHT_WAY));
        stage.terrain([(10, 4)], Terrain::WALL);
        let agent = stage.agent(mover, (0, 4));
        let first = stage.send(ChoquetPathRequest::new(agent, (10, 4)).within(2.0));
        stage.play(delay);
        let second = stage.send(ChoquetPathRequest::new(agent, (2, 8)).queued());
        stage.play(150);
        assert_eq!(stage.record().outcomes, [(first, Ok(())), (second, Ok(()))]);
        assert_eq!(
            ends(&stage, agent),
            [(first, (8, 4), false), (second, (2, 8), false)]
        );
    });
}

#[test]
fn a_queued_patrol_keeps_to_its_own_round() {
    for_each(MOVERS, |mover| {
        let mut stage = Stage::new(field(12, 9, EIGHT_WAY));
        let agent = stage.agent(mover, (0, 0));
        let [errand, west, east] = [(6, 0), (3, 8), (9, 8)];
        let first = stage.send(ChoquetPathRequest::new(agent, errand));
        stage.send(ChoquetPathRequest::patrol(agent, [west, east]).queued());
        stage.play(300);
        let visits = stage.visits(agent, &[errand, west, east]);
        assert_eq!(visits[..5], [errand, west, east, west, east]);
        assert_eq!(ends(&stage, agent), [(first, errand, false)]);
    });
}

#[test]
fn orders_of_every_kind_are_done_whole_and_in_turn() {
    for_each(pairs(MOVERS, [false, true]), |(mover, is_saved)| {
        let mut stage = Stage::new(field(24, 1, EIGHT_WAY));
        stage.terrain([(20, 0)], Terrain::WALL);
        stage.add_scenario("fire", tile_costs([(18, 0), (19, 0)], 5.0));
        let (agent, flag) = (stage.agent(mover, (0, 0)), stage.put((12, 0), ()));
        let ids = [
            ChoquetPathRequest::new(agent, (4, 0)),
            ChoquetPathRequest::new(agent, (10, 0)).within(3.0),
            ChoquetPathRequest::new(agent, (20, 0)),
            ChoquetPathRequest::to_any(agent, [(0, 0), (9, 0)]),
            ChoquetPathRequest::new(agent, flag),
            ChoquetPathRequest::patrol(agent, [(10, 0), (14, 0)]),
            ChoquetPathRequest::new(agent, (23, 0)).allowing_partial(),
            ChoquetPathRequest::fall_back(agent, 4.0),
            ChoquetPathRequest::through(agent, [(13, 0), (15, 0)]),
        ]
        .map(|request| stage.send(request.queued()));
        stage.play(10);
        let agent = if is_saved {
            stage.reload()[&agent]
        } else {
            agent
        };
        stage.play(400);

        let mut expected = ids.map(|id| (id, Ok(())));
        expected[2].1 = Err(RouteError::GoalBlocked(Tile::new(20, 0)).into());
        assert_eq!(stage.record().outcomes, expected);
        let columns = [
            (0, 4),
            (1, 7),
            (3, 9),
            (4, 12),
            (5, 14),
            (6, 19),
            (7, 17),
            (8, 15),
        ];
        let expected = columns.map(|(order, x)| (ids[order], (x, 0), order == 6));
        assert_eq!(ends(&stage, agent), expected);
    });
}

#[test]
fn a_blocked_order_holds_up_those_behind_it() {
    for_each(MOVERS, |mover| {
        let mut stage = Stage::new(field(10, 1, EIGHT_WAY));
        let agent = stage.agent(mover, (2, 0));
        let first = stage.send(ChoquetPathRequest::new(agent, (9, 0)));
        let second = stage.send(ChoquetPathRequest::new(agent, (0, 0)).queued());
        stage.play(5);
        stage.terrain([(7, 0)], Terrain::WALL);
        stage.play(100);
        assert_eq!(stage.record().outcomes, [(first, Ok(()))]);
        stage.terrain([(7, 0)], Terrain::GROUND);
        stage.play(150);
        assert_eq!(
            ends(&stage, agent),
            [(first, (9, 0), false), (second, (0, 0), false)]
        );
    });
}

#[test]
fn each_queued_order_gets_an_outcome_when_the_queue_is_cut_short() {
    use PathFailure::{Cancelled, NoAgent, Superseded};
    for_each([Superseded, Cancelled, NoAgent], |reason| {
        let mut stage = Stage::new(field(12, 12, EIGHT_WAY));
        let agent = stage.agent(Mover::Follower, (0, 0));
        let ids = [(11, 0), (11, 11), (0, 11)]
            .map(|goal| stage.send(ChoquetPathRequest::new(agent, goal).queued()));
        stage.play(10);
        match reason {
            Superseded => stage.order(agent, (0, 3)),
            Cancelled => stage.trigger(CancelPath::new(agent)),
            _ => stage.despawn(agent),
        }
        stage.play(100);
        let expected = [Ok(()), Err(reason.clone()), Err(reason.clone())];
        assert_eq!(ids.map(|id| stage.outcome(id)), expected.map(Some));
        let arrivals = stage.arrivals(agent).len();
        assert_eq!(arrivals, usize::from(reason == Superseded));
    });
}

#[test]
fn an_agent_that_is_ordered_to_where_it_stands_stays_arrived() {
    let goals = ["tile", "position", "entity", "range"];
    for_each(pairs(MOVERS, goals), |(mover, goal)| {
        let mut stage = Stage::new(field(8, 3, EIGHT_WAY));
        let (agent, flag) = (stage.agent(mover, (0, 1)), stage.put((3, 1), ()));
        let order = || match goal {
            "tile" => ChoquetPathRequest::new(agent, (3, 1)),
            "position" => ChoquetPathRequest::new(agent, Vec2::new(3.7, 1.4)),
            "entity" => ChoquetPathRequest::new(agent, flag),
            _ => ChoquetPathRequest::new(agent, (5, 1)).within(2.0),
        };
        let mut ids = vec![stage.send(order())];
        stage.settle(&[agent], 100);
        for _ in 0..20 {
            ids.push(stage.send(order()));
            let when_ordered = stage.state(agent);
            stage.play(1);
            assert_eq!(stage.state(agent), AgentState::Arrived);
            assert_eq!(when_ordered, AgentState::Arrived);
        }
        stage.play(5);
        assert!(ids.iter().all(|&id| stage.outcome(id) == Some(Ok(()))));
        let expected: Vec<_> = ids.iter().map(|&id| (id, (3, 1), false)).collect();
        assert_eq!(ends(&stage, agent), expected);
    });
}

#[test]
fn an_agent_walks_exactly_the_way_that_reach_showed() {
    for_each(pairs(MOVERS, SHAPES), |(mover, topology)| {
        let mut stage = Stage::new(field(10, 9, topology));
        // The best way of all goes round it, and is too long for the allowance.
        stage.known_threat((3, 4), Threat::new(3.0, 10.0));
        let agent = stage.agent(mover, (0, 4));
        stage.play(3);
        let shown = stage.reach(agent, 7.0).path_to((6, 4)).unwrap();
        stage.send(ChoquetPathRequest::along(agent, shown.clone()));
        stage.assert_arrives(agent, (6, 4), 200);
        let shown: Vec<_> = shown.iter().map(|tile| (tile.x, tile.y)).collect();
        assert_eq!(stage.visits(agent, &shown), shown);
        // A diagonal step may graze a third tile.
        let is_on_the_way = |pair: &[(i32, i32)]| pair.iter().any(|tile| shown.contains(tile));
        assert!(stage.trail(agent).windows(2).all(is_on_the_way));
    });
}

#[test]
fn given_tiles_are_kept_to_when_danger_or_a_unit_comes_in_the_way() {
    for_each(MOVERS, |mover| {
        let mut stage = Stage::new(field(10, 5, EIGHT_WAY));
        let agent = stage.agent(mover, (1, 2));
        // The list begins behind the agent.
        let tiles: Vec<(i32, i32)> = (0..10).map(|x| (x, 2)).collect();
        (stage.answer(ChoquetPathRequest::along(agent, tiles.clone()))).unwrap();
        stage.known_threat((7, 2), Threat::new(1.0, 50.0));
        let holder = stage.put((5, 2), TakesRoom::holding_ground());
        stage.play(200);
        let trail = stage.trail(agent);
        assert!(tiles[1..].starts_with(&trail), "{trail:?}");
        let is_unit = UNITS.contains(&mover);
        assert_eq!(stage.events().stuck.len(), usize::from(is_unit));

        stage.despawn(holder);
        stage.assert_arrives(agent, (9, 2), 300);
        assert_eq!(stage.trail(agent), tiles[1..]);
        assert!(!stage.changes().contains(&PathChange::Replanned));
    });
}

#[test]
fn tiles_that_cannot_be_walked_are_refused() {
    let lists = [
        vec![(0, 0), (1, 0), (3, 0)],
        vec![(0, 0), (0, 1), (1, 1), (2, 1)],
        vec![(2, 0), (3, 0)],
        vec![],
    ];
    for_each(lists, |tiles| {
        let mut stage = Stage::new(grid(&["....", ".#.."]));
        let agent = stage.agent(Mover::Follower, (0, 0));
        let outcome = stage.answer(ChoquetPathRequest::along(agent, tiles));
        assert!(
            matches!(outcome, Err(PathFailure::BadRequest(_))),
            "{outcome:?}"
        );
    });
}

#[test]
fn an_order_to_follow_that_is_repeated_in_every_frame_goes_on_after_it_has_caught_up() {
    for_each(pairs(MOVERS, [0.0, 2.0]), |(mover, range)| {
        let mut stage = Stage::new(field(20, 5, EIGHT_WAY));
        let (agent, target) = (stage.agent(mover, (0, 2)), stage.put((5, 2), ()));
        for tile in [(5, 2), (17, 4)] {
            stage.move_to(target, tile);
            for _ in 0..100 {
                stage.send(ChoquetPathRequest::new(agent, target).within(range));
                stage.play(1);
            }
            assert!(stage.distance(stage.at(agent), tile) <= range as f32);
        }
    });
}

#[test]
fn a_cancel_spares_the_orders_that_follow_it_in_the_same_frame() {
    for_each(pairs(MOVERS, [false, true]), |(mover, is_queued)| {
        let mut stage = Stage::new(field(20, 5, EIGHT_WAY));
        let agent = stage.agent(mover, (0, 0));
        stage.order(agent, (19, 0));
        let earlier = stage.send(ChoquetPathRequest::new(agent, (19, 4)).queued());
        stage.play(10);
        let later = ChoquetPathRequest::new(agent, (5, 4));
        stage.world_mut().trigger(CancelPath::new(agent));
        stage
            .world_mut()
            .trigger(if is_queued { later.queued() } else { later });
        stage.assert_arrives(agent, (5, 4), 200);
        assert!(matches!(stage.outcome(earlier), Some(Err(_))));
    });
}

#[test]
fn the_way_that_reach_shows_passes_no_friend_that_holds_its_ground() {
    let mut stage = Stage::new(field(3, 2, Topology::FourWay));
    let unit = stage.agent(Mover::FollowerUnit, (0, 0));
    stage.put((1, 0), TakesRoom::holding_ground());
    stage.play(3);
    let reach = stage.question(move |questions| {
        let movement = questions.movement(unit, 4.0, Passing::Friends)?;
        questions.reach(unit, (0, 0), &movement)
    });
    let way = reach.unwrap().path_to((2, 0)).unwrap();
    stage.send(ChoquetPathRequest::along(unit, way));
    stage.assert_arrives(unit, (2, 0), 100);
}
