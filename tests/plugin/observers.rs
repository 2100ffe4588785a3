//! Observers that request, cancel and despawn.

use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::game::*;

#[derive(Resource, Default)]
struct Asked(Vec<RequestId>);

fn ask(agent: Entity, goal: (i32, i32), asked: &mut Asked, commands: &mut Commands) {
    let request = ChoquetPathRequest::new(agent, goal);
    asked.0.push(request.id());
    commands.trigger(request);
}

#[test]
fn an_observer_that_asks_again_on_any_failure_gets_a_path() {
    let (mut game, map) = Game::on(two_gaps());
    let agent = game.walker(map, (0, 4), true);
    game.init_resource::<Asked>().add_observer(
        |failed: On<PathFailed>, mut asked: ResMut<Asked>, mut commands: Commands| {
            ask(failed.entity, BEYOND, &mut asked, &mut commands);
        },
    );
    let first = [(3, 3), (4, 4)].map(|goal| game.send(ChoquetPathRequest::new(agent, goal)));
    game.arrive(map, agent);
    assert_eq!(game.tile(map, agent), BEYOND.into());
    let asked = &game.world().resource::<Asked>().0;
    assert!(asked.len() < 10, "{}", asked.len());
    assert!(
        asked
            .iter()
            .chain(&first)
            .all(|&id| game.outcome(id).is_some())
    );
    assert_eq!(game.record().outcomes.len(), asked.len() + 2);
}

#[test]
fn an_observer_that_asks_for_ever_costs_each_frame_little() {
    for is_despawned in [false, true] {
        let (mut game, map) = Game::on(grid(&[".#."]));
        let agent = game.walker(map, (0, 0), true);
        game.init_resource::<Asked>().add_observer(
            |failed: On<PathFailed>, mut asked: ResMut<Asked>, mut commands: Commands| {
                ask(failed.entity, (2, 0), &mut asked, &mut commands);
            },
        );
        game.send(ChoquetPathRequest::new(agent, (2, 0)));
        if is_despawned {
            game.world_mut().despawn(agent);
        }
        game.run(50);
        let count = game.record().outcomes.len();
        assert!((25..=110).contains(&count), "{count}");
    }
}

#[test]
fn each_outcome_is_true_when_it_is_observed() {
    for despawns in [false, true] {
        let (mut game, map) = Game::on(two_gaps());
        let agents = [(0, 4), (0, 5)].map(|tile| game.walker(map, tile, true));
        game.add_observer(
            move |found: On<PathFound>, paths: Query<&ChoquetPath>, mut commands: Commands| {
                assert_eq!(paths.get(found.entity).unwrap().request_id(), found.request);
                if despawns {
                    commands.entity(agents[1]).despawn();
                } else {
                    commands.trigger(CancelPath::new(agents[1]));
                }
            },
        );
        let requests = agents.map(|agent| game.send(ChoquetPathRequest::new(agent, BEYOND)));
        game.run(10);
        let reason = if despawns {
            PathFailure::NoAgent
        } else {
            PathFailure::Cancelled
        };
        assert_eq!(
            game.record().outcomes,
            [(requests[0], Ok(())), (requests[1], Err(reason))]
        );
        assert!(!game.has::<ChoquetPath>(agents[1]));
    }
}

#[test]
fn an_agent_that_another_arrival_cancels_does_not_arrive() {
    let (mut game, map) = Game::on(grid(&["....", "...."]));
    let agents = [0, 1].map(|y| game.walker(map, (0, y), true));
    game.add_observer(move |_: On<Arrived>, mut commands: Commands| {
        commands.trigger(CancelPath::new(agents[1]))
    });
    for (y, agent) in (0..).zip(agents) {
        game.send(ChoquetPathRequest::new(agent, (3, y)));
    }
    game.run(40);
    assert_eq!(game.record().arrivals, [(agents[0], Tile::new(3, 0))]);
    assert_eq!(game.state(agents[1]), AgentState::Idle);
}

#[test]
fn a_request_may_come_just_before_its_agent() {
    let (mut game, _) = Game::on(grid(&["..."]));
    let agent = game.spawn(at(0, 0));
    let request = game.send(ChoquetPathRequest::new(agent, (2, 0)));
    game.insert(agent, ChoquetAgent::default());
    assert_eq!(game.wait_for(request), Ok(()));
}
