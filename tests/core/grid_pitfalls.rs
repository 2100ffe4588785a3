//! Faults that grid pathfinders are known for. Those that need agents are in the plugin's tests.

use bevy_choquet::decision::{CapacitySpec, Disutility, ScenarioSet};
use bevy_choquet::format::{Level, Profile};
use bevy_choquet::grid::*;
use bevy_choquet::search::{Options, Work};

use crate::oracle::{Attitude, assert_close};
use crate::random::for_seeds;
use crate::reference_grid::World;

fn level(rows: &[&str], rest: &str) -> Level {
    Level::from_ron("test", format!("(map: Rows({rows:?}), {rest})")).unwrap()
}

fn neutral(level: &Level, start: (i32, i32), goal: (i32, i32)) -> (Planner, RouteRequest) {
    let criterion = Profile::default().criterion(level.beliefs()).unwrap();
    (
        Planner::new(level.grid(), level.scenarios()).unwrap(),
        RouteRequest::new(start, goal, criterion),
    )
}

fn plan(level: &Level, start: (i32, i32), goal: (i32, i32)) -> Result<Route, RouteError> {
    let (planner, request) = neutral(level, start, goal);
    planner.plan(request)
}

#[test]
fn scaling_all_costs_changes_no_route() {
    for_seeds(40, |seed, random| {
        let mut world = World::random(20..40, 3, random);
        world.grid.retain_links(|_| false);
        let capacity = [
            CapacitySpec::Expected,
            CapacitySpec::Cautious(2.0),
            CapacitySpec::Tail(0.4),
            CapacitySpec::WorstCase,
        ];
        let disutility = [Disutility::Linear, Disutility::Power(2.0)];
        let attitude = Attitude::new(
            &[1.0, 2.0, 3.0],
            capacity[seed as usize % 4].clone(),
            disutility[seed as usize / 4 % 2].clone(),
        );
        let [Some(start), Some(goal)] = [(); 2].map(|()| world.standing_tile(random)) else {
            return;
        };
        let tiles_at =
            |scale: f64| {
                let mut scaled = World::plain(world.grid.clone(), world.scenarios.clone());
                for (tile, terrain) in world
                    .grid
                    .shape()
                    .tiles()
                    .filter_map(|tile| Some((tile, world.grid.terrain(tile)?.cost()?)))
                {
                    scaled
                        .grid
                        .set_terrain(tile, Terrain::new('.', terrain * scale).unwrap())
                        .unwrap();
                }
                for scenario in &mut scaled.scenarios {
                    scenario
                        .threats
                        .iter_mut()
                        .for_each(|threat| threat.peak *= scale);
                    scenario.tile_costs.clone().iter().for_each(|(tile, cost)| {
                        scenario.tile_costs.set(tile, cost * scale).unwrap()
                    });
                }
                scaled
                    .planner()
                    .plan(RouteRequest::new(start, goal, attitude.criterion()))
                    .map(|route| route.tiles().to_vec())
            };
        assert_eq!(tiles_at(1000.0), tiles_at(1.0));
        assert_eq!(tiles_at(0.001), tiles_at(1.0));
    });
}

#[test]
fn the_longest_maze_at_the_highest_cost_does_not_overflow() {
    let mut grid =
        Grid::filled(Shape::new(301, 301), Terrain::new('x', MAX_COST).unwrap()).unwrap();
    for tile in grid
        .shape()
        .tiles()
        .filter(|tile| tile.y % 2 == 1 && tile.x != if tile.y % 4 == 1 { 300 } else { 0 })
    {
        grid.set_terrain(tile, Terrain::WALL).unwrap();
    }
    // The widest possible spread of costs.
    grid.set_terrain((0, 0), Terrain::new('r', MIN_COST).unwrap())
        .unwrap();
    let route = plan(&Level::new(grid, Vec::new()).unwrap(), (0, 0), (300, 300)).unwrap();
    assert_eq!(route.tiles().len(), 151 * 301 + 150);
    assert_close(route.value(), f64::from(151 * 301 + 149) * MAX_COST);
}

