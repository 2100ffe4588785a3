//! A planner that follows edits must answer as a new one does.

use bevy_choquet::grid::*;
use bevy_choquet::search::{Progress, Work};
use fastrand::Rng;

use crate::oracle::{Attitude, CLOSE, assert_close};
use crate::random::{self, KINDS, for_seeds};
use crate::reference_grid::{World, any_terrain, any_threat, any_tile};

pub fn edit(world: &mut World, random: &mut Rng) {
    let (shape, count) = (*world.grid.shape(), world.scenarios.len());
    let scenario = &mut world.scenarios[random.usize(..count)];
    match random.u8(..8) {
        0 | 1 => (0..6).for_each(|_| {
            world
                .grid
                .set_terrain(any_tile(&shape, random), any_terrain(random))
                .unwrap()
        }),
        2 => scenario.threats.push(any_threat(&shape, random)),
        3 => drop(scenario.threats.pop()),
        4 => scenario
            .threats
            .iter_mut()
            .take(1)
            .for_each(|threat| threat.at = shape_step(&shape, threat.at, random)),
        5 => scenario
            .tile_costs
            .set(any_tile(&shape, random), random.u8(0..3) as f64 * 9.0)
            .unwrap(),
        6 => world
            .grid
            .add_link(Link::new(
                any_tile(&shape, random),
                any_tile(&shape, random),
                2.0,
            ))
            .unwrap(),
        _ => world.grid.retain_links(|_| random.bool()),
    }
}

fn shape_step(shape: &Shape, tile: Tile, random: &mut Rng) -> Tile {
    Some(tile.offset(random.i32(-1..=1), random.i32(-1..=1)))
        .filter(|&next| shape.contains(next))
        .unwrap_or(tile)
}

pub fn summary(
    outcome: Result<Route, RouteError>,
) -> Result<(Vec<Tile>, Vec<f64>, f64), RouteError> {
    outcome.map(|route| {
        (
            route.tiles().to_vec(),
            route.costs().to_vec(),
            route.lower_bound(),
        )
    })
}

#[test]
fn an_edited_grid_answers_as_a_freshly_built_one_whatever_ran_before() {
    for_seeds(KINDS, |seed, random| {
        let mut world = World::random(18..40, 3, random);
        let (attitude, mut planner) = (random::attitude(seed, 3, random), world.planner());
        for _ in 0..6 {
            edit(&mut world, random);
            planner.update(&world.grid, &world.scenarios).unwrap();
            let fresh = world.planner();
            for (tile, index) in world
                .grid
                .shape()
                .tiles()
                .flat_map(|tile| (0..3).map(move |index| (tile, index)))
            {
                assert_eq!(
                    planner.added_cost(tile, index),
                    fresh.added_cost(tile, index)
                );
            }
            let [start, goal] = [(); 2].map(|()| any_tile(world.grid.shape(), random));
            let request = RouteRequest::new(start, goal, attitude.criterion());
            // A search dropped half-way leaves its buffers dirty.
            planner
                .start(RouteRequest::new(goal, start, attitude.criterion()))
                .step(Work(2_000));
            assert_eq!(
                summary(planner.plan(request.clone())),
                summary(fresh.plan(request))
            );
        }
    });
}

#[test]
fn a_warm_start_keeps_the_bound_true_through_any_edit() {
    let unsearched = std::cell::Cell::new(0);
    for_seeds(3 * KINDS, |seed, random| {
        let mut world = World::random(18..50, 2, random);
        let (attitude, mut planner) = (random::attitude(seed % 16, 2, random), world.planner());
        let [Some(start), Some(goal)] = [(); 2].map(|()| world.standing_tile(random)) else {
            return;
        };
        let request = RouteRequest::new(start, goal, attitude.criterion());
        let mut earlier = planner.plan(request.clone());
        while let Ok(route) = &earlier
            && random.u8(..8) > 0
        {
            edit(&mut world, random);
            planner.update(&world.grid, &world.scenarios).unwrap();
            let (warm, cold) = (
                planner.plan(request.clone().with_warm_start(route)),
                world.planner().plan(request.clone()),
            );
            assert_eq!(warm.as_ref().err(), cold.as_ref().err());
            if let (Ok(warm), Ok(cold)) = (&warm, &cold) {
                world.assert_sound(warm, &attitude, cold.value());
                assert!(warm.gap() <= 0.01 && cold.lower_bound() <= warm.value() * (1.0 + CLOSE));
                unsearched.update(|count| count + u32::from(warm.effort().scalar_searches == 0));
            }
            earlier = warm;
        }
    });
    assert!(
        unsearched.get() > 20,
        "an edit far from a route should cost no search"
    );
}

#[test]
fn a_paused_search_keeps_the_world_that_it_started_in() {
    let mut grid = Grid::new(60, 60).unwrap();
    let scenarios = [ScenarioSpec::new("1").with_threat(ThreatSpec::new((30, 30), 20.0, 5.0))];
    let mut planner = Planner::new(&grid, &scenarios).unwrap();
    let request = RouteRequest::new((0, 30), (59, 30), Attitude::neutral(1).criterion());
    let expected = summary(planner.plan(request.clone()));
    let mut search = planner.start(request.clone());
    assert_eq!(search.step(Work(1_000)), Progress::Running);
    (0..60).for_each(|y| grid.set_terrain((20, y), Terrain::WALL).unwrap());
    planner.update(&grid, &scenarios).unwrap();
    assert_eq!(summary(search.run()), expected);
    assert_eq!(planner.plan(request).unwrap_err(), RouteError::Unreachable);
}

#[test]
fn cost_layers_match_the_model_on_every_tile() {
    for_seeds(40, |_, random| {
        let world = World::random(5..50, 5, random);
        let planner = world.planner();
        for (index, scenario) in world.scenarios.iter().enumerate() {
            world.grid.shape().tiles().for_each(|tile| {
                assert_close(planner.added_cost(tile, index), world.added(scenario, tile))
            });
        }
    });
}
