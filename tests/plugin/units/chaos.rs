//! Saves, rollback and lockstep, and a game that does everything to its units at once.

use bevy::ecs::entity_disabling::Disabled;
use bevy::prelude::*;
use bevy_choquet::prelude::*;
use fastrand::Rng;

use super::room::crossing;
use super::{DOOR, Driven};
use crate::game::*;
use crate::walking::{TOPOLOGIES, reshaped};

#[test]
fn a_game_loaded_in_mid_jam_goes_on_bit_for_bit_as_the_one_that_was_saved() {
    for frames in [15, 40, 70] {
        let (mut game, map) = Game::with_units_on(grid(&DOOR));
        let goals = crossing(&mut game, map);
        game.run(frames);
        let mut loaded = Game::for_units();
        let entities = loaded.restore(&game.save()).unwrap();
        game.trigger(Resynchronise);
        for _ in 0..200 {
            game.update();
            loaded.update();
            loaded.assert_apart(entities[&map]);
            for (unit, _) in &goals {
                assert_eq!(game.position(*unit), loaded.position(entities[unit]));
            }
        }
        game.assert_all_get_to(map, &goals);
    }
}

#[test]
fn units_that_are_rolled_back_do_the_same_again() {
    let (mut game, map) = Game::with_units_on(grid(&DOOR));
    let goals = crossing(&mut game, map);
    game.run(30);
    let copy = |&(unit, _): &(Entity, _)| {
        let (path, occupancy) = (game.get::<ChoquetPath>(unit), game.get::<Occupancy>(unit));
        (
            unit,
            (
                path.clone(),
                occupancy.clone(),
                *game.get::<Transform>(unit),
                game.state(unit),
            ),
        )
    };
    let copies: Vec<_> = goals.iter().map(copy).collect();
    let play = |game: &mut Game| {
        game.run(60);
        goals
            .iter()
            .map(|&(unit, _)| game.position(unit))
            .collect::<Vec<_>>()
    };
    let first = play(&mut game);
    copies
        .into_iter()
        .for_each(|(unit, copy)| game.insert(unit, copy));
    assert_eq!(play(&mut game), first);
}

#[test]
fn a_damaged_save_is_refused() {
    let (mut game, map) = Game::with_units_on(grid(&DOOR));
    game.unit(map, (0, 0), true);
    game.run(3);
    let damaged = game
        .save()
        .replace("rank: 1,", "rank: 18446744073709551615,");
    let error = Game::for_units().restore(&damaged).unwrap_err();
    assert!(
        error.contains("a saved occupancy is invalid: no rank or turn is"),
        "{error}"
    );
}

fn any_tile(random: &mut Rng) -> (i32, i32) {
    (random.i32(0..14), random.i32(0..10))
}

/// Does one thing to a game.
fn meddle(game: &mut Game, map: Entity, units: &mut Vec<Entity>, random: &mut Rng) {
    let (unit, tile) = (units[random.usize(..units.len())], any_tile(random));
    match random.u8(..24) {
        0 => game.set_terrain(map, [tile], Terrain::WALL),
        1 => game.trigger(CancelPath::new(unit)),
        2 => game.edit::<TakesRoom>(unit).holds_ground ^= true,
        3 => game.insert(unit, Disabled),
        4 => game.trigger(Resynchronise),
        5 => game.edit::<Gates>(map).close("lift"),
        6 => game.edit::<Gates>(map).open("lift"),
        7 if game.has::<Driven>(unit) => game.insert(unit, Driven(0.3 * random.f32())),
        7 => game.insert(unit, PathFollower::new(random.u8(..20).into())),
        8 => {
            game.world_mut().despawn(unit);
            units.retain(|&other| other != unit);
            units.push(game.unit(map, tile, random.bool()));
        }
        9 => {
            game.insert(unit, Transform::from_translation(game.centre(map, tile)));
        }
        10 => {
            game.remove::<Disabled>(unit);
        }
        _ => _ = game.send(ChoquetPathRequest::new(unit, tile).allowing_partial()),
    }
}

/// Returns where the units end.
fn play(seed: u64) -> Vec<Vec3> {
    let random = &mut Rng::with_seed(seed);
    let topology = TOPOLOGIES[seed as usize % TOPOLOGIES.len()];
    let mut field = reshaped(&NavGrid::new(14, 10).unwrap(), topology);
    field
        .add_link(Link::new((0, 0), (13, 9), 1.0).named("lift"))
        .unwrap();
    let (mut game, map) = Game::with_units_on(field);
    game.insert(map, Gates::default());
    game.set_terrain(map, (0..8).map(|_| any_tile(random)), Terrain::WALL);
    let mut units: Vec<Entity> = (0..14)
        .map(|x| game.unit(map, (x, x % 10), x % 2 == 0))
        .collect();
    for _ in 0..150 {
        meddle(&mut game, map, &mut units, random);
        game.run(random.usize(..5));
    }

    // Once it is left in peace, everything must come right.
    let shape = *game.get::<NavGrid>(map).shape();
    game.set_terrain(
        map,
        shape.tiles().map(|tile| (tile.x, tile.y)),
        Terrain::GROUND,
    );
    game.edit::<Gates>(map).open("lift");
    for &unit in &units {
        game.remove::<Disabled>(unit);
        game.edit::<TakesRoom>(unit).holds_ground = false;
        if game.has::<Driven>(unit) {
            game.insert(unit, Driven(0.2));
        } else {
            game.insert(unit, PathFollower::new(10.0));
        }
    }
    game.run(250);
    game.assert_apart(map);
    let goals: Vec<_> = (0..)
        .zip(&units)
        .map(|(x, &unit)| (unit, (x, 9 - x % 10)))
        .collect();
    goals
        .iter()
        .for_each(|&(unit, goal)| game.order(unit, goal));
    game.assert_all_get_to(map, &goals);
    assert!(units.iter().all(|&unit| !game.has::<AtGate>(unit)));
    units.iter().map(|&unit| game.position(unit)).collect()
}

#[test]
fn whatever_a_game_does_to_its_units_they_part_and_obey_afterwards() {
    let factor = std::env::var("CHOQUET_SEEDS").map_or(1, |factor| factor.parse().unwrap());
    for seed in 2..2 + 4 * factor {
        println!("seed {seed}");
        play(seed);
    }
    assert_eq!(play(1), play(1));
}