#[test]
fn negative_and_undefined_costs_are_refused_where_they_enter() {
    let mut grid = Grid::new(4, 4).unwrap();
    for bad in [-1.0, f64::NAN, f64::INFINITY, 2e9] {
        assert!(Terrain::new('x', bad).is_err() && TileCosts::default().set((0, 0), bad).is_err());
        assert!(
            grid.add_link(Link::new((0, 0), (1, 1), bad)).is_err()
                && Mobility::default().with_terrain_cost('x', bad).is_err()
        );
        for threat in [
            ThreatSpec::new((0, 0), 3.0, bad),
            ThreatSpec::new((0, 0), bad, 3.0),
        ] {
            let message = Planner::new(&grid, &[ScenarioSpec::new("ford").with_threat(threat)])
                .unwrap_err()
                .to_string();
            assert!(
                message.starts_with("in scenario \"ford\": a threat's"),
                "{message}"
            );
        }
    }
}

#[test]
fn a_heavy_threat_pushes_no_route_through_a_wall_or_off_the_map() {
    let level = level(
        &["#####", ".....", "#####"],
        "scenarios: [(name: \"s\", threats: [(at: (2, 1), radius: 2, peak: 1e9)])]",
    );
    assert_eq!(
        plan(&level, (0, 1), (4, 1)).unwrap().tiles(),
        Vec::from_iter((0..5).map(|x| Tile::new(x, 1)))
    );
}

#[test]
fn odd_sizes_negative_origins_and_the_last_row_work() {
    for (width, height) in [(1, 1), (1, 17), (17, 1), (16, 16), (33, 15)] {
        let grid = Grid::filled(
            Shape::new(width, height).with_origin(-40, -3),
            Terrain::GROUND,
        )
        .unwrap();
        let (level, last) = (
            Level::new(grid, Vec::new()).unwrap(),
            (width as i32 - 41, height as i32 - 4),
        );
        let (long, short) = (
            f64::from(width.max(height) - 1),
            f64::from(width.min(height) - 1),
        );
        assert_close(
            plan(&level, (-40, -3), last).unwrap().value(),
            long + short * (2_f64.sqrt() - 1.0),
        );
        assert_eq!(
            plan(&level, last, (last.0 + 1, last.1)).unwrap_err(),
            RouteError::GoalOffMap(Tile::new(last.0 + 1, last.1))
        );
        assert_eq!(
            plan(&level, (i32::MIN, i32::MAX), last).unwrap_err(),
            RouteError::StartOffMap(Tile::new(i32::MIN, i32::MAX))
        );
    }
    assert!(Grid::new(0, 5).is_err());
}

#[test]
fn a_start_on_the_goal_is_a_success_with_no_step() {
    let route = plan(
        &level(
            &["..."],
            "scenarios: [(name: \"s\", threats: [(at: (1, 0), radius: 2, peak: 5)])]",
        ),
        (1, 0),
        (1, 0),
    )
    .unwrap();
    assert_eq!(
        (route.tiles(), route.costs(), route.value(), route.gap()),
        (&[Tile::new(1, 0)][..], &[0.0][..], 0.0, 0.0)
    );
}

#[test]
fn a_blocked_or_cut_off_goal_has_its_own_outcome_and_costs_no_search() {
    let level = level(&["..#..", "..#..", "..#.."], "");
    for (start, goal, expected) in [
        ((0, 0), (4, 0), RouteError::Unreachable),
        ((0, 0), (2, 1), RouteError::GoalBlocked(Tile::new(2, 1))),
        ((2, 1), (0, 0), RouteError::StartBlocked(Tile::new(2, 1))),
    ] {
        let (planner, request) = neutral(&level, start, goal);
        let mut search = planner.start(request);
        search.step(Work::UNLIMITED);
        assert_eq!(
            (search.spent(), search.finish().unwrap_err()),
            (Work(0), expected)
        );
    }
    for goal in [(4, 1), (400, 1)] {
        let (planner, request) = neutral(&level, (0, 0), goal);
        assert_eq!(
            planner.plan(request.allowing_partial()).unwrap().end(),
            Tile::new(1, 1)
        );
    }
}

#[test]
fn a_spent_budget_is_not_reported_as_no_path() {
    let (planner, request) = neutral(
        &Level::new(Grid::new(200, 200).unwrap(), Vec::new()).unwrap(),
        (0, 0),
        (199, 100),
    );
    let starved = request.with_options(Options::default().with_work_limit(Work(10)));
    assert_eq!(
        planner.plan(starved.allowing_partial()).unwrap_err(),
        RouteError::OutOfBudget
    );
}

