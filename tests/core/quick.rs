//! The quick mode and the coarse graph.

use bevy_choquet::decision::{CapacitySpec, Disutility};
use bevy_choquet::grid::*;
use bevy_choquet::search::{Options, Progress, Work};
use fastrand::Rng;

use crate::grid_edits::{edit, summary};
use crate::oracle::{Attitude, CLOSE};
use crate::random::{self, KINDS, for_seeds};
use crate::reference_grid::{World, any_tile};

fn quick(request: &RouteRequest) -> RouteRequest {
    request.clone().with_options(Options::default().quick())
}

/// So many walls that blocks fall into several pieces, and much is out of reach.
fn clutter(world: &mut World, random: &mut Rng) {
    for tile in world.grid.shape().tiles() {
        if random.u32(..4 * world.size.pow(3)) == 0 {
            world.grid.set_terrain(tile, Terrain::WALL).unwrap();
        }
    }
}

#[test]
fn a_quick_route_is_sound_and_exists_exactly_when_brute_force_finds_one() {
    let outcomes = std::cell::Cell::new([0, 0]);
    for_seeds(12 * KINDS, |seed, random| {
        let mut world = World::random(3..20, 2, random);
        if seed % 3 > 0 {
            clutter(&mut world, random);
        }
        let attitude = random::attitude(seed, 2, random);
        let [Some(start), Some(goal), Some(other)] = [(); 3].map(|()| world.standing_tile(random))
        else {
            return;
        };
        let goals = &[goal, other][..if seed % 5 == 0 { 2 } else { 1 }];
        let request = RouteRequest::to_any(start, goals.to_vec(), attitude.criterion());
        let outcome = world.planner().plan(quick(&request));
        let mut counts = outcomes.get();
        counts[usize::from(outcome.is_ok())] += 1;
        outcomes.set(counts);
        match world.optimum(&attitude, start, goals) {
            None => assert_eq!(outcome.unwrap_err(), RouteError::Unreachable),
            Some(optimum) => {
                let route = outcome.unwrap();
                world.assert_sound(&route, &attitude, optimum);
                assert!(route.tiles()[0] == start && goals.contains(&route.end()));
            }
        }
    });
    assert!(outcomes.get().iter().all(|&count| count > 30));
}

#[test]
fn quick_routes_are_nearly_the_best_and_refine_to_the_tolerance() {
    let regrets = std::cell::RefCell::new(Vec::new());
    for_seeds(3 * KINDS, |seed, random| {
        let world = World::random(40..70, 4, random);
        let (attitude, planner) = (random::attitude(seed, 4, random), world.planner());
        let [start, goal] = [(); 2].map(|()| any_tile(world.grid.shape(), random));
        let request = RouteRequest::new(start, goal, attitude.criterion());
        let Ok(first) = planner.plan(quick(&request)) else {
            return;
        };
        let refined = planner.plan(request.with_warm_start(&first)).unwrap();
        world.assert_sound(&first, &attitude, refined.value());
        assert!(refined.gap() <= 0.01 && refined.value() <= first.value());
        let regret = first.value() / refined.lower_bound() - 1.0;
        regrets.borrow_mut().push(regret);
    });
    let regrets = regrets.into_inner();
    let near = regrets.iter().filter(|&&regret| regret < 0.05).count();
    assert!(
        regrets.len() > 50 && near * 10 >= regrets.len() * 9,
        "{regrets:?}"
    );
}

#[test]
fn a_repaired_coarse_graph_answers_as_a_new_one_in_steps_of_any_size() {
    for_seeds(KINDS, |seed, random| {
        let mut world = World::random(18..50, 3, random);
        let (attitude, mut planner) = (random::attitude(seed, 3, random), world.planner());
        for _ in 0..6 {
            edit(&mut world, random);
            planner.update(&world.grid, &world.scenarios).unwrap();
            let [start, goal] = [(); 2].map(|()| any_tile(world.grid.shape(), random));
            let request = quick(&RouteRequest::new(start, goal, attitude.criterion()));
            let mut search = planner.start(request.clone());
            while search.step(Work(random.u64(1..3_000))) == Progress::Running {}
            assert_eq!(
                summary(search.run()),
                summary(world.planner().plan(request))
            );
        }
    });
}

#[test]
fn a_quick_crowd_gets_sound_routes_and_a_neutral_one_those_that_each_gets_alone() {
    for_seeds(KINDS, |seed, random| {
        let world = World::random(30..60, 3, random);
        let is_neutral = seed % 3 == 0;
        let attitude = if is_neutral {
            Attitude::neutral(3)
        } else {
            random::attitude(seed, 3, random)
        };
        let Some(goal) = world.standing_tile(random) else {
            return;
        };
        let starts = [(); 40].map(|()| any_tile(world.grid.shape(), random));
        let requests: Vec<_> = starts
            .into_iter()
            .chain([goal])
            .map(|start| RouteRequest::new(start, goal, attitude.criterion()))
            .collect();
        let planner = world.planner();
        let shared = planner.plan_all(requests.iter().map(quick));
        for (index, (request, shared)) in requests.iter().zip(shared).enumerate() {
            let alone = planner.plan(quick(request));
            assert_eq!(shared.as_ref().err(), alone.as_ref().err());
            if let Ok(shared) = shared.as_ref().map_err(drop)
                && index % 10 == 0
            {
                let best = planner.plan(request.clone()).unwrap();
                world.assert_sound(shared, &attitude, best.value());
                assert_eq!([shared.tiles()[0], shared.end()], [best.tiles()[0], goal]);
            }
            if is_neutral {
                assert_eq!(summary(shared), summary(alone));
            }
        }
    });
}

#[test]
fn a_quick_route_goes_round_a_door_that_the_blocks_underrate() {
    let mut grid = Grid::new(64, 64).unwrap();
    for y in (0..64).filter(|y| ![5, 50].contains(y)) {
        grid.set_terrain((30, y), Terrain::WALL).unwrap();
    }
    let mut locked = ScenarioSpec::new("1");
    locked.tile_costs.set((30, 5), 150.0).unwrap();
    let planner = Planner::new(&grid, &[locked, ScenarioSpec::new("2")]).unwrap();
    let wary = Attitude::new(&[1.0, 1.0], CapacitySpec::WorstCase, Disutility::Linear);
    let request = RouteRequest::new((2, 5), (60, 5), wary.criterion());
    let route = planner.plan(quick(&request)).unwrap();
    assert!(route.tiles().contains(&Tile::new(30, 50)));
    assert!(route.value() <= planner.plan(request).unwrap().value() * (1.0 + CLOSE));
}
