use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::game::*;

/// Two rooms, and a closed door from (3, 1) to (5, 1).
fn rooms() -> (Game, Entity) {
    let mut rooms = grid(&["....#...."; 3]);
    rooms
        .add_link(Link::new((3, 1), (5, 1), 2.0).named("door"))
        .unwrap();
    let (mut game, map) = Game::with_units_on(rooms);
    game.insert(map, Gates::new(["door"]));
    (game, map)
}

#[test]
fn an_agent_waits_at_a_closed_link_until_it_is_let_through() {
    for kind in 0..16 {
        let [takes_room, is_follower, starts_there, opens_for_all] =
            [1, 2, 4, 8].map(|bit| kind & bit != 0);
        let (mut game, map) = rooms();
        let reached = game.count::<GateReached>();
        let start = if starts_there { (3, 1) } else { (0, 0) };
        let agent = if takes_room {
            game.unit(map, start, is_follower)
        } else {
            game.walker(map, start, is_follower)
        };
        game.order(agent, (8, 1));
        game.run(100);
        assert_eq!(
            (reached(&game), game.state(agent)),
            (1, AgentState::Waiting),
            "{kind}"
        );
        assert_eq!(game.tile(map, agent), Tile::new(3, 1));
        assert!(
            !starts_there || game.position(agent) == game.centre(map, start),
            "{kind}"
        );
        assert_eq!(game.get::<AtGate>(agent).link(), "door");

        if opens_for_all {
            game.edit::<Gates>(map).open("door");
        } else {
            game.edit::<AtGate>(agent).let_through();
        }
        game.run(60);
        assert_eq!(game.record().arrivals, [(agent, Tile::new(8, 1))], "{kind}");
        assert!(!game.has::<AtGate>(agent));

        game.order(agent, (0, 1));
        game.run(100);
        assert_eq!(
            game.tile(map, agent).x,
            if opens_for_all { 0 } else { 5 },
            "{kind}"
        );
    }
}

#[test]
fn units_queue_at_a_door_from_both_ends_and_each_is_let_through() {
    let (mut game, map) = rooms();
    game.add_observer(
        |reached: On<GateReached>, mut waiting: Query<&mut AtGate>| {
            waiting.get_mut(reached.entity).unwrap().let_through();
        },
    );
    let mut goals = Vec::new();
    for (x, y) in [(0, 0), (0, 1), (0, 2), (8, 0), (8, 1), (8, 2)] {
        let unit = game.unit(map, (x, y), y != 1);
        game.order(unit, (8 - x, y));
        goals.push((unit, (8 - x, y)));
    }
    game.assert_all_get_to(map, &goals);
}

#[test]
fn leave_to_cross_is_saved() {
    let (mut game, map) = rooms();
    let unit = game.unit(map, (0, 1), true);
    game.order(unit, (8, 1));
    game.run(60);
    game.edit::<AtGate>(unit).let_through();
    let (mut loaded, entities) = game.reloaded();
    loaded.assert_all_get_to(entities[&map], &[(entities[&unit], (8, 1))]);
}
