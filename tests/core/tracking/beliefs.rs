use bevy_choquet::decision::{CapacitySpec, Criterion, Disutility};
use bevy_choquet::grid::{
    Grid, Link, Mobility, Planner, Prior, RouteRequest, ScenarioSpec, Shape, Terrain, Tile, Tracker,
};
use bevy_choquet::search::{Options, Work};

use super::{Watch, enemy, open_tile, random_grid};
use crate::random::for_seeds;

fn field() -> Grid {
    Grid::new(48, 48).unwrap()
}

fn is_near(centre: (i32, i32), radius: i32) -> impl Fn(Tile) -> bool {
    move |tile| (tile.x - centre.0).pow(2) + (tile.y - centre.1).pow(2) <= radius * radius
}

/// Two rooms, parted at column 10 by `terrain`.
fn parted(terrain: Terrain) -> Grid {
    let mut grid = Grid::new(21, 10).unwrap();
    (0..10).for_each(|y| grid.set_terrain((10, y), terrain).unwrap());
    grid
}

#[test]
fn a_belief_spreads_only_where_the_enemy_can_have_walked() {
    for_seeds(20, |seed, random| {
        let grid = random_grid(seed, random);
        let (start, speed) = (open_tile(&grid, random), 1.0 + 4.0 * random.f64());
        let scenarios = [ScenarioSpec::new("empty")];
        let planner = Planner::new(&grid, &scenarios).unwrap();
        let capacity = CapacitySpec::Expected.build(&ScenarioSpec::beliefs(&scenarios).unwrap());
        let criterion = Criterion::new(capacity.unwrap(), Disutility::Linear).unwrap();
        let mut watch = Watch::new(grid, enemy(speed), Prior::at(start));
        (0..30).for_each(|_| watch.pass(0.1));
        for (tile, _) in watch.tracker.belief(watch.id) {
            let request = RouteRequest::new(start, tile, criterion.clone());
            let exact = request.with_options(Options::default().with_tolerance(0.0));
            // A step is taken as it begins.
            assert!(planner.plan(exact).unwrap().value() <= 3.0 * speed + 1.5);
        }
        assert!((watch.chance(|_| true) - 1.0).abs() < 1e-12);
    });
}

#[test]
fn it_spreads_at_the_enemys_speed_on_every_topology() {
    for topology in super::TOPOLOGIES {
        let grid = Grid::filled(Shape::new(80, 80).with_topology(topology), Terrain::GROUND);
        let mut watch = Watch::new(grid.unwrap(), enemy(4.0), Prior::at((40, 40)));
        watch.pass(3.0);
        assert!(watch.chance(is_near((40, 40), 5)) < 0.7, "{topology:?}");
    }
    let mut turret = Watch::new(field(), enemy(0.0), Prior::at((9, 9)));
    turret.pass(1e9);
    assert_eq!(turret.tracker.belief(turret.id), [(Tile::new(9, 9), 1.0)]);
}

#[test]
fn it_takes_doors_links_and_its_own_terrain() {
    let crossed = |grid: Grid, mobility: Mobility| {
        let mut watch = Watch::new(grid, enemy(4.0).with_mobility(mobility), Prior::at((4, 4)));
        watch.pass(30.0);
        watch.chance(|tile| tile.x > 10)
    };
    let (plain, wall) = (Mobility::default, || parted(Terrain::WALL));
    let swimmer = plain().with_terrain_cost('W', 2.0).unwrap();
    assert_eq!(crossed(parted(Terrain::GAP), plain()), 0.0);
    assert!(crossed(parted(Terrain::GAP), swimmer) > 0.2);

    let mut door = wall();
    door.set_terrain((10, 5), Terrain::GROUND).unwrap();
    assert!(crossed(door.clone(), plain()) > 0.15);
    assert_eq!(crossed(door, plain().with_size(3).unwrap()), 0.0);

    let linked = |from, to| {
        let mut grid = wall();
        grid.add_link(Link::new(from, to, 2.0).one_way()).unwrap();
        grid
    };
    assert!(crossed(linked((1, 8), (18, 2)), plain()) > 0.3);
    assert_eq!(crossed(linked((18, 2), (1, 8)), plain()), 0.0);
}

#[test]
fn it_drains_from_what_is_seen_and_gathers_on_a_sighting() {
    for_seeds(20, |seed, random| {
        let mut watch = Watch::new(random_grid(seed, random), enemy(3.0), Prior::Anywhere);
        for _ in 0..30 {
            let from = open_tile(&watch.grid, random);
            watch.look(from, 7.0);
            if random.u8(..5) == 0 {
                // Far from the last place, as after a teleport.
                watch.see(0.2, from);
                assert_eq!(watch.tracker.belief(watch.id), [(from, 1.0)]);
                assert_eq!(watch.tracker.seen_at(watch.id), Some(from));
            } else {
                watch.pass(0.2);
                let is_hidden = |tile| watch.grid.is_open(tile) && !watch.fog.is_visible(tile);
                assert!((watch.chance(is_hidden) - 1.0).abs() < 1e-12);
                assert_eq!(watch.tracker.seen_at(watch.id), None);
            }
        }
    });
}

#[test]
fn an_enemy_that_vanishes_in_plain_view_is_in_the_nearest_cover() {
    let mut watch = Watch::new(field(), enemy(3.0), Prior::Anywhere);
    watch.look((20, 20), 8.0);
    watch.see(0.1, (25, 20));
    watch.pass(0.01);
    assert_eq!(watch.chance(is_near((25, 20), 8)), 1.0);
    assert_eq!(
        watch.tracker.last_seen_at(watch.id),
        Some(Tile::new(25, 20))
    );
}

