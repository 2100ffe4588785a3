use bevy_choquet::decision::{CapacitySpec, Disutility};
use bevy_choquet::grid::*;
use bevy_choquet::search::{Options, Work};
use fastrand::Rng;

use super::reference::Reference;
use crate::oracle::{Attitude, assert_close};
use crate::reference_grid::{World, any_tile};

const START: Tile = Tile::new(0, 0);
const GOAL: Tile = Tile::new(10, 0);

/// A wall at column 5 with doors in rows 0, 4 and 8. Each scenario shuts some of them.
fn doors(shut: &[&[i32]]) -> World {
    let shape = Shape::new(11, 9).with_topology(Topology::FourWay);
    let mut grid = Grid::filled(shape, Terrain::GROUND).unwrap();
    for y in [1, 2, 3, 5, 6, 7] {
        grid.set_terrain((5, y), Terrain::WALL).unwrap();
    }
    let scenario = |(number, rows): (u8, &&[i32])| {
        let mut scenario = ScenarioSpec::new(number.to_string());
        rows.iter()
            .for_each(|&y| scenario.tile_costs.set_impassable((5, y)));
        scenario
    };
    World::plain(grid, (1..).zip(shut).map(scenario).collect())
}

fn through(world: &World, attitude: &Attitude, range: f64) -> Plan {
    let sight = Sight::new(range).unwrap();
    let request = RouteRequest::new(START, GOAL, attitude.criterion());
    let plan = world.planner().plan_with_sight(request, sight).unwrap();
    Reference::new(world, sight, &[GOAL]).assert_walks(&plan, START);
    plan
}

fn averse(count: usize) -> [Attitude; 3] {
    let weights = vec![1.0; count];
    [
        Attitude::new(
            &weights,
            CapacitySpec::Cautious(2.0),
            Disutility::Power(2.0),
        ),
        Attitude::new(&weights, CapacitySpec::WorstCase, Disutility::Linear),
        Attitude::new(
            &weights,
            CapacitySpec::Tail(0.3),
            Disutility::Exponential(0.1),
        ),
    ]
}

#[test]
fn the_agent_walks_up_looks_and_chooses() {
    for attitude in averse(2) {
        let plan = through(&doors(&[&[], &[0]]), &attitude, 2.0);
        assert_eq!(plan.costs(), [10.0, 18.0]);
        assert_eq!(plan.stretches()[0].end(), Tile::new(3, 0));
    }
}

#[test]
fn a_scenario_with_no_way_does_not_spoil_the_other_branches() {
    for attitude in averse(3) {
        let plan = through(&doors(&[&[], &[0], &[0, 4, 8]]), &attitude, 2.0);
        assert_eq!(plan.costs()[..2], [10.0, 18.0]);
        assert_close(plan.costs()[2], IMPASSABLE);
        assert_eq!(plan.gap(), 0.0);
    }
}

#[test]
fn a_branch_that_the_worst_case_ignores_is_still_short() {
    let world = doors(&[&[], &[], &[0, 4]]);
    let attitude = Attitude::new(&[1.0; 3], CapacitySpec::WorstCase, Disutility::Linear);
    assert_eq!(through(&world, &attitude, 5.0).costs(), [10.0, 10.0, 26.0]);

    let mut world = doors(&[&[], &[], &[0, 4], &[], &[]]);
    world.scenarios[3].threats = vec![ThreatSpec::new((0, 3), 0.5, 0.0)];
    world.scenarios[4].threats = world.scenarios[3].threats.clone();
    let attitude = Attitude::new(&[1.0; 5], CapacitySpec::WorstCase, Disutility::Linear);
    let plan = through(&world, &attitude, 3.0);
    assert_eq!(plan.value(), 26.0);
    assert_eq!(plan.costs()[3..], [10.0, 10.0]);
}

#[test]
fn sight_ends_a_gamble_that_a_fixed_path_must_take() {
    let world = doors(&[&[0, 4], &[4, 8], &[0, 8]]);
    let attitude = Attitude::neutral(3);
    assert!(through(&world, &attitude, 0.0).value() > IMPASSABLE / 4.0);
    assert_eq!(through(&world, &attitude, 1.0).costs(), [26.0, 10.0, 18.0]);
}

