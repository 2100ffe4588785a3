use std::cell::Cell;
use std::ops::Range;

use bevy_choquet::decision::Disutility;
use bevy_choquet::grid::*;
use bevy_choquet::search::{Options, Progress, Work};
use fastrand::Rng;

use super::reference::Reference;
use crate::oracle::{Attitude, CLOSE};
use crate::random::{KINDS, attitude, for_seeds};
use crate::reference_grid::{World, any_threat, any_tile};

struct Case {
    world: World,
    attitude: Attitude,
    sight: Sight,
    start: Tile,
    goals: Vec<Tile>,
}

impl Case {
    /// `None` if no goal can be reached.
    fn random(seed: u64, sides: Range<u32>, count: usize, random: &mut Rng) -> Option<Self> {
        let range = random.u32(..2 + sides.start / 3);
        let mut world = World::random(sides, count, random);
        // Threats that several scenarios share make forks with more than one set.
        if random.bool() {
            let pool = [(); 3].map(|()| any_threat(world.grid.shape(), random));
            for scenario in &mut world.scenarios {
                scenario.threats = pool.into_iter().filter(|_| random.bool()).collect();
                scenario.tile_costs = TileCosts::default();
            }
        }
        let sight = Sight::new(f64::from(range) + 0.5).unwrap();
        let start = world.standing_tile(random)?;
        let far_goal = |_| {
            let tiles = (0..4).filter_map(|_| world.standing_tile(random));
            tiles.max_by_key(|tile| tile.x.abs_diff(start.x) + tile.y.abs_diff(start.y))
        };
        let case = Self {
            goals: (0..1 + seed % 3 / 2).map(far_goal).collect::<Option<_>>()?,
            attitude: attitude(seed, count, random),
            sight: [sight, sight.through_walls()][random.usize(..2)],
            start,
            world,
        };
        let route = case.world.planner().plan(case.request(Options::default()));
        route.is_ok().then_some(case)
    }

    fn request(&self, options: Options) -> RouteRequest {
        RouteRequest::to_any(self.start, self.goals.clone(), self.attitude.criterion())
            .with_options(options)
    }

    fn plan(&self, request: RouteRequest) -> Result<Plan, RouteError> {
        self.world.planner().plan_with_sight(request, self.sight)
    }

    fn reference(&self) -> Reference<'_> {
        Reference::new(&self.world, self.sight, &self.goals)
    }
}

#[track_caller]
fn assert_at_most(low: f64, high: f64) {
    assert!(low <= high * (1.0 + CLOSE) + 1e-12, "{low} is above {high}");
}

#[test]
fn plans_on_tiny_maps_meet_their_tolerance_against_brute_force() {
    let forked = Cell::new(0);
    for_seeds(12 * KINDS, |seed, random| {
        let Some(case) = Case::random(seed, 4..8, random.usize(2..5), random) else {
            return;
        };
        let reference = case.reference();
        let optimum = reference.optimum(&case.attitude, case.start).unwrap();
        for tolerance in [0.0, 0.01, 0.2] {
            let options = Options::default().with_tolerance(tolerance);
            let plan = case.plan(case.request(options)).unwrap();
            reference.assert_sound(&plan, &case.attitude, case.start);
            assert_at_most(plan.lower_bound(), optimum);
            assert_at_most(optimum, plan.value());
            assert_at_most(plan.value(), plan.lower_bound() * (1.0 + tolerance));
            forked.set(forked.get() + usize::from(plan.stretches().len() > 3));
        }
    });
    assert!(forked.get() > 100, "only {} plans forked", forked.get());
}

