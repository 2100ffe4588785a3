//! What units do in the places where games meet trouble.

use bevy_choquet::decision::{CapacitySpec, Disutility};
use bevy_choquet::grid::*;

use super::game::{Game, Kind, world};
use crate::oracle::Attitude;
use crate::random::for_seeds;
use crate::reference_grid::{World, distance};

const SQUARES: [&str; 2] = ["FourWay", "EightWay(BothOpen)"];

fn open(topology: &str, side: usize) -> World {
    world(topology, &vec![".".repeat(side).as_str(); side])
}

#[test]
fn crowds_get_through_a_door_and_a_corridor_from_both_ends() {
    for_seeds(12, |seed, random| {
        let length = [1, 4, 12][seed as usize % 3];
        let row = |letter: &str| format!(".....{}.....", letter.repeat(length));
        let (wall, way) = (row("#"), row("."));
        let kind = Kind::new(&world(
            SQUARES[seed as usize % 2],
            &[&wall, &wall, &way, &wall, &wall],
        ));
        let (mut game, mut goals) = (Game::default(), Vec::new());
        let last = 9 + length as i32;
        for (x, y) in (0..10).map(|index| (index / 5, index % 5)) {
            for (from, to) in [(x, last - x), (last - x, x)] {
                let walker = game.add(&kind, (from, y), 1.0 + 3.0 * random.f32());
                game.send(walker, (to, y));
                goals.push((to, y));
            }
        }
        game.assert_ends_on(&goals, 400.0);
    });
}

#[test]
fn idle_units_come_out_of_a_dead_end_and_go_back_in_order() {
    for topology in SQUARES {
        let kind = Kind::new(&world(
            topology,
            &["...#######", "..........", "...#######"],
        ));
        let mut game = Game::default();
        for x in [0, 5, 6, 8] {
            game.add(&kind, (x, 1), 2.0);
        }
        game.send(0, (9, 1));
        game.assert_ends_on(&[(9, 1), (5, 1), (6, 1), (8, 1)], 200.0);
    }
}

#[test]
fn a_unit_gives_way_where_it_fears_least() {
    // Both alcoves may hold an ambush: a likely small one, and an unlikely large one.
    let mut world = world("FourWay", &["##.##", ".....", "##.##"]);
    let ambush =
        |name, y, peak| ScenarioSpec::new(name).with_threat(ThreatSpec::new((2, y), 0.5, peak));
    world.scenarios = vec![ambush("1", 0, 2.0), ambush("2", 2, 6.0)];
    for (capacity, alcove) in [(CapacitySpec::Expected, 2), (CapacitySpec::WorstCase, 0)] {
        let (bold, mut own) = (Kind::new(&world), Kind::new(&world));
        own.attitude = Attitude::new(&[9.0, 1.0], capacity, Disutility::Linear);
        let mut game = Game::default();
        game.add(&bold, (0, 1), 1.0);
        game.add(&own, (2, 1), 1.0);
        game.send(0, (4, 1));
        game.assert_ends_on(&[(4, 1), (2, 1)], 30.0);
        assert_eq!(
            game.walkers[1].trail[1..],
            [(2, alcove), (2, 1)].map(Tile::from)
        );
    }
}

#[test]
fn a_unit_backs_a_long_way_to_keep_out_of_an_ambush_and_off_forbidden_ground() {
    let mut world = world("FourWay", &["##.####.#", ".........", "##r######"]);
    world.scenarios[0]
        .threats
        .push(ThreatSpec::new((2, 0), 0.5, 5.0));
    world.shuns_roads = true;
    let kind = Kind::new(&world);
    let mut game = Game::default();
    game.add(&kind, (0, 1), 1.0);
    game.add(&kind, (2, 1), 1.0);
    game.send(0, (8, 1));
    game.assert_ends_on(&[(8, 1), (2, 1)], 60.0);
    let aside = game.walkers[1].trail.iter().filter(|tile| tile.y != 1);
    assert_eq!(aside.collect::<Vec<_>>(), [&Tile::new(7, 0)]);
}

