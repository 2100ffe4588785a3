//! Agents that change their way as they learn more.

use super::enemies::guard;
use super::*;

/// Corridors along every fourth row from row 0, joined at both ends.
fn corridors(count: i32) -> Stage {
    let mut stage = Stage::new(field(21, 4 * count as u32 - 3, EIGHT_WAY));
    let rows = (0..4 * count - 3).filter(|y| y % 4 != 0);
    stage.terrain(pairs(rows, 1..20).map(|(y, x)| (x, y)), Terrain::WALL);
    stage
}

#[test]
fn an_agent_turns_back_from_each_sentry_that_it_finds() {
    for_each(pairs(MOVERS, [3, 4]), |(mover, count)| {
        let mut stage = corridors(count);
        // Going round is better by a fifth or more, which is less than a wavering agent asks for.
        let posts: Vec<_> = (0..count - 1).map(|number| (12, 4 * number)).collect();
        for &post in &posts {
            stage.hide(post, Threat::new(1.0, 38.0));
        }
        let agent = stage.agent(mover, (0, 0));
        stage.insert(agent, Vision::new(3.0));
        stage.order(agent, (20, 0));
        stage.assert_arrives(agent, (20, 0), 1_000);
        assert_eq!(stage.visits(agent, &posts), []);
    });
}

#[test]
fn an_agent_turns_at_once_from_each_corridor_that_caves_in() {
    for_each(MOVERS, |mover| {
        let mut stage = corridors(5);
        let agent = stage.agent(mover, (0, 0));
        stage.order(agent, (20, 0));
        for y in [0, 4, 8, 12] {
            stage.play_until(200, |stage| stage.at(agent) == Tile::new(6, y));
            stage.terrain([(8, y)], Terrain::WALL);
            let frames = stage.play_until(600, |stage| stage.at(agent).x < 5);
            assert!(frames < 50, "it took {frames} frames to turn in row {y}");
        }
    });
}

#[test]
fn an_agent_is_easy_to_turn_again_once_the_world_is_quiet() {
    let mut stage = corridors(2);
    let agent = stage.agent(Mover::Follower, (0, 2));
    let threat = stage.known_threat((15, 4), Threat::new(1.0, 200.0));
    stage.order(agent, (20, 2));
    for y in [0, 4] {
        stage.play_until(200, |stage| stage.at(agent) == Tile::new(3, y));
        stage.move_to(threat, (15, y));
    }
    stage.play_until(200, |stage| stage.at(agent) == Tile::new(3, 0));
    stage.edit::<PathFollower>(agent).speed = 0.0;
    stage.play(400);
    // Going on now costs 49, and going round 29.
    stage.edit::<Threat>(threat).peak = 30.0;
    stage.move_to(threat, (15, 0));
    stage.play(10);
    stage.edit::<PathFollower>(agent).speed = 10.0;
    stage.assert_arrives(agent, (20, 2), 300);
    assert_eq!(stage.visits(agent, &[(15, 0)]), []);
}

#[test]
fn an_agent_does_not_walk_on_to_a_fork_that_an_ally_has_decided() {
    for_each(MOVERS, |mover| {
        let mut grid = NavGrid::new(25, 9).unwrap();
        for tile in pairs(3..22, 1..8) {
            grid.set_terrain(tile, Terrain::WALL).unwrap();
        }
        let mut stage = Stage::new(grid);
        stage.suspect("south", (9, 0), guard());
        stage.suspect("north", (9, 8), guard());
        stage.hide((9, 0), guard());
        let agent = stage.agent(mover, (0, 4));
        stage.insert(agent, Vision::new(9.0));
        stage
            .answer(ChoquetPathRequest::new(agent, (24, 3)))
            .unwrap();
        let plan = stage.get::<ChoquetPath>(agent).plan().unwrap();
        assert_eq!(
            plan.stretches()[0].tiles().last().unwrap().y,
            0,
            "it would look south"
        );

        stage.put((12, 0), Vision::new(5.0));
        stage.assert_arrives(agent, (24, 3), 400);
        let trail = stage.trail(agent);
        assert!(trail.iter().all(|&(_, y)| y > 1), "{trail:?}");
    });
}

#[test]
fn an_agent_with_sight_takes_the_short_way_that_another_finds_clear() {
    for_each(pairs(MOVERS, [false, true]), |(mover, has_other_doubt)| {
        let mut stage = Stage::new(field(13, 9, EIGHT_WAY));
        stage.terrain(pairs(1..12, 1..6), Terrain::WALL);
        stage.suspect("posted", (8, 0), Threat::new(3.0, 30.0));
        stage.add_scenario("off duty", ScenarioCosts::default());
        if has_other_doubt {
            stage.add_scenario("elsewhere", tile_costs([(6, 8)], 5.0));
        }
        let agent = stage.agent(mover, (0, 0));
        stage.insert(agent, Vision::new(2.0));
        stage
            .answer(ChoquetPathRequest::new(agent, (12, 0)))
            .unwrap();
        assert!(stage.passes(agent, (0, 5)));
        stage.put((8, 0), Vision::new(3.0));
        stage.assert_arrives(agent, (12, 0), 300);
        assert!(
            stage.trail(agent).contains(&(8, 0)),
            "{:?}",
            stage.trail(agent)
        );
    });
}

#[test]
fn a_unit_that_goes_round_a_guard_keeps_on_when_it_loses_sight_of_him() {
    for_each(pairs(UNITS, [false, true]), |(mover, roams)| {
        let mut stage = Stage::new(divided(20, 16, 10, &[2, 14]));
        let rows = (0..16).filter(|y| ![2, 14].contains(y));
        stage.terrain(pairs([9, 11], Vec::from_iter(rows)), Terrain::WALL);
        let (red, blue) = (stage.faction(), stage.faction());
        let guard = stage.agent(Mover::FollowerUnit, (10, 2));
        let side = (ChoquetAgent::default().on(red), HiddenFrom(blue));
        stage.insert(guard, (side, TakesRoom::holding_ground()));
        if roams {
            stage.insert(guard, (Threat::new(4.0, 2.0), Roams::at_speed(1.0)));
        }
        let soldier = stage.agent(mover, (1, 2));
        stage.insert(
            soldier,
            (ChoquetAgent::default().on(blue), Vision::new(7.0)),
        );
        stage.order(soldier, (18, 2));
        stage.assert_arrives(soldier, (18, 2), 600);
        let trail = stage.trail(soldier);
        let (there, _) = trail.split_at(trail.iter().position(|&(x, _)| x == 10).unwrap());
        assert!(
            there.windows(2).all(|step| step[1].1 >= step[0].1),
            "{trail:?}"
        );
    });
}

#[test]
fn a_unit_that_is_turned_in_mid_step_lists_no_step_back_that_it_can_skip() {
    for_each(UNITS, |mover| {
        let mut stage = Stage::new(field(9, 9, EIGHT_WAY));
        let unit = stage.agent(mover, (0, 0));
        stage.order(unit, (8, 8));
        stage.play_until(20, |stage| stage.position(unit).x > 0.55);
        stage.order(unit, (8, 0));
        for _ in 0..10 {
            stage.play(1);
            let mut remaining = stage.get::<ChoquetPath>(unit).remaining();
            assert!(remaining.all(|tile| tile != Tile::new(0, 0)));
        }
    });
}
