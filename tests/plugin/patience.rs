//! Worlds that change back and forth.

use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::game::*;

#[test]
fn a_threat_that_changes_gap_every_second_does_not_keep_an_agent_out() {
    for (peak, repeats) in [(9.0, false), (900.0, false), (9.0, true)] {
        let (mut game, map) = Game::on(two_gaps());
        let threat = game.spawn((Threat::new(2.0, peak), InScenario(map), at(10, 2)));
        let agent = game.spawn((ChoquetAgent::default(), PathFollower::new(3.0), at(0, 5)));
        game.plan(agent, BEYOND);
        let frames = game.walk(map, agent, |game, frame| {
            *game.edit::<Transform>(threat) = at(10, [2, 8][frame / 50 % 2]);
            if repeats {
                game.send(ChoquetPathRequest::new(agent, BEYOND));
            }
        });
        assert!(frames < 900, "{peak}: {frames}");
    }
}

#[test]
fn gates_that_take_turns_do_not_keep_an_agent_out() {
    let (mut game, map) = Game::on(two_gaps());
    let agent = game.spawn((ChoquetAgent::default(), PathFollower::new(3.0), at(0, 5)));
    game.plan(agent, BEYOND);
    let frames = game.walk(map, agent, |game, frame| {
        let [shut, open] = [[NEAR_GAP, FAR_GAP], [FAR_GAP, NEAR_GAP]][frame / 70 % 2];
        game.set_terrain(map, [shut], Terrain::WALL);
        game.set_terrain(map, [open], Terrain::GROUND);
    });
    assert!(frames < 1_200, "{frames}");
}

#[test]
fn an_agent_that_waits_at_a_shut_gate_goes_on_when_it_opens() {
    #[derive(Resource, Default)]
    struct Arrivals(Vec<(RequestId, bool)>);

    for is_follower in [true, false] {
        let (mut game, map) = Game::on(grid(&["........"]));
        game.init_resource::<Arrivals>().add_observer(
            |arrived: On<Arrived>, mut all: ResMut<Arrivals>| {
                all.0.push((arrived.request, arrived.is_partial));
            },
        );
        let agent = game.walker(map, (0, 0), is_follower);
        let request = game.send(ChoquetPathRequest::new(agent, (7, 0)).allowing_partial());
        game.run(5);
        game.set_terrain(map, [(5, 0)], Terrain::WALL);
        game.run(100);
        game.set_terrain(map, [(0, 0)], Terrain::new('m', 2.0).unwrap());
        game.run(30);
        assert!(game.position(agent).distance(at(4, 0).translation) < 1e-4);
        game.set_terrain(map, [(5, 0)], Terrain::GROUND);
        game.run(50);
        assert!(game.position(agent).distance(at(7, 0).translation) < 1e-4);
        assert_eq!(
            game.world().resource::<Arrivals>().0,
            [(request, true), (request, false)]
        );
    }
}
