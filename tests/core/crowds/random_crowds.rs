//! Crowds on random worlds.

use std::collections::BTreeMap;

use bevy_choquet::grid::*;
use fastrand::Rng;

use super::game::{Game, Kind, midpoint, tiles_under, world};
use crate::random::for_seeds;
use crate::reference_grid::World;

/// A tile for a unit to stand on, clear of those in `taken`, to which it is added.
fn free_tile(world: &World, taken: &mut Vec<Tile>, random: &mut Rng) -> Option<Tile> {
    let is_free = |&tile: &Tile| {
        tiles_under(world, tile)
            .iter()
            .all(|under| !taken.contains(under))
    };
    let tile = (0..20)
        .filter_map(|_| world.standing_tile(random))
        .find(is_free)?;
    taken.extend(tiles_under(world, tile));
    Some(tile)
}

/// Aisles of one tile between shelves, where units can pass only at the crossings.
fn warehouse(topology: &str) -> World {
    let (aisle, shelves) = (".".repeat(29), ".######".repeat(4) + ".");
    let rows: Vec<&str> = (0..13)
        .map(|y| if y % 3 == 0 { &*aisle } else { &*shelves })
        .collect();
    world(topology, &rows)
}

#[test]
fn units_of_any_speed_all_arrive_in_a_crowded_warehouse() {
    for_seeds(8, |_, random| {
        let kind = Kind::new(&warehouse("FourWay"));
        let (mut game, mut starts, mut goals) = (Game::default(), Vec::new(), Vec::new());
        for walker in 0..40 {
            let start = free_tile(&kind.world, &mut starts, random).unwrap();
            game.add(&kind, start, 2.0 + 6.0 * random.f32());
            game.send(walker, free_tile(&kind.world, &mut goals, random).unwrap());
        }
        game.assert_ends_on(&goals, 600.0);
    });
}

/// Units of several kinds, with orders and manners that change under way.
fn play<'a>(kinds: &'a [Kind], random: &mut Rng) -> Game<'a> {
    let (mut game, mut starts) = (Game::default(), Vec::new());
    for _ in 0..kinds[0].world.grid.shape().tiles().count() / 12 {
        let kind = &kinds[random.usize(..8).saturating_sub(5)];
        if let Some(start) = free_tile(&kind.world, &mut starts, random) {
            game.add(kind, start, 1.0 + 5.0 * random.f32());
        }
    }
    for _ in 0..4 * game.walkers.len() {
        let index = random.usize(..game.walkers.len());
        let walker = &game.walkers[index];
        let (id, unit) = (walker.id, walker.kind.unit().with_speed(walker.speed));
        match (random.u8(..16), walker.kind.world.standing_tile(random)) {
            (0, _) => game.crowd.change(id, unit.holding_ground()),
            (1, _) => game.crowd.change(id, unit.in_team(1)),
            (2, _) | (_, None) => game.crowd.send(id, []),
            (3, _) if index > 0 => game.crowd.remove(game.walkers.swap_remove(index).id),
            (_, Some(goal)) => game.send(index, goal),
        }
        game.run(0.25);
    }
    game
}

#[test]
fn mixed_crowds_keep_apart_come_to_rest_and_do_the_same_twice() {
    for_seeds(40, |_, random| {
        let base = World::random(8..16, 2, random);
        let kinds =
            [(1, false), (1, true), (random.u32(2..4), false)].map(|(size, shuns_roads)| {
                Kind::new(&World {
                    size,
                    shuns_roads,
                    ..base.clone()
                })
            });
        let mut games =
            [random.clone(), random.clone()].map(|mut random| play(&kinds, &mut random));
        let trails = |game: &Game| {
            game.walkers
                .iter()
                .map(|walker| walker.trail.clone())
                .collect::<Vec<_>>()
        };
        assert_eq!(trails(&games[0]), trails(&games[1]));
        assert!(games[0].comes_to_rest(400.0), "{:#?}", games[0].restless());
    });
}

#[track_caller]
fn assert_legal(kind: &Kind, walks: &[TimedWalk]) {
    let at = |walk: &TimedWalk, tick: usize| walk.tiles[tick.min(walk.tiles.len() - 1)];
    for tick in 1..walks.iter().map(|walk| walk.tiles.len()).max().unwrap_or(0) {
        let steps: Vec<(Tile, Tile)> = walks
            .iter()
            .map(|walk| (at(walk, tick - 1), at(walk, tick)))
            .collect();
        let (mut holders, mut crossings) = (BTreeMap::new(), BTreeMap::new());
        for (unit, &(from, to)) in steps.iter().enumerate() {
            assert!(from == to || (kind.can_step(from, to) && !steps.contains(&(to, from))));
            for tile in tiles_under(&kind.world, to) {
                assert_eq!(holders.insert(tile, unit), None, "two on {tile}");
            }
            if let Some(middle) = midpoint(&kind.world, from, to) {
                assert_eq!(crossings.insert(middle, unit), None, "two cross at {from}");
            }
        }
    }
}

/// The walks of up to `count` units with goals of their own, and their routes.
fn walk(kind: &Kind, count: usize, random: &mut Rng) -> (Vec<TimedWalk>, Vec<Vec<Tile>>) {
    let (mut starts, mut goals) = (Vec::new(), Vec::new());
    let route = |_| {
        let start = free_tile(&kind.world, &mut starts, random)?;
        kind.route(start, free_tile(&kind.world, &mut goals, random)?)
    };
    let routes: Vec<Vec<Tile>> = (0..count).filter_map(route).collect();
    let slices: Vec<&[Tile]> = routes.iter().map(Vec::as_slice).collect();
    let walks = kind
        .planner
        .walk_together(&slices, &kind.attitude.criterion());
    (walks.unwrap(), routes)
}

#[test]
fn timed_walks_are_legal_and_end_on_their_goals_unless_they_say_otherwise() {
    let (units, stuck) = (std::cell::Cell::new(0), std::cell::Cell::new(0));
    for_seeds(60, |_, random| {
        let kind = Kind::new(&World::random(8..16, 2, random));
        let room = kind.world.grid.shape().tiles().count() / kind.world.size.pow(2) as usize;
        let (walks, routes) = walk(&kind, room / 8, random);
        assert_legal(&kind, &walks);
        for (walk, route) in walks.iter().zip(&routes) {
            assert_eq!(walk.tiles[0], route[0]);
            assert_eq!(walk.is_stuck, walk.tiles.last() != route.last());
            units.set(units.get() + 1);
            stuck.set(stuck.get() + u32::from(walk.is_stuck));
        }
    });
    // Some worlds have a dead end with no room to pass in.
    assert!(100 * stuck.get() < units.get(), "{stuck:?} of {units:?}");
}

#[test]
fn timed_walks_all_arrive_in_a_crowded_warehouse() {
    for_seeds(8, |_, random| {
        let kind = Kind::new(&warehouse("EightWay(BothOpen)"));
        let (walks, routes) = walk(&kind, 40, random);
        assert_legal(&kind, &walks);
        for (walk, route) in walks.iter().zip(&routes) {
            assert_eq!(walk.tiles.last(), route.last());
        }
    });
}