#[test]
fn a_belief_recovers_from_the_impossible() {
    let mut watch = Watch::new(parted(Terrain::WALL), enemy(3.0), Prior::at((4, 4)));
    watch.pass(1.0);
    watch.look((4, 4), 30.0);
    watch.pass(0.1);
    assert_eq!(
        watch.chance(|tile| tile.x > 10),
        1.0,
        "its sealed room is empty"
    );

    watch.grid = parted(Terrain::GAP);
    watch.look((4, 4), 30.0);
    watch.pass(0.1);
    assert_eq!(watch.tracker.belief(watch.id), [], "it has nowhere to hide");
    watch.look((4, 4), 3.0);
    watch.pass(0.1);
    assert_eq!(watch.chance(|_| true), 1.0);

    watch.grid = Grid::filled(Shape::new(9, 9).with_origin(900, 900), Terrain::GROUND).unwrap();
    watch.pass(1.0);
    assert_eq!(
        watch.chance(|tile| tile.x >= 900),
        1.0,
        "the map was replaced"
    );
}

#[test]
fn it_learns_who_walks_on_and_who_camps() {
    let mut walker = Watch::new(field(), enemy(4.0), Prior::Anywhere);
    (15..21).for_each(|x| walker.see(0.25, (x, 24)));
    walker.pass(1.5);
    assert!(walker.chance(|tile| tile.x > 22) > 0.6);

    let mut camper = Watch::new(field(), enemy(4.0), Prior::Anywhere);
    (0..20).for_each(|_| camper.see(0.25, (20, 24)));
    camper.pass(10.0);
    assert!(camper.chance(is_near((20, 24), 0)) > 0.7);
}

#[test]
fn priors_and_noises_say_where_it_is() {
    let mut watch = Watch::new(field(), enemy(3.0), Prior::Near(Tile::new(10, 10), 5.0));
    watch.pass(0.0);
    assert_eq!(watch.chance(is_near((10, 10), 5)), 1.0);
    assert!(watch.chance(is_near((10, 10), 2)) < 0.4);

    watch.tracker.hear(watch.id, (40, 30), 4.0).unwrap();
    watch.pass(0.0);
    assert!((0.9..1.0).contains(&watch.chance(is_near((40, 30), 4))));

    let spawns = [(3, 3), (3, 3), (3, 3), (40, 3)].map(Tile::from);
    watch
        .tracker
        .set_prior(watch.id, Prior::Among(spawns.into()))
        .unwrap();
    watch.pass(0.0);
    assert!((watch.chance(is_near((3, 3), 0)) - 0.75).abs() < 0.12);

    let round = [(5, 40), (42, 40)].map(Tile::from);
    let guard = watch
        .tracker
        .add(enemy(3.0), Prior::Patrol(round.into()))
        .unwrap();
    watch.pass(0.0);
    let heard = |near| watch.tracker.likeliest_near(&watch.grid, near, 5.0);
    assert_eq!(
        (heard((20, 42)), heard((3, 14))),
        (Some(guard), Some(watch.id))
    );
    watch.tracker.remove(watch.id);
    watch.id = guard;
    watch.pass(60.0);
    assert!(watch.chance(|tile| (tile.y - 40).abs() <= 2) > 0.7);
    assert_eq!(watch.tracker.enemies().collect::<Vec<_>>(), [guard]);
}

#[test]
fn a_limit_bounds_an_update_and_beliefs_catch_up() {
    let mut watch = Watch::new(field(), enemy(3.0), Prior::at((24, 24)));
    for _ in 0..40 {
        watch.id = watch.tracker.add(enemy(3.0), Prior::at((24, 24))).unwrap();
    }
    let limit = Work(50_000);
    for frame in 0..100 {
        let seconds = if frame == 0 { 5.0 } else { 0.0 };
        let spent = (watch.tracker).update_within(&watch.grid, &watch.fog, seconds, &[], limit);
        assert!(spent.0 < 2 * limit.0);
    }
    assert!(watch.chance(|tile| !is_near((24, 24), 5)(tile)) > 0.3);
}

#[test]
fn bad_input_is_refused_or_harmless() {
    let refusal = |enemy, prior| Tracker::new(0).add(enemy, prior).unwrap_err().to_string();
    assert!(refusal(enemy(f64::NAN), Prior::Anywhere).contains("speed"));
    assert!(refusal(enemy(1.0), Prior::Patrol(Vec::new())).contains("number of tiles"));
    assert!(refusal(enemy(1.0), Prior::Near(Tile::new(0, 0), -1.0)).contains("radius"));
    assert!(Tracker::new(0).with_scenario_count(65).is_err());
    assert!(Tracker::new(0).with_lookahead(f64::NAN).is_err());

    let far = [
        Tile::new(1_000_000_000, -1_000_000_000),
        Tile::new(-1_000_000_000, 3),
    ];
    for_seeds(10, |seed, random| {
        let prior = Prior::Patrol(far.into());
        let mut watch = Watch::new(random_grid(seed, random), enemy(2.0), prior);
        for seconds in [f64::NAN, -1.0, f64::INFINITY] {
            watch.see(seconds, (i32::MAX, i32::MIN));
            watch.tracker.hear(watch.id, far[0], 9.0).unwrap();
            watch.pass(seconds);
        }
        assert_eq!(watch.chance(|tile| watch.grid.is_open(tile)), 1.0);
    });
}