#[test]
fn a_scenario_that_does_not_count_goes_with_its_like() {
    let weights = [1.0, 1.0, 0.0, 0.0];
    let attitude = Attitude::new(&weights, CapacitySpec::Expected, Disutility::Linear);
    let plan = through(&doors(&[&[], &[0], &[8], &[0, 8]]), &attitude, 2.0);
    assert_eq!(plan.stretches().len(), 3);
    assert_eq!(plan.costs(), [10.0, 18.0, 10.0, 18.0]);
    assert!(plan.walk(4).is_empty());
}

#[test]
fn a_link_that_is_down_is_seen_from_either_end() {
    let mut world = doors(&[&[], &[]]);
    world.grid.set_terrain((5, 0), Terrain::WALL).unwrap();
    let bridge = Link::new((6, 0), (4, 0), 2.0).named("bridge");
    world.grid.add_link(bridge).unwrap();
    let costs = &mut world.scenarios[1].link_costs;
    costs.insert("bridge".into(), IMPASSABLE);
    let plan = through(&world, &Attitude::neutral(2), 0.0);
    assert_eq!(plan.costs(), [10.0, 18.0]);
    assert_eq!(plan.stretches()[0].end(), Tile::new(4, 0));
}

#[test]
fn a_partial_plan_branches_on_its_way_to_the_nearest_tile() {
    let mut world = doors(&[&[], &[0]]);
    world.grid.set_terrain(GOAL, Terrain::WALL).unwrap();
    let request = RouteRequest::new(START, GOAL, Attitude::neutral(2).criterion());
    let (planner, sight) = (world.planner(), Sight::new(2.0).unwrap());
    let refused = planner.plan_with_sight(request.clone(), sight);
    assert_eq!(refused, Err(RouteError::GoalBlocked(GOAL)));
    let plan = planner.plan_with_sight(request.allowing_partial(), sight);
    let plan = plan.unwrap();
    assert!(plan.is_partial());
    assert_eq!(plan.costs(), [9.0, 17.0]);
}

#[test]
fn scenarios_that_look_alike_cost_no_more_work_than_the_fixed_path() {
    let threat = |radius, peak| ThreatSpec::new((20, 20), radius, peak);
    let scenarios = [
        ScenarioSpec::new("1").with_threat(threat(6.0, 9.0)),
        ScenarioSpec::new("2").with_threat(threat(14.0, 2.0)),
    ];
    let planner = Planner::new(&Grid::new(40, 40).unwrap(), &scenarios).unwrap();
    for attitude in averse(2) {
        let request = RouteRequest::new((0, 20), (39, 20), attitude.criterion());
        let route = planner.plan(request.clone()).unwrap();
        let plan = planner.plan_with_sight(request, Sight::new(9.0).unwrap());
        let plan = plan.unwrap();
        assert_eq!(plan.stretches()[0].tiles(), route.tiles());
        assert_eq!(plan.lower_bound(), route.lower_bound());
        assert!(plan.effort().work.0 < route.effort().work.0 + 100);
    }
}

#[test]
fn sixty_four_scenarios_gain_from_sight_within_small_limits() {
    let grid = Grid::new(48, 48).unwrap();
    let mut random = Rng::with_seed(3);
    let middle = Shape::new(32, 20).with_origin(8, 14);
    let pool = [(); 6].map(|()| ThreatSpec::new(any_tile(&middle, &mut random), 7.0, 6.0));
    let scenario = |bits: usize| {
        let mut scenario = ScenarioSpec::new((bits + 1).to_string());
        let present = (0..6).filter(|bit| bits >> bit & 1 == 1);
        scenario.threats = present.map(|bit| pool[bit]).collect();
        scenario
    };
    let world = World::plain(grid, (0..64).map(scenario).collect());
    let beliefs = ScenarioSpec::beliefs(&world.scenarios).unwrap();
    let capacity = CapacitySpec::Cautious(2.0).build(&beliefs).unwrap();
    let criterion = bevy_choquet::decision::Criterion::new(capacity, Disutility::Linear).unwrap();
    let options = Options::default()
        .with_work_limit(Work(4_000_000))
        .with_memory_limit(4 << 20);
    let request = RouteRequest::new((0, 24), (47, 24), criterion).with_options(options);
    let (planner, sight) = (world.planner(), Sight::new(8.5).unwrap());
    let plan = planner.plan_with_sight(request.clone(), sight).unwrap();
    assert!(plan.value() < 0.99 * planner.plan(request).unwrap().value());
    assert!(plan.gap() < 0.1);
    assert!(plan.effort().work.0 < 4_020_000);
    Reference::new(&world, sight, &[Tile::new(47, 24)]).assert_walks(&plan, Tile::new(0, 24));
}
