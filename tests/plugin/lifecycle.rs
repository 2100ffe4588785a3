//! Entities that are changed, disabled, cloned, rolled back and removed.

use bevy::ecs::entity_disabling::Disabled;
use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::game::*;
use crate::walking::*;

fn crossing() -> (Game, Entity, Entity) {
    let (mut game, map) = Game::on(two_gaps());
    let agent = game.walker(map, (0, 4), true);
    game.plan(agent, BEYOND);
    game.run(5);
    (game, map, agent)
}

#[test]
fn a_new_profile_or_size_applies_to_the_very_next_step() {
    let forbidding = Profile::default().with_mobility(Mobility::default().forbidding('d').unwrap());
    for (changed, is_follower) in [
        (ChoquetAgent::from_profile(forbidding), true),
        (sized(3), true),
        (sized(3), false),
    ] {
        let (mut game, map) = Game::on(grid(&[".....#...", ".........", ".....#..."]));
        game.set_terrain(map, [(5, 1)], Terrain::new('d', 1.0).unwrap());
        let agent = game.walker(map, (1, 1), is_follower);
        game.plan(agent, (7, 1));
        game.run_until(|game| game.position(agent).x > 4.6);
        game.insert(agent, changed);
        game.run(60);
        assert!(game.position(agent).x < 5.0 && game.state(agent) == AgentState::Blocked);
        game.insert(agent, ChoquetAgent::default());
        game.arrive(map, agent);
    }
}

#[test]
fn an_agent_that_joins_a_faction_on_another_grid_walks_that_one() {
    let (mut game, _, agent) = crossing();
    let other = game.spawn(two_gaps());
    game.set_terrain(other, [NEAR_GAP], Terrain::WALL);
    let faction = game.spawn(Faction::on(other));
    game.insert(agent, ChoquetAgent::default().on(faction));
    game.arrive(other, agent);
    assert!(game.get::<ChoquetPath>(agent).grid() == other && game.passes(agent, FAR_GAP));
}

#[test]
fn a_cloned_or_restored_path_replans_like_the_original() {
    let (mut game, map, agent) = crossing();
    let earlier = (
        game.get::<ChoquetPath>(agent).clone(),
        *game.get::<Transform>(agent),
    );
    let twin = game.world_mut().entity_mut(agent).clone_and_spawn();
    let copy = game.spawn((
        ChoquetAgent::default(),
        PathFollower::new(10.0),
        earlier.clone(),
    ));
    game.spawn((Threat::new(2.0, 20.0), InScenario(map), at(10, 2)));
    game.run(15);
    assert!(
        [agent, twin, copy]
            .iter()
            .all(|&agent| game.passes(agent, FAR_GAP))
    );
    game.arrive(map, agent);
    game.insert(agent, earlier);
    game.arrive(map, agent);
    assert!(game.passes(agent, FAR_GAP));
}

#[test]
fn a_rollback_repeats_the_same_positions() {
    let (mut game, _, agent) = crossing();
    game.run(23);
    let earlier = (
        game.get::<ChoquetPath>(agent).clone(),
        *game.get::<Transform>(agent),
    );
    let play = |game: &mut Game| -> Vec<Vec3> {
        (0..60)
            .map(|_| {
                game.update();
                game.position(agent)
            })
            .collect()
    };
    let first = play(&mut game);
    game.insert(agent, earlier);
    assert_eq!(play(&mut game), first);
}

#[test]
fn the_clone_of_a_waiting_agent_gets_an_outcome_of_its_own() {
    let (mut game, map) = Game::on(two_gaps());
    let agent = game.walker(map, (0, 4), true);
    let request = game.send(ChoquetPathRequest::new(agent, BEYOND));
    let twin = game.world_mut().entity_mut(agent).clone_and_spawn();
    let own = game.get::<PendingRequest>(twin).id().unwrap();
    game.arrive(map, twin);
    assert!(own != request && game.record().outcomes.len() == 2);
    assert_eq!(
        [request, own].map(|id| game.outcome(id)),
        [Some(Ok(())), Some(Ok(()))]
    );
}

