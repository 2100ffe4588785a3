//! Games that move their agents themselves.

use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::game::*;
use crate::walking::*;

#[test]
fn any_speed_works_even_if_it_overshoots() {
    for topology in TOPOLOGIES {
        for (speed, is_smoothed) in [
            (0.05, true),
            (0.4, false),
            (1.4, false),
            (1.4, true),
            (7.3, false),
        ] {
            let (mut game, map) = Game::on(reshaped(&NavGrid::new(30, 12).unwrap(), topology));
            let place = Transform::from_translation(game.centre(map, (1, 2)));
            let agent = game.spawn((ChoquetAgent::default(), place));
            let request = ChoquetPathRequest::new(agent, (27, 9));
            game.ask(if is_smoothed {
                request.smoothed()
            } else {
                request
            })
            .unwrap();
            for _ in 0..1_000 {
                let path = game.get::<ChoquetPath>(agent);
                if let Some(next) = path.next_position(game.get::<NavGrid>(map), game.get(map)) {
                    let step = (next - game.position(agent)).normalize_or_zero() * speed;
                    game.edit::<Transform>(agent).translation += step;
                    game.update();
                }
            }
            assert_eq!(
                game.record().arrivals,
                [(agent, Tile::new(27, 9))],
                "{topology:?} at {speed}"
            );
        }
    }
}

#[test]
fn an_agent_that_jumps_far_ahead_goes_on_from_there() {
    let (mut game, map) = Game::on(NavGrid::new(60, 1).unwrap());
    let agent = game.walker(map, (0, 0), false);
    game.plan(agent, (59, 0));
    *game.edit::<Transform>(agent) = at(40, 0);
    game.walk(map, agent, |game, _| assert!(game.position(agent).x > 40.2));
    assert_eq!(
        (game.position(agent), game.changes()),
        (at(59, 0).translation, vec![])
    );
}

#[test]
fn an_agent_that_stops_short_in_its_last_tile_has_arrived() {
    let (mut game, _) = Game::on(grid(&["...."]));
    let agent = game.spawn((ChoquetAgent::default(), at(0, 0)));
    game.plan(agent, (3, 0));
    *game.edit::<Transform>(agent) = Transform::from_xyz(3.0, 0.0, 0.0);
    game.run(15);
    assert_eq!(game.record().arrivals, [(agent, Tile::new(3, 0))]);
}

#[test]
fn a_link_is_visible_and_can_be_walked_or_jumped() {
    for jumps in [false, true] {
        let mut chasm = grid(&["..WWWW.."]);
        chasm
            .add_link(Link::new((1, 0), (6, 0), 1.0).named("rope"))
            .unwrap();
        let (mut game, map) = Game::on(chasm);
        let agent = game.walker(map, (0, 0), false);
        game.plan(agent, (7, 0));
        let mut seen = Vec::new();
        for _ in 0..60 {
            let path = game.get::<ChoquetPath>(agent);
            let link = path.next_link(game.get::<NavGrid>(map)).cloned();
            seen.push((
                path.current_tile().x,
                link.as_ref().map(|link| link.name.clone()),
            ));
            if link.is_some() && jumps {
                *game.edit::<Transform>(agent) = at(6, 0);
            }
            game.update();
        }
        seen.dedup();
        assert_eq!(
            seen,
            [(0, None), (1, Some("rope".into())), (6, None), (7, None)]
        );
        assert_eq!(
            (game.state(agent), game.changes()),
            (AgentState::Arrived, vec![])
        );
    }
}

#[test]
fn a_game_may_advance_the_path_before_it_moves_the_agent() {
    let (mut game, _) = Game::on(grid(&["....."]));
    let agent = game.spawn((ChoquetAgent::default(), at(0, 0)));
    game.plan(agent, (4, 0));
    game.run(2);
    for x in 1..=4 {
        assert_eq!(
            game.edit::<ChoquetPath>(agent).advance(),
            Some(Tile::new(x, 0))
        );
        game.run(2);
        assert_eq!(game.get::<ChoquetPath>(agent).current_tile().x, x);
        *game.edit::<Transform>(agent) = at(x, 0);
        game.run(2);
    }
    assert_eq!(game.record().arrivals.len(), 1);
}
