//! Steps that a scenario makes dangerous or impassable.

use bevy_choquet::grid::IMPASSABLE;

use super::*;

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
