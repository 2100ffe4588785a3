//! What a faction's members see, and what that does to authored scenarios.

use std::collections::BTreeSet;

use bevy::ecs::entity_disabling::Disabled;
use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::game::*;

const GUARD: f64 = 30.0;

fn guard() -> Threat {
    Threat::new(2.0, GUARD)
}

/// An open field where the guard is "west" at (10, 10) or "east" at (30, 10), and a lookout far
/// from both.
fn field() -> (Game, Entity, Entity) {
    let mut game = Game::new();
    let map = game.spawn(NavGrid::new(40, 40).unwrap());
    game.scenario(map, "west", guard(), at(10, 10));
    game.scenario(map, "east", guard(), at(30, 10));
    let lookout = game.spawn((Vision::new(5.0), at(20, 35)));
    (game, map, lookout)
}

fn go(game: &mut Game, entity: Entity, x: i32, y: i32) {
    *game.edit::<Transform>(entity) = at(x, y);
    game.run(3);
}

fn ruled_out(game: &Game, believer: Entity) -> [bool; 2] {
    ["west", "east"].map(|name| game.get::<Knowledge>(believer).is_ruled_out(name))
}

fn cost(game: &Game, believer: Entity, tile: (i32, i32)) -> f64 {
    let outlooks = game.world().resource::<Outlooks>();
    outlooks.get(believer).unwrap().mean_added_cost(tile)
}

#[test]
fn one_look_rules_out_exactly_the_scenarios_that_look_different() {
    for seed in 0..12 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut tile = || Tile::new(random.i32(0..7), random.i32(0..7));
        let mut game = Game::new();
        let mut grid = NavGrid::new(7, 7).unwrap();
        (0..5).for_each(|_| grid.set_terrain(tile(), Terrain::WALL).unwrap());
        let map = game.spawn(grid.clone());
        // So crowded that places are often neighbours.
        let worlds: Vec<([Tile; 2], Tile)> = (0..8).map(|_| ([tile(), tile()], tile())).collect();
        let mine = |place: Tile| {
            let mut costs = TileCosts::default();
            costs.set(place, 4.0).unwrap();
            ScenarioCosts::from(costs)
        };
        for (number, (places, mined)) in worlds.iter().enumerate() {
            let scenario = Scenario::new(number.to_string(), 1.0);
            let scenario = game.spawn((scenario, ScenarioOf(map), mine(*mined)));
            for place in places {
                game.spawn((guard(), InScenario(scenario), at(place.x, place.y)));
            }
        }
        for place in worlds[0].0 {
            game.spawn((guard(), HiddenFrom(map), at(place.x, place.y)));
        }
        game.spawn((mine(worlds[0].1), HiddenFrom(map)));
        let (sight, mut seen) = (Sight::new(2.0).unwrap(), BTreeSet::new());
        let scout = game.spawn((ChoquetAgent::default(), Vision::new(2.0), at(0, 0)));
        for _ in 0..6 {
            let from = tile();
            *game.edit::<Transform>(scout) = at(from.x, from.y);
            game.run(1);
            seen.extend(
                grid.shape()
                    .tiles()
                    .filter(|&to| sight.sees(&grid, from, to)),
            );
            let look = |(places, mined): &([Tile; 2], Tile)| {
                let shown: BTreeSet<Tile> = places
                    .iter()
                    .copied()
                    .filter(|at| seen.contains(at))
                    .collect();
                (shown, seen.get(mined).copied())
            };
            for (number, world) in worlds.iter().enumerate() {
                let is_ruled_out = game.get::<Knowledge>(map).is_ruled_out(&number.to_string());
                assert_eq!(is_ruled_out, look(world) != look(&worlds[0]), "seed {seed}");
            }
        }
        assert!(
            game.record()
                .verdicts
                .iter()
                .all(|&one| one == Verdict::Narrowed)
        );
    }
}

#[test]
fn an_enemy_near_a_place_confirms_it_even_after_that_was_seen_empty() {
    let (mut game, map, lookout) = field();
    game.spawn((guard(), HiddenFrom(map), at(12, 10)));
    go(&mut game, lookout, 5, 10);
    assert_eq!(ruled_out(&game, map), [true, false]);
    go(&mut game, lookout, 8, 10);
    assert_eq!(ruled_out(&game, map), [false, true]);
    assert_eq!(
        game.record().verdicts,
        [Verdict::Narrowed, Verdict::Revised]
    );
    assert_eq!(
        (cost(&game, map, (10, 10)), cost(&game, map, (12, 10))),
        (0.0, GUARD)
    );
}

#[test]
fn an_unforeseen_enemy_is_a_known_threat_until_its_place_is_seen_empty() {
    let (mut game, map, lookout) = field();
    let stranger = game.spawn((guard(), HiddenFrom(map), at(20, 22)));
    game.run(3);
    assert_eq!(cost(&game, map, (20, 22)), 0.0);
    go(&mut game, lookout, 20, 25);
    assert_eq!(
        (cost(&game, map, (20, 22)), ruled_out(&game, map)),
        (GUARD, [false; 2])
    );
    assert_eq!(game.record().verdicts, [Verdict::Corrected]);
    go(&mut game, lookout, 20, 35);
    game.world_mut().entity_mut(stranger).insert(Disabled);
    game.run(3);
    assert_eq!(cost(&game, map, (20, 22)), GUARD);
    go(&mut game, lookout, 20, 25);
    assert_eq!(cost(&game, map, (20, 22)), 0.0);
}