#[test]
fn walls_give_cover_and_gaps_do_not() {
    let threat = "scenarios: [(name: \"s\", threats: [(at: (3, 2), radius: 9, peak: 9, falloff: Constant, line_of_sight: true)])]";
    let level = level(
        &[".......", "....#..", ".W...#.", "...#...", "..#...."],
        threat,
    );
    let (planner, _) = neutral(&level, (0, 0), (0, 0));
    let costs = [(0, 2), (6, 2), (3, 4), (5, 0), (3, 0)].map(|tile| planner.added_cost(tile, 0));
    assert_eq!(costs, [9.0, 0.0, 0.0, 0.0, 9.0]);
    assert!(
        !level.grid().is_in_sight((4, 2), (5, 1)),
        "sight must not slip between two walls that touch"
    );
}

#[test]
fn a_bridge_that_may_be_down_is_avoided_until_that_is_ruled_out() {
    let rows = [".....", "W.W.W", "....."];
    let one_down = level(
        &rows,
        r#"scenarios: [(name: "up", weight: 99), (name: "down", impassable: [(1, 1)])]"#,
    );
    assert!(
        plan(&one_down, (1, 0), (1, 2))
            .unwrap()
            .tiles()
            .contains(&Tile::new(3, 1))
    );
    let learnt = one_down
        .beliefs()
        .clone()
        .ruling_out(ScenarioSet::EMPTY.with(1))
        .unwrap();
    let request = RouteRequest::new(
        (1, 0),
        (1, 2),
        Profile::default().criterion(&learnt).unwrap(),
    );
    assert_eq!(
        neutral(&one_down, (0, 0), (0, 0))
            .0
            .plan(request)
            .unwrap()
            .value(),
        2.0
    );

    let either = r#"scenarios: [(name: "a", weight: 3, impassable: [(1, 1)]), (name: "b", impassable: [(3, 1)])]"#;
    let gamble = plan(&level(&rows, either), (1, 0), (1, 2)).unwrap();
    assert!(gamble.costs()[0] == 6.0 && gamble.costs()[1] > 0.99 * IMPASSABLE);
}

#[test]
fn a_few_very_dear_tiles_do_not_slow_the_search() {
    let work_with = |dear_cost: f64| {
        let (mut grid, mut random) = (Grid::new(400, 400).unwrap(), fastrand::Rng::with_seed(1));
        let dear = Terrain::new('m', dear_cost).unwrap();
        for tile in grid
            .shape()
            .tiles()
            .filter(|tile| (3..397).contains(&tile.y))
        {
            match random.u8(..20) {
                0 | 1 => grid.set_terrain(tile, Terrain::WALL).unwrap(),
                2 => grid.set_terrain(tile, dear).unwrap(),
                _ => {}
            }
        }
        // A pocket that lies farther off than any other tile.
        for tile in (0..25).map(|index| Tile::new(200 + index % 5, 100 + index / 5)) {
            grid.set_terrain(tile, dear).unwrap();
        }
        let scenarios =
            [ScenarioSpec::new("1").with_threat(ThreatSpec::new((200, 200), 30.0, 5.0))];
        let neutral = Attitude::new(&[1.0], CapacitySpec::Expected, Disutility::Linear).criterion();
        let route = Planner::new(&grid, &scenarios)
            .unwrap()
            .plan(RouteRequest::new((0, 0), (399, 399), neutral));
        route.unwrap().effort().work.0
    };
    let (extreme, ordinary) = (work_with(1e6), work_with(10.0));
    assert!(extreme < 2 * ordinary, "{extreme} against {ordinary}");
}