#[test]
fn units_go_round_one_that_never_yields_or_say_that_they_cannot() {
    let kind = Kind::new(&world(
        "FourWay",
        &[
            "....#....",
            ".........",
            "....#....",
            "....#....",
            ".........",
        ],
    ));
    let manners: [fn(Unit) -> Unit; 2] = [Unit::holding_ground, |unit| unit.in_team(7)];
    for manner in manners {
        let mut game = Game::default();
        game.add_as(&kind, manner(kind.unit()), (4, 1), 1.0);
        game.add(&kind, (0, 1), 1.0);
        game.send(1, (8, 1));
        game.assert_ends_on(&[(4, 1), (8, 1)], 30.0);

        let guard = game.add_as(&kind, manner(kind.unit()), (4, 4), 1.0);
        let second = game.add(&kind, (8, 0), 1.0);
        game.send(1, (0, 1));
        game.send(second, (0, 0));
        game.run(40.0);
        assert_eq!(
            [1, second].map(|walker| game.status(walker)),
            [UnitStatus::Stuck; 2]
        );
        assert_eq!(
            [0, guard].map(|walker| game.walkers[walker].trail.len()),
            [1, 1]
        );

        game.send(guard, (0, 4));
        game.assert_ends_on(&[(4, 1), (0, 1), (0, 4), (0, 0)], 60.0);
    }
}

#[test]
fn two_that_cannot_pass_stop_trying_to() {
    let kind = Kind::new(&world("FourWay", &["........"]));
    let mut game = Game::default();
    game.add(&kind, (1, 0), 1.0);
    game.add(&kind, (5, 0), 1.0);
    game.send(0, (6, 0));
    game.send(1, (2, 0));
    game.run(60.0);
    let steps = |game: &Game| game.walkers[0].trail.len() + game.walkers[1].trail.len();
    let before = steps(&game);
    game.run(60.0);
    assert_eq!(steps(&game), before);
    assert!((0..2).any(|walker| game.status(walker) == UnitStatus::Stuck));
}

#[test]
fn a_fast_unit_overtakes_a_slow_one() {
    for topology in SQUARES {
        let row = ".".repeat(40);
        let kind = Kind::new(&world(topology, &[&row, &row]));
        let mut game = Game::default();
        game.add(&kind, (0, 0), 4.0);
        game.add(&kind, (3, 0), 0.5);
        game.send(0, (39, 0));
        game.send(1, (38, 0));
        game.run(18.0);
        assert_eq!(game.tile(0), Tile::new(39, 0));
    }
}

#[test]
fn a_wide_unit_and_small_ones_pass_in_a_corridor_that_only_just_fits_it() {
    for topology in SQUARES {
        let (wall, way) = (".....######.....", "................");
        let small = world(topology, &[wall, wall, way, way, wall, wall]);
        let (wide, small) = (
            Kind::new(&World {
                size: 2,
                ..small.clone()
            }),
            Kind::new(&small),
        );
        let mut game = Game::default();
        let starts = [(0, 2), (14, 2), (7, 2), (8, 3), (13, 0), (2, 5)];
        let goals = [(14, 2), (0, 2), (7, 2), (8, 3), (2, 0), (13, 5)];
        for (walker, start) in starts.into_iter().enumerate() {
            game.add(if walker < 2 { &wide } else { &small }, start, 2.0);
            game.send(walker, goals[walker]);
        }
        game.assert_ends_on(&goals, 120.0);
    }
}

#[test]
fn many_sent_to_one_tile_settle_round_it() {
    for topology in ["FourWay", "EightWay(BothOpen)", "Hex(OddRows)"] {
        let kind = Kind::new(&open(topology, 40));
        let (mut game, goal) = (Game::default(), Tile::new(26, 20));
        for index in 0..80 {
            game.add(
                &kind,
                (index / 16, 12 + index % 16),
                2.0 + (index % 3) as f32,
            );
            game.send(index as usize, goal);
        }
        assert!(game.comes_to_rest(120.0), "{:#?}", game.restless());
        assert!(game.crowd.unit_on(goal).is_some());
        for walker in 0..80 {
            assert_eq!(game.status(walker), UnitStatus::Resting);
            // A disc of 80 tiles has a radius of 5.
            let away = distance(kind.world.grid.shape().topology(), game.tile(walker), goal);
            assert!(away < 7.0, "{topology}: {away}");
        }
    }
}

