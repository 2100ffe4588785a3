//! The planner against slow oracles, on random worlds of every kind.

use bevy_choquet::decision::{CapacitySpec, Disutility};
use bevy_choquet::grid::*;
use bevy_choquet::search::{Algorithm, Options, Probabilities, Work};

use crate::any_graph::algorithms;
use crate::oracle::{Attitude, assert_close};
use crate::random::{self, KINDS, for_seeds};
use crate::reference_grid::{World, distance};

pub fn exact() -> Options {
    Options::default().with_tolerance(0.0)
}

#[test]
fn small_worlds_agree_with_brute_force_under_any_budget() {
    let solved = std::cell::Cell::new(0);
    for_seeds(16 * KINDS, |seed, random| {
        let world = World::random(3..10, random.usize(1..5), random);
        let attitude = random::attitude(seed, world.scenarios.len(), random);
        let [Some(start), Some(goal), Some(other)] = [(); 3].map(|()| world.standing_tile(random))
        else {
            return;
        };
        let goals = &[goal, other][..if seed % 5 == 0 { 2 } else { 1 }];
        let (planner, request) = (
            world.planner(),
            RouteRequest::to_any(start, goals.to_vec(), attitude.criterion()),
        );
        let Some(optimum) = world.optimum(&attitude, start, goals) else {
            return assert_eq!(planner.plan(request).unwrap_err(), RouteError::Unreachable);
        };
        solved.update(|count| count + 1);
        for algorithm in [
            Algorithm::Adaptive,
            Algorithm::Multiobjective(Probabilities::MaxEntropy),
        ] {
            let route = planner
                .plan(
                    request
                        .clone()
                        .with_options(exact().with_algorithm(algorithm)),
                )
                .unwrap();
            world.assert_sound(&route, &attitude, optimum);
            assert!(
                route.tiles()[0] == start && goals.contains(&route.end()) && route.gap() == 0.0
            );
            assert_close(route.value(), optimum);
        }
        for algorithm in algorithms() {
            let options = exact()
                .with_algorithm(algorithm)
                .with_work_limit(Work(random.u64(0..30_000)));
            match planner.plan(request.clone().with_options(options)) {
                Ok(route) => world.assert_sound(&route, &attitude, optimum),
                Err(error) => assert_eq!(error, RouteError::OutOfBudget),
            }
        }
    });
    assert!(solved.get() > 350);
}

/// These span several chunks, and are large enough for landmarks and for splitting to matter.
#[test]
fn larger_worlds_agree_with_the_pareto_front() {
    for_seeds(2 * KINDS, |seed, random| {
        let world = World::random(17..26, 2, random);
        let attitude = random::attitude(seed, 2, random);
        let [Some(start), Some(goal)] = [(); 2].map(|()| world.standing_tile(random)) else {
            return;
        };
        let Some(optimum) = world.optimum(&attitude, start, &[goal]) else {
            return;
        };
        for tolerance in [0.0, 0.002, 0.01] {
            let request = RouteRequest::new(start, goal, attitude.criterion())
                .with_options(exact().with_tolerance(tolerance));
            let route = world.planner().plan(request).unwrap();
            world.assert_sound(&route, &attitude, optimum);
            assert!(route.gap() <= tolerance);
        }
    });
}

#[test]
fn a_neutral_agent_agrees_with_dijkstra_on_costs_below_and_above_one() {
    for_seeds(60, |_, random| {
        let (world, attitude) = (World::random(20..70, 3, random), Attitude::neutral(3));
        let (planner, arcs) = (world.planner(), world.arcs());
        for _ in 0..4 {
            let [Some(start), Some(goal)] = [(); 2].map(|()| world.standing_tile(random)) else {
                return;
            };
            let steps = |&node: &usize| {
                arcs[node]
                    .iter()
                    .map(|(head, costs)| (*head, (costs.iter().sum::<f64>() / 3.0 * 1e9) as u64))
            };
            let shortest = pathfinding::prelude::dijkstra(&world.index(start), steps, |&node| {
                node == world.index(goal)
            });
            let route = planner.plan(RouteRequest::new(start, goal, attitude.criterion()));
            assert_eq!(route.is_ok(), shortest.is_some());
            if let Some((route, (_, length))) = route.ok().zip(shortest) {
                assert_close(route.value(), length as f64 / 1e9);
                assert!(route.gap() == 0.0 && route.effort().scalar_searches <= 1);
            }
        }
    });
}