#[test]
fn a_start_that_was_built_over_steps_out_on_the_side_of_the_goal() {
    // On the second map the goal is nearer to the side that is walled in.
    for (rows, start, goal, first) in [
        (&["#.."][..], (0, 0), (2, 0), (1, 0)),
        (&[".#.#.", ".###.", "....."], (1, 0), (4, 0), (0, 0)),
    ] {
        let (planner, request) = neutral(&level(rows, ""), start, goal);
        let message = planner.plan(request.clone()).unwrap_err().to_string();
        assert!(message.contains("is blocked") && message.contains("allowing_partial"));
        let route = planner.plan(request.allowing_partial()).unwrap();
        assert_eq!(
            [route.tiles()[0], route.end()],
            [first, goal].map(Tile::from)
        );
        assert!(!route.is_partial());
    }
    let (planner, request) = neutral(&level(&["#..#."], ""), (0, 0), (4, 0));
    let route = planner.plan(request.allowing_partial()).unwrap();
    assert_eq!(route.tiles(), [(1, 0), (2, 0)].map(Tile::from));
    assert!(route.is_partial());
}

#[test]
fn pockets_behind_dear_doors_draw_no_landmarks() {
    let work_with = |door_cost: f64, pockets: &[(i32, i32)]| {
        let mut grid = Grid::new(160, 160).unwrap();
        // Long walls, round which plain distance is a poor guide.
        for (x, y) in (10..150).flat_map(|y| [(40, y), (80, y), (120, y)]) {
            grid.set_terrain((x, y), Terrain::WALL).unwrap();
        }
        for corner in pockets.iter().map(|&corner| Tile::from(corner)) {
            for (x, y) in (-1..=4).flat_map(|side| [(side, -1), (side, 4), (-1, side), (4, side)]) {
                if grid.shape().contains(corner.offset(x, y)) {
                    grid.set_terrain(corner.offset(x, y), Terrain::WALL)
                        .unwrap();
                }
            }
            let door = Terrain::new('d', door_cost).unwrap();
            grid.set_terrain(corner.offset(4, 1), door).unwrap();
        }
        let planner = Planner::new(&grid, &[ScenarioSpec::new("1")]).unwrap();
        let work = |y| {
            let request =
                RouteRequest::new((20, y), (140, 160 - y), Attitude::neutral(1).criterion());
            planner.plan(request).unwrap().effort().work.0
        };
        [30, 55, 80, 105].map(work).iter().sum::<u64>()
    };
    let cluster: Vec<_> = (0..9)
        .map(|index| (48 + index % 3 * 8, 68 + index / 3 * 8))
        .collect();
    for (door_cost, pockets) in [(1e6, &[(0, 0)][..]), (2e3, &cluster)] {
        let (locked, open) = (work_with(door_cost, pockets), work_with(1.0, pockets));
        assert!(locked * 4 < open * 5, "{locked} against {open}");
    }
}

#[test]
fn the_footprint_of_a_large_agent_meets_no_wall_on_a_smoothed_route() {
    let shortened = std::cell::Cell::new(0);
    for_seeds(60, |seed, random| {
        let mut grid = Grid::new(40, 40).unwrap();
        for _ in 0..25 {
            let tile = (random.i32(0..40), random.i32(0..40));
            grid.set_terrain(tile, Terrain::WALL).unwrap();
        }
        let mut world = World::plain(grid, vec![ScenarioSpec::new("1")]);
        world.size = 2 + seed as u32 % 2;
        let [Some(start), Some(goal)] = [(); 2].map(|()| world.standing_tile(random)) else {
            return;
        };
        let request = RouteRequest::new(start, goal, Attitude::neutral(1).criterion());
        let Ok(route) = world.planner().plan(request.smoothed()) else {
            return;
        };
        let corners: Vec<Tile> = route.waypoints().collect();
        shortened.update(|count| count + usize::from(corners.len() < route.tiles().len()));
        for (pair, share) in corners
            .windows(2)
            .flat_map(|pair| (0..200).map(move |step| (pair, f64::from(step) / 200.0)))
        {
            let at = |from: i32, to: i32| f64::from(from) + f64::from(to - from) * share;
            let (x, y) = (at(pair[0].x, pair[1].x), at(pair[0].y, pair[1].y));
            for (right, down) in [
                (-0.499, -0.499),
                (-0.499, 0.499),
                (0.499, -0.499),
                (0.499, 0.499),
            ] {
                let tile = Tile::new((x + right).round() as i32, (y + down).round() as i32);
                assert!(world.can_stand(tile), "{tile} on the way from {}", pair[0]);
            }
        }
    });
    assert!(shortened.get() > 40);
}
