//! Files saved in version 1 must open whole in every later release. Never edit those fixtures.

use std::path::PathBuf;

use bevy_choquet::format::{BenchmarkQuery, Level, Profile};
use bevy_choquet::grid::*;

use crate::oracle::assert_close;
use crate::random::{self, KINDS, for_seeds};
use crate::reference_grid::World;

pub fn fixture(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests", "fixtures", "v1", name]
        .iter()
        .collect()
}

#[test]
fn version_1_profiles_give_the_values_worked_out_from_their_definitions() {
    let level = Level::load(fixture("yard.level.ron")).unwrap();
    let expected = [
        ("expected", 0.5 * 30.0 + 0.25 * 20.0 + 0.25 * 10.0),
        (
            "cautious",
            (0.75 * 900.0 + 0.1875 * 400.0 + 0.0625 * 100.0_f64).sqrt(),
        ),
        ("tail", 30.0),
        (
            "contaminated",
            10.0 + (0.625 * 70.0 + 0.1875 * 40.0 + 0.1875 * 10.0 - 10.0) / 3.0,
        ),
        ("worst", 30.0),
        ("intervals", 0.5 * 30.0 + 0.3 * 20.0 + 0.2 * 10.0),
        ("plausibility", 0.3 * 30.0 + 0.7 * 20.0),
        ("table", 0.4 * 30.0 + 0.4 * 20.0 + 0.2 * 10.0),
    ];
    for (name, value) in expected {
        let profile = Profile::load(fixture(&format!("{name}.profile.ron"))).unwrap();
        assert_close(
            profile
                .criterion(level.beliefs())
                .unwrap()
                .value(&[30.0, 20.0, 10.0])
                .unwrap(),
            value,
        );
    }
    let mobility = Mobility::default()
        .with_size(2)
        .and_then(|sized| sized.with_terrain_cost('W', 4.0)?.forbidding('S'));
    assert_eq!(
        Profile::load(fixture("worst.profile.ron"))
            .unwrap()
            .mobility(),
        &mobility.unwrap()
    );
    assert_eq!(
        Profile::from_ron("empty", "()").unwrap(),
        Profile::default()
    );
}

#[test]
fn a_version_1_level_opens_with_every_field() {
    let level = Level::load(fixture("tower.level.ron")).unwrap();
    let (grid, upstairs) = (level.grid(), |x, y| Tile::new(x, y).on_floor(1));
    let shape = Shape::new(4, 3)
        .with_origin(-1, -2)
        .with_floors(2)
        .with_topology(Topology::Hex(HexLayout::OddRows));
    assert_eq!(*grid.shape(), shape);
    let terrain = [(-1, -2), (0, -1), (1, -2), (1, -1)].map(|tile| grid.terrain(tile).unwrap());
    let priced = |letter, cost| Terrain::new(letter, cost).unwrap();
    assert_eq!(
        terrain,
        [
            priced('r', 0.25),
            priced('m', 3.0),
            Terrain::WALL.with_letter('x'),
            Terrain::GAP.with_letter('~')
        ]
    );
    assert_eq!(grid.terrain(upstairs(0, -1)), Some(Terrain::WALL));
    let links = [
        Link::new((-1, -2), upstairs(-1, -2), 2.0).named("stairs"),
        Link::new(upstairs(2, -2), (2, -2), 0.0)
            .named("drop")
            .one_way(),
    ];
    assert_eq!(grid.links(), links);

    let mut costs = TileCosts::default();
    costs.set((0, 0), 5.0).unwrap();
    costs.set_impassable((1, 0));
    let threat = ThreatSpec::new(upstairs(0, 0), 3.0, 8.0)
        .with_falloff(Falloff::Quadratic)
        .with_line_of_sight();
    let guarded = ScenarioSpec::new("guarded")
        .with_weight(0.5)
        .with_threat(threat)
        .with_tile_costs(costs)
        .with_link_cost("stairs", 1.5);
    assert_eq!(
        level.scenarios(),
        [
            guarded,
            ScenarioSpec::new("sealed")
                .with_weight(0.0)
                .with_link_cost("drop", IMPASSABLE)
        ]
    );
}

#[test]
fn moving_ai_files_give_their_published_length() {
    let level = Level::load(fixture("yard.map")).unwrap();
    let query = BenchmarkQuery::load_all(fixture("yard.scen")).unwrap()[0];
    let request = RouteRequest::new(
        query.start,
        query.goal,
        Profile::default().criterion(level.beliefs()).unwrap(),
    );
    assert_close(
        Planner::new(level.grid(), level.scenarios())
            .unwrap()
            .plan(request)
            .unwrap()
            .value(),
        query.length,
    );
}

#[test]
fn levels_and_profiles_survive_being_written_and_read() {
    for_seeds(2 * KINDS, |seed, random| {
        let world = World::random(1..20, 3, random);
        let level = Level::new(world.grid.clone(), world.scenarios.clone()).unwrap();
        assert_eq!(
            Level::from_ron("written", level.to_ron().unwrap()).unwrap(),
            level
        );

        let attitude = random::attitude(seed, 3, random);
        let profile = Profile::new(attitude.capacity, attitude.disutility)
            .unwrap()
            .with_mobility(world.mobility());
        assert_eq!(
            Profile::from_ron("written", profile.to_ron().unwrap()).unwrap(),
            profile
        );
    });
    for name in ["tower.level.ron", "yard.level.ron", "yard.map"] {
        let level = Level::load(fixture(name)).unwrap();
        assert_eq!(
            Level::from_ron("written", level.to_ron().unwrap()).unwrap(),
            level
        );
    }
    let mut grid = Grid::filled(Shape::new(2, 1), Terrain::new('m', 0.1).unwrap()).unwrap();
    let level = Level::new(grid.clone(), Vec::new()).unwrap();
    assert_eq!(
        Level::from_ron("written", level.to_ron().unwrap()).unwrap(),
        level
    );
    grid.set_terrain((1, 0), Terrain::new('m', 2.0).unwrap())
        .unwrap();
    assert!(
        Level::new(grid, Vec::new())
            .unwrap()
            .to_ron()
            .unwrap_err()
            .cause()
            .contains("(1, 0) the letter 'm'")
    );
}
