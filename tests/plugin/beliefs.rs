//! Suspects, observations and factions.

use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::game::*;

/// The guard is probably at the near gap, but may be at the far one or in a corner.
fn guarded() -> (Game, Entity) {
    let mut game = Game::new();
    let guard = Threat::new(2.0, 30.0);
    let places = [
        (guard.at(NEAR_GAP), 6.0),
        (guard.at(FAR_GAP), 3.0),
        (guard.at((20, 0)), 1.0),
    ];
    let map = game.spawn((
        two_gaps(),
        SpawnScenarios(
            Suspects::default()
                .enemy("guard", places)
                .scenarios()
                .unwrap(),
        ),
    ));
    (game, map)
}

fn probabilities(game: &mut Game, believer: Entity) -> Vec<i32> {
    game.run(10);
    let outlook = game.world().resource::<Outlooks>().get(believer).unwrap();
    outlook
        .beliefs()
        .probabilities()
        .iter()
        .map(|p| (100.0 * p).round() as i32)
        .collect()
}

#[test]
fn an_observation_rules_scenarios_out_and_reroutes() {
    let (mut game, map) = guarded();
    let agent = game.spawn((ChoquetAgent::default(), at(0, 4)));
    game.plan(agent, BEYOND);
    assert!(game.passes(agent, FAR_GAP));
    game.trigger(Observed::new(map, Observation::empty([NEAR_GAP, (9, 2)])));
    assert_eq!(probabilities(&mut game, map), [0, 75, 25]);
    assert!(game.passes(agent, NEAR_GAP) && game.get::<Knowledge>(map).is_ruled_out("guard 1"));
    game.trigger(Observed::new(map, Observation::enemy_at(FAR_GAP)));
    game.trigger(Observed::new(map, Observation::enemy_at(FAR_GAP)));
    assert_eq!(probabilities(&mut game, map), [0, 100, 0]);
    assert_eq!(game.record().verdicts, [Verdict::Narrowed; 2]);
    game.edit::<Knowledge>(map).forget();
    assert_eq!(probabilities(&mut game, map), [60, 30, 10]);
}

#[test]
fn an_observation_that_rules_out_everything_never_leaves_nothing() {
    let (mut game, map) = guarded();
    game.trigger(Observed::new(map, Observation::enemy_at(NEAR_GAP)));
    game.trigger(Observed::new(map, Observation::enemy_at((1, 1))));
    assert_eq!(probabilities(&mut game, map), [100, 0, 0]);
    game.trigger(Observed::new(map, Observation::empty([NEAR_GAP])));
    assert_eq!(probabilities(&mut game, map), [0, 75, 25]);
    assert_eq!(
        game.record().verdicts,
        [Verdict::Narrowed, Verdict::Unexplained, Verdict::Revised]
    );
}

#[test]
fn two_factions_hold_different_beliefs_over_one_grid() {
    let (mut game, map) = guarded();
    let [informed, ignorant, biased, own] = [(); 4].map(|()| game.spawn(Faction::on(map)));
    game.trigger(Observed::new(informed, Observation::enemy_at(FAR_GAP)));
    game.edit::<Knowledge>(biased).set_weight("guard 2", 100.0);
    game.scenario(own, "rumour", Threat::new(2.0, 30.0), at(10, 8));
    let takes_near_gap = [informed, ignorant, biased, own, map].map(|believer| {
        let agent = game.spawn((ChoquetAgent::default().on(believer), at(0, 4)));
        game.plan(agent, BEYOND);
        game.passes(agent, NEAR_GAP)
    });
    assert_eq!(takes_near_gap, [true, false, true, true, false]);
    assert_eq!(probabilities(&mut game, own), [100]);
}

#[test]
fn size_and_terrain_in_a_profile_apply_to_that_agent_alone() {
    let mut game = Game::new();
    let map = game.spawn(two_gaps());
    game.set_terrain(
        map,
        (7..10).map(|y| (10, y)),
        Terrain::new('m', 2.0).unwrap(),
    );
    let wide = Mobility::default().with_size(3).unwrap();
    let outcomes = [
        Mobility::default(),
        wide.clone(),
        wide.forbidding('m').unwrap(),
    ]
    .map(|mobility| {
        let agent = game.spawn((
            ChoquetAgent::from_profile(Profile::default().with_mobility(mobility)),
            at(1, 4),
        ));
        game.ask(ChoquetPathRequest::new(agent, (19, 5)))
            .map(|()| game.passes(agent, NEAR_GAP))
    });
    assert_eq!(
        outcomes,
        [Ok(true), Ok(false), Err(RouteError::Unreachable.into())]
    );
}