#[test]
fn finding_nobody_anywhere_leaves_a_belief_and_no_phantom() {
    let (mut game, map, lookout) = field();
    go(&mut game, lookout, 10, 10);
    assert_eq!(cost(&game, map, (30, 10)), GUARD);
    go(&mut game, lookout, 30, 10);
    assert_eq!(ruled_out(&game, map), [false; 2]);
    assert_eq!(
        (cost(&game, map, (10, 10)), cost(&game, map, (30, 10))),
        (0.0, 0.0)
    );
    go(&mut game, lookout, 20, 35);
    game.edit::<Knowledge>(map).forget();
    game.run(3);
    assert_eq!(cost(&game, map, (10, 10)), GUARD / 2.0);
}

#[test]
fn each_faction_knows_only_what_its_own_members_see() {
    let (mut game, map, _) = field();
    let [blue, green, red] = [(); 3].map(|()| game.spawn(Faction::on(map)));
    let hidden = (HiddenFrom(blue), AlsoHiddenFrom(vec![green]));
    game.spawn((guard(), hidden.clone(), at(10, 10)));
    // Known to all but those that it is hidden from.
    game.spawn((guard(), hidden, InScenario(map), at(20, 22)));
    let profile = Profile::default().with_sight(Sight::new(5.0).unwrap());
    game.spawn((ChoquetAgent::from_profile(profile).on(blue), at(10, 13)));
    game.spawn((LookoutFor(green), at(20, 25)));
    game.run(5);
    let sides = [blue, green, red];
    assert_eq!(
        sides.map(|side| ruled_out(&game, side)[1]),
        [true, false, false]
    );
    assert_eq!(
        sides.map(|side| cost(&game, side, (20, 22))),
        [0.0, GUARD, GUARD]
    );
}

#[test]
fn links_and_unforeseen_costs_are_seen() {
    let mut game = Game::new();
    let mut grid = NavGrid::new(30, 5).unwrap();
    grid.add_link(Link::new((10, 2), (20, 2), 1.0).named("bridge"))
        .unwrap();
    let map = game.spawn(grid);
    let mut down = ScenarioCosts::default();
    down.links.insert("bridge".into(), 50.0);
    game.spawn((Scenario::new("west", 1.0), ScenarioOf(map)));
    game.spawn((Scenario::new("east", 1.0), ScenarioOf(map), down.clone()));
    down.tiles.set((24, 2), 7.0).unwrap();
    game.spawn((down, HiddenFrom(map)));
    let lookout = game.spawn((Vision::new(2.0), at(0, 0)));
    go(&mut game, lookout, 15, 2);
    assert_eq!(
        (ruled_out(&game, map), cost(&game, map, (24, 2))),
        ([false; 2], 0.0)
    );
    go(&mut game, lookout, 22, 2);
    assert_eq!(
        (ruled_out(&game, map), cost(&game, map, (24, 2))),
        ([true, false], 7.0)
    );
}

#[test]
fn invalid_values_are_refused_once_by_name() {
    let (mut game, map, lookout) = field();
    game.edit::<Vision>(lookout).range = -1.0;
    game.spawn((guard(), HiddenFrom(map), Roams::at_speed(f64::NAN)));
    game.run(5);
    let causes: Vec<_> = game
        .record()
        .refusals
        .iter()
        .map(|(_, cause)| cause)
        .collect();
    assert!(
        matches!(causes[..], [a, b] if a.contains("range") && b.contains("speed")),
        "{causes:?}"
    );
}

#[test]
fn its_types_keep_their_paths() {
    let game = Game::new();
    let registry = game.world().resource::<AppTypeRegistry>().read();
    let vision = [
        "Vision",
        "LookoutFor",
        "HiddenFrom",
        "AlsoHiddenFrom",
        "Roams",
        "FogOfWar",
    ];
    let knowledge = ["GivenName", "UnappliedObservations"];
    let paths = (vision.map(|name| ("vision", name)).into_iter())
        .chain(knowledge.map(|name| ("knowledge", name)));
    for (module, name) in paths {
        let path = format!("bevy_choquet::plugin::{module}::{name}");
        assert!(registry.get_with_type_path(&path).is_some(), "{path}");
    }
}

#[cfg(feature = "scenes")]
#[test]
fn a_save_keeps_sightings_waiting_observations_and_unnamed_scenarios() {
    let mut game = Game::for_saves(lockstep());
    let map = game.spawn(NavGrid::new(40, 40).unwrap());
    for x in [10, 20, 30] {
        game.scenario(map, "", guard(), at(x, 10));
    }
    game.spawn((guard(), HiddenFrom(map), at(10, 14)));
    let lookout = game.spawn((Vision::new(5.0), at(0, 0)));
    go(&mut game, lookout, 10, 12);
    go(&mut game, lookout, 20, 35);
    game.trigger(Observed::new(map, Observation::empty([(20, 10)])));
    let (mut loaded, entities) = game.reloaded();
    loaded.run(5);
    let names = |game: &Game, map: Entity| {
        let outlook = game.world().resource::<Outlooks>().get(map).unwrap();
        outlook.beliefs().names().to_vec()
    };
    let saved_names = names(&game, map);
    assert_eq!(names(&loaded, entities[&map]), saved_names);
    let knowledge = loaded.get::<Knowledge>(entities[&map]);
    let ruled_out = saved_names.iter().map(|name| knowledge.is_ruled_out(name));
    assert_eq!(ruled_out.collect::<Vec<_>>(), [true, true, false]);
    let costs =
        [(10, 10), (20, 10), (30, 10), (10, 14)].map(|tile| cost(&loaded, entities[&map], tile));
    assert_eq!(costs, [0.0, 0.0, GUARD, GUARD]);
}
