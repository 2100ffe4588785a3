//! Requests that share work.

use bevy_choquet::decision::{CapacitySpec, Disutility};
use bevy_choquet::grid::*;
use bevy_choquet::search::{Options, Work};

use crate::oracle::{Attitude, CLOSE};
use crate::random::{self, KINDS, for_seeds};
use crate::reference_grid::{World, any_tile};

fn block(corner: Tile, side: i32) -> impl Iterator<Item = Tile> {
    (0..side * side).map(move |index| corner.offset(index % side, index / side))
}

#[test]
fn each_shared_route_is_sound_and_each_failure_is_the_one_it_gets_alone() {
    for_seeds(2 * KINDS, |seed, random| {
        let world = World::random(30..44, 3, random);
        let (attitude, planner, shape) = (
            random::attitude(seed, 3, random),
            world.planner(),
            world.grid.shape(),
        );
        let Some(goal) = world.standing_tile(random) else {
            return;
        };
        let stragglers = [(); 40].map(|()| any_tile(shape, random));
        let starts = block(shape.origin().offset(-1, 0), 7)
            .chain(stragglers)
            .chain([goal, goal]);
        let mut requests: Vec<_> = starts
            .map(|start| RouteRequest::new(start, goal, attitude.criterion()))
            .collect();
        requests.push(RouteRequest::new(goal, stragglers[0], attitude.criterion()));
        for (index, (request, shared)) in requests
            .clone()
            .into_iter()
            .zip(planner.plan_all(requests))
            .enumerate()
        {
            let alone =
                planner.plan(request.with_options(Options::default().with_tolerance(0.002)));
            assert_eq!(shared.as_ref().err(), alone.as_ref().err());
            let Some((shared, alone)) = shared.ok().zip(alone.ok()) else {
                continue;
            };
            assert!(shared.gap() <= 0.01 && shared.lower_bound() <= alone.value() * (1.0 + CLOSE));
            assert_eq!(
                (shared.tiles()[0], shared.end()),
                (alone.tiles()[0], alone.end())
            );
            if index % 16 == 0 {
                world.assert_sound(&shared, &attitude, alone.value());
            }
        }
    });
}

/// The work of a batch over that of its requests alone.
fn share_of_work(threats: [(i32, i32); 2], starts: impl Iterator<Item = Tile>) -> f64 {
    let threat = |name, at| ScenarioSpec::new(name).with_threat(ThreatSpec::new(at, 40.0, 3.0));
    let planner = Planner::new(
        &Grid::new(200, 60).unwrap(),
        &[threat("1", threats[0]), threat("2", threats[1])],
    )
    .unwrap();
    let criterion =
        Attitude::new(&[1.0, 3.0], CapacitySpec::Tail(0.5), Disutility::Linear).criterion();
    let requests: Vec<_> = starts
        .map(|start| RouteRequest::new(start, (199, 30), criterion.clone()))
        .collect();
    let work = |request: &RouteRequest| planner.plan(request.clone()).unwrap().effort().work.0;
    let alone: u64 = requests.iter().map(work).sum();
    let mut together = planner.start_all(requests);
    together.step(Work::UNLIMITED);
    together.spent().0 as f64 / alone as f64
}

#[test]
fn a_squad_takes_a_fraction_of_the_work_of_its_members_alone() {
    let share = share_of_work([(90, 10), (100, 45)], block(Tile::new(0, 25), 8));
    assert!(share < 0.25, "{share}");
}

#[test]
fn scattered_agents_share_their_rounds() {
    // Between two banks, the right weights are all that an agent needs.
    let share = share_of_work(
        [(150, 0), (150, 59)],
        block(Tile::new(0, 0), 8).map(|at| Tile::new(9 * at.x, 8 * at.y)),
    );
    assert!(share < 0.6, "{share}");
}