#[test]
fn units_put_on_one_tile_spread_out() {
    let kind = Kind::new(&open("EightWay(BothOpen)", 12));
    let mut game = Game {
        allows_overlap: true,
        ..Game::default()
    };
    for _ in 0..20 {
        game.add(&kind, (5, 5), 2.0);
    }
    game.run(60.0);
    game.assert_apart();
    assert!((0..20).all(|walker| game.status(walker) == UnitStatus::Resting));
}

#[test]
fn nobody_waits_for_ever_on_a_unit_that_the_game_has_stopped_moving() {
    for frames in 0..12 {
        let kind = Kind::new(&world("FourWay", &["............", "............"]));
        let mut game = Game::default();
        game.add(&kind, (0, 0), 2.0);
        game.add(&kind, (1, 0), 2.0);
        game.send(0, (10, 0));
        game.send(1, (11, 0));
        (0..frames).for_each(|_| game.frame());
        game.walkers[1].speed = 0.0;
        game.assert_ends_on(&[(10, 0)], 30.0);
        game.walkers[1].speed = 2.0;
        game.assert_ends_on(&[(10, 0), (11, 0)], 30.0);
    }
}

#[test]
fn units_take_stairs_from_both_ends() {
    let mut grid = Grid::filled(Shape::new(4, 3).with_floors(2), Terrain::GROUND).unwrap();
    let upstairs = |x, y| Tile::new(x, y).on_floor(1);
    grid.add_link(Link::new((3, 1), upstairs(3, 1), 1.0))
        .unwrap();
    let kind = Kind::new(&World::plain(grid, vec![ScenarioSpec::new("1")]));
    let (mut game, mut goals) = (Game::default(), Vec::new());
    for y in 0..3 {
        for (from, to) in [
            (Tile::new(0, y), upstairs(0, y)),
            (upstairs(0, y), Tile::new(0, y)),
        ] {
            let walker = game.add(&kind, from, 2.0);
            game.send(walker, to);
            goals.push(to);
        }
    }
    game.assert_ends_on(&goals, 60.0);
}

#[test]
fn a_unit_that_the_game_moves_again_asks_for_room_again() {
    let kind = Kind::new(&world("FourWay", &["##.##", "....."]));
    let mut game = Game::default();
    game.add(&kind, (1, 1), 2.0);
    game.add(&kind, (2, 1), 2.0);
    game.walkers[0].speed = 0.0;
    game.send(0, (4, 1));
    game.run(30.0);
    game.walkers[0].speed = 2.0;
    game.assert_ends_on(&[(4, 1), (2, 1)], 30.0);
}

#[test]
fn a_unit_that_is_not_seen_changes_no_step_until_it_is_run_into() {
    let kind = Kind::new(&open("FourWay", 12));
    let trail = |hidden: Option<Tile>| {
        let mut game = Game::default();
        game.add(&kind, (0, 5), 2.0);
        game.add_as(&kind, kind.unit().holding_ground(), (1, 5), 2.0);
        if let Some(tile) = hidden {
            game.add_as(&kind, kind.unit().in_team(1).unseen_by(0), tile, 2.0);
        }
        game.send(0, (11, 5));
        game.assert_ends_on(&[(11, 5)], 30.0);
        game.walkers[0].trail.clone()
    };
    let alone = trail(None);
    for place in 2..alone.len() - 1 {
        assert_eq!(trail(Some(alone[place]))[..place], alone[..place]);
    }
}

#[test]
fn a_unit_inside_a_wall_steps_out_only_to_a_neighbouring_tile() {
    for topology in SQUARES {
        let kind = Kind::new(&world(topology, &["..#..#....", "..#..#...."]));
        // Each route leaps from the wall: over open ground, over another wall, or two tiles.
        for landing in [(4, 0), (8, 1), (0, 0)] {
            let (mut crowd, start) = (Crowd::new(), Tile::new(2, 0));
            let unit = crowd.add(kind.unit(), start);
            crowd.send(unit, [start, landing.into()]);
            for _ in 0..20 {
                let from = crowd.tile(unit).unwrap();
                crowd.tick();
                let to = crowd.tile(unit).unwrap();
                let length = distance(kind.world.grid.shape().topology(), from, to);
                assert!(length < 1.5, "{topology}: from {from} to {to} in one step");
            }
        }
    }
}