#[test]
fn a_plan_that_is_cut_short_is_sound_and_no_worse_than_the_fixed_path() {
    for_seeds(4 * KINDS, |seed, random| {
        let Some(case) = Case::random(seed, 5..8, random.usize(2..5), random) else {
            return;
        };
        let reference = case.reference();
        let optimum = reference.optimum(&case.attitude, case.start).unwrap();
        let exact = Options::default().with_tolerance(0.0);
        let whole = case.plan(case.request(exact.clone())).unwrap().effort();
        let mut limited = vec![exact.clone().quick()];
        for _ in 0..4 {
            let work = Work(random.u64(..=whole.work.0));
            limited.push(exact.clone().with_work_limit(work));
            limited.push(exact.clone().with_memory_limit(random.usize(..40_000)));
        }
        for request in limited.into_iter().map(|options| case.request(options)) {
            match case.world.planner().plan(request.clone()) {
                Err(error) => assert_eq!(case.plan(request), Err(error)),
                Ok(route) => {
                    let plan = case.plan(request).unwrap();
                    reference.assert_sound(&plan, &case.attitude, case.start);
                    assert_at_most(plan.lower_bound(), optimum);
                    assert_at_most(plan.value(), route.value());
                }
            }
        }
    });
}

#[test]
fn impassable_tiles_and_links_leave_plans_sound() {
    for_seeds(4 * KINDS, |seed, random| {
        let Some(mut case) = Case::random(seed, 4..7, random.usize(2..4), random) else {
            return;
        };
        // The reference would overflow.
        if let Disutility::Exponential(_) = case.attitude.disutility {
            case.attitude.disutility = Disutility::Linear;
        }
        for scenario in &mut case.world.scenarios {
            for _ in 0..random.usize(..6) {
                let tile = any_tile(case.world.grid.shape(), random);
                scenario.tile_costs.set_impassable(tile);
            }
            for cost in scenario.link_costs.values_mut().filter(|_| random.bool()) {
                *cost = IMPASSABLE;
            }
        }
        let reference = case.reference();
        let optimum = reference.optimum(&case.attitude, case.start).unwrap();
        let plan = case.plan(case.request(Options::default())).unwrap();
        reference.assert_sound(&plan, &case.attitude, case.start);
        assert_at_most(plan.lower_bound(), optimum);
        assert_at_most(plan.value(), optimum * 1.01);
    });
}

#[test]
fn pauses_change_nothing_and_a_hurried_search_has_an_answer() {
    for_seeds(KINDS, |seed, random| {
        let Some(case) = Case::random(seed, 18..36, random.usize(2..7), random) else {
            return;
        };
        let (planner, reference) = (case.world.planner(), case.reference());
        let request = case.request(Options::default().with_work_limit(Work(1_000_000)));
        let whole = case.plan(request.clone()).unwrap();
        reference.assert_sound(&whole, &case.attitude, case.start);

        let mut search = planner.start_with_sight(request.clone(), case.sight);
        let mut progress = Progress::Running;
        while progress == Progress::Running {
            let (before, budget) = (search.spent().0, random.u64(1..3_000));
            progress = search.step(Work(budget));
            assert!(search.spent().0 - before < budget + 10_000);
        }
        assert_eq!(search.run().as_ref(), Ok(&whole));

        let route = planner.plan(request.clone()).unwrap();
        let mut search = planner.start_with_sight(request, case.sight);
        let mut fixed = case.world.planner().start(case.request(Options::default()));
        fixed.step(Work(1_000_000));
        search.step(Work(
            2 * fixed.spent().0 + random.u64(..=whole.effort().work.0),
        ));
        let hurried = search.finish().unwrap();
        reference.assert_sound(&hurried, &case.attitude, case.start);
        assert_at_most(hurried.value(), route.value());
        assert_at_most(hurried.lower_bound(), whole.value());
    });
}

#[test]
fn smoothing_keeps_the_forks_and_costs_no_more() {
    let straightened = Cell::new(0);
    for_seeds(KINDS, |seed, random| {
        let Some(case) = Case::random(seed, 14..24, random.usize(2..5), random) else {
            return;
        };
        let request = case.request(Options::default().with_work_limit(Work(1_000_000)));
        let plain = case.plan(request.clone()).unwrap();
        let smooth = case.plan(request.smoothed()).unwrap();
        let reference = case.reference();
        reference.assert_sound(&smooth, &case.attitude, case.start);
        assert_at_most(smooth.value(), plain.value());
        for (old, new) in plain.stretches().iter().zip(smooth.stretches()) {
            assert_eq!(new.waypoints().last(), Some(old.end()));
            let saved = new.tiles().len() - new.waypoints().count();
            straightened.set(straightened.get() + saved);
        }
    });
    assert!(straightened.get() > 100);
}