#[test]
fn a_partial_route_is_the_best_one_to_the_nearest_reachable_tile() {
    let partial = std::cell::Cell::new(0);
    for_seeds(6 * KINDS, |seed, random| {
        let world = World::random(4..9, 2, random);
        let (attitude, shape) = (random::attitude(seed, 2, random), world.grid.shape());
        let Some(start) = world.standing_tile(random) else {
            return;
        };
        let Some(goal) = shape
            .tiles()
            .find(|&tile| !world.can_stand(tile) && tile.floor == start.floor)
        else {
            return;
        };
        let request = RouteRequest::new(start, goal, attitude.criterion()).with_options(exact());
        assert_eq!(
            world.planner().plan(request.clone()).unwrap_err(),
            RouteError::GoalBlocked(goal)
        );

        let arcs = world.arcs();
        let reached: Vec<usize> = pathfinding::prelude::bfs_reach(world.index(start), |&node| {
            arcs[node].iter().map(|arc| arc.0)
        })
        .collect();
        let reachable = || {
            shape
                .tiles()
                .filter(|&tile| tile.floor == goal.floor && reached.contains(&world.index(tile)))
        };
        let away = |tile| distance(shape.topology(), tile, goal);
        let least = reachable().map(away).fold(f64::MAX, f64::min);
        let nearest: Vec<Tile> = reachable()
            .filter(|&tile| away(tile) < least + 1e-9)
            .collect();
        let route = world.planner().plan(request.allowing_partial()).unwrap();
        assert!(route.is_partial() && nearest.contains(&route.end()));
        assert_close(
            route.value(),
            world.optimum(&attitude, start, &nearest).unwrap(),
        );
        partial.update(|count| count + 1);
    });
    assert!(partial.get() > 100);
}

#[test]
fn smoothing_keeps_steps_legal_stays_out_of_walls_and_never_worsens_the_value() {
    let (before, after) = (std::cell::Cell::new(0), std::cell::Cell::new(0));
    for_seeds(4 * KINDS, |seed, random| {
        let world = World::random(12..40, 3, random);
        let attitude = random::attitude(seed % 16, 3, random);
        let [Some(start), Some(goal)] = [(); 2].map(|()| world.standing_tile(random)) else {
            return;
        };
        let request = RouteRequest::new(start, goal, attitude.criterion());
        let Ok(plain) = world.planner().plan(request.clone()) else {
            return;
        };
        let smooth = world.planner().plan(request.smoothed()).unwrap();
        world.assert_sound(&smooth, &attitude, plain.value());
        assert!(smooth.value() <= plain.value() && smooth.end() == goal);

        let (topology, placement) = (world.grid.shape().topology(), Placement::default());
        let corners: Vec<Tile> = smooth.waypoints().collect();
        let is_one_step = |pair: &&[Tile]| smooth.tiles().windows(2).any(|step| step == *pair);
        for pair in corners.windows(2).filter(|pair| !is_one_step(pair)) {
            let [from, to] = [pair[0], pair[1]].map(|tile| placement.centre(topology, tile));
            for share in (0..=1000_u16).map(|sample| f32::from(sample) / 1000.0) {
                let point = [0, 1, 2].map(|axis| from[axis] + (to[axis] - from[axis]) * share);
                assert!(
                    world.can_stand(
                        placement
                            .tile_at(topology, point)
                            .unwrap()
                            .on_floor(pair[0].floor)
                    )
                );
            }
        }
        before.update(|count| count + plain.tiles().len());
        after.update(|count| count + corners.len());
    });
    assert!(after.get() * 4 < before.get() * 3);
}

#[test]
fn the_published_ranking_spends_its_budget_on_a_grid_and_says_so() {
    let threat =
        |y| ScenarioSpec::new(format!("{y}")).with_threat(ThreatSpec::new((20, y), 19.0, 9.0));
    let planner = Planner::new(&Grid::new(40, 30).unwrap(), &[threat(3), threat(23)]).unwrap();
    let attitude = Attitude::new(&[1.0, 1.0], CapacitySpec::WorstCase, Disutility::Linear);
    let request = RouteRequest::new((0, 20), (39, 20), attitude.criterion());
    let optimum = planner
        .plan(request.clone().with_options(exact()))
        .unwrap()
        .value();
    let ranking = exact().with_algorithm(Algorithm::Ranking(Probabilities::MaxEntropy));
    let bounded = ranking
        .with_memory_limit(1 << 20)
        .with_work_limit(Work::UNLIMITED);
    let route = planner.plan(request.with_options(bounded)).unwrap();
    assert!(
        route.lower_bound() < optimum && optimum <= route.value(),
        "{route:?}"
    );
    assert!((1_000..20_000).contains(&route.effort().labels));
}

#[test]
fn sixty_four_scenarios_are_planned_for() {
    for_seeds(4, |_, random| {
        let world = World::random(20..24, 64, random);
        let attitude = Attitude::new(&[1.0; 64], CapacitySpec::Tail(0.25), Disutility::Linear);
        let [start, goal] = [(); 2].map(|()| world.standing_tile(random).unwrap());
        let request = RouteRequest::new(start, goal, attitude.criterion()).allowing_partial();
        let route = world.planner().plan(request).unwrap();
        world.assert_sound(&route, &attitude, route.value());
        assert!(route.gap() <= 0.01);
    });
}