#[test]
fn a_pooled_agent_catches_up_with_the_world() {
    let (mut game, map, agent) = crossing();
    game.insert(agent, Disabled);
    let place = game.position(agent);
    game.set_terrain(map, [NEAR_GAP, (2, 3), (2, 4)], Terrain::WALL);
    game.run(700);
    assert_eq!(game.position(agent), place);
    game.remove::<Disabled>(agent);
    game.arrive(map, agent);
    assert!(game.passes(agent, FAR_GAP));
}

#[test]
fn disabling_an_agent_ends_its_request() {
    for is_disabled_first in [false, true] {
        let (mut game, map, agent) = crossing();
        if is_disabled_first {
            game.insert(agent, Disabled);
        }
        let request = game.send(ChoquetPathRequest::new(agent, (1, 1)));
        game.insert(agent, Disabled);
        assert_eq!(game.wait_for(request), Err(PathFailure::NoAgent));
        assert_eq!(game.state(agent), AgentState::Failed(PathFailure::NoAgent));
        game.remove::<Disabled>(agent);
        game.plan(agent, BEYOND);
        game.arrive(map, agent);
    }
}

#[test]
fn threats_and_scenarios_can_be_swapped_within_a_frame() {
    for pools_scenarios in [false, true] {
        let (mut game, map) = Game::on(two_gaps());
        let pooled = [("near", at(10, 2)), ("far", at(10, 8))].map(|(name, place)| {
            let threat = game.scenario(map, name, Threat::new(2.0, 30.0), place);
            if pools_scenarios {
                game.get::<InScenario>(threat).0
            } else {
                threat
            }
        });
        let agent = game.spawn((ChoquetAgent::default(), at(0, 4)));
        game.plan(agent, BEYOND);
        for (off, gap) in [(0, NEAR_GAP), (1, FAR_GAP), (0, NEAR_GAP)] {
            game.insert(pooled[off], Disabled);
            game.remove::<Disabled>(pooled[1 - off]);
            game.run(15);
            assert!(game.passes(agent, gap));
        }
    }
}

#[test]
fn agents_wait_on_a_disabled_grid_and_see_what_was_built_meanwhile() {
    let (mut game, map, agent) = crossing();
    game.insert(map, Disabled);
    let other = game.spawn(NavGrid::new(30, 30).unwrap());
    let place = game.position(agent);
    game.set_terrain(map, [NEAR_GAP], Terrain::WALL);
    game.run(40);
    assert_eq!(game.position(agent), place);
    game.world_mut().despawn(other);
    game.remove::<Disabled>(map);
    game.arrive(map, agent);
}

#[test]
fn no_state_outlives_its_cause() {
    let (mut game, _, agent) = crossing();
    game.remove::<ChoquetPath>(agent);
    game.update();
    assert_eq!(game.state(agent), AgentState::Idle);

    let (mut game, _, agent) = crossing();
    game.remove::<ChoquetAgent>(agent);
    game.update();
    assert_eq!(game.changes(), [PathChange::Dropped(PathFailure::NoAgent)]);

    let (mut game, map, agent) = crossing();
    game.world_mut().despawn(map);
    game.spawn(two_gaps());
    let place = game.position(agent);
    game.run(40);
    assert_eq!(game.changes(), [PathChange::Dropped(PathFailure::NoGrid)]);
    assert_eq!(
        (game.position(agent), game.state(agent)),
        (place, AgentState::Idle)
    );
}

#[test]
fn what_was_there_before_the_plugin_is_kept() {
    let (settings, mut agent) = (lockstep().with_replan_margin(0.5), None);
    let mut game = Game::with(ChoquetPlugin::default(), |app| {
        app.insert_resource(settings.clone());
        app.world_mut().spawn(two_gaps());
        agent = Some(
            app.world_mut()
                .spawn((ChoquetAgent::default(), at(0, 4)))
                .id(),
        );
    });
    assert_eq!(*game.world().resource::<ChoquetSettings>(), settings);
    assert_eq!(game.plan(agent.unwrap(), BEYOND).end(), BEYOND.into());
}
