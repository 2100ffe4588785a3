//! What sharing, warm starts and regions save, each against fresh single queries.

use bevy_choquet::grid::{Planner, RouteError, RouteRequest, Terrain, Tile};
use bevy_choquet::search::{Progress, Work};
use fastrand::Rng;

use crate::Fallible;
use crate::cases::{Case, Trip};
use crate::generate::open_tile;
use crate::measure::{once, quantile, timed};

const AGENTS: usize = 100;
/// One agent in this many is also timed alone.
pub const SAMPLED: usize = 5;

#[derive(Default)]
struct Ratios {
    squad: Vec<f64>,
    scattered: Vec<f64>,
    any_threat: Vec<f64>,
    nearest_threat: Vec<f64>,
    all_told: Vec<f64>,
}

pub fn run(cases: &[Case]) -> Fallible {
    let mut ratios = [Ratios::default(), Ratios::default()];
    let mut unreachable_work = 0;
    for (done, case) in cases.iter().enumerate() {
        eprint!(
            "\r{:40}\r",
            format!("{} of {}: {}", done + 1, cases.len(), case.name)
        );
        let (planner, ratios) = (case.planner()?, &mut ratios[usize::from(case.is_averse)]);
        let random = &mut Rng::with_seed(done as u64);
        let trip = case.trips[random.usize(..case.trips.len())];
        let scattered = scattered_starts(case, &planner, trip, random);
        ratios
            .scattered
            .push(group_cost(case, &planner, trip, scattered)?);
        ratios.squad.push(group_cost(
            case,
            &planner,
            trip,
            squad_around(case, trip.start),
        )?);
        replan(case, &planner, ratios, random)?;
        unreachable_work += work_for_walled_in_goal(case, trip)?;
    }
    println!(
        "\n| cost in fresh single queries | all: median | neutral: median | averse: median | averse: 90th percentile |\n| --- |{}",
        " ---: |".repeat(4)
    );
    let row = |name: &str, of: fn(&Ratios) -> &Vec<f64>| {
        let [neutral, averse, high] = [(0, 0.5), (1, 0.5), (1, 0.9)]
            .map(|(kind, share)| quantile(of(&ratios[kind]).iter().copied(), share));
        let all = quantile(ratios.iter().flat_map(of).copied(), 0.5);
        println!("| {name} | {all:.2} | {neutral:.2} | {averse:.2} | {high:.2} |");
    };
    row("100 agents standing together", |ratios| &ratios.squad);
    row("100 agents all over the map", |ratios| &ratios.scattered);
    row("replan after a random threat moves one tile", |ratios| {
        &ratios.any_threat
    });
    row("replan after the threat nearest the route does", |ratios| {
        &ratios.nearest_threat
    });
    row(
        "either, with restamping, over the query before the move",
        |ratios| &ratios.all_told,
    );
    println!(
        "\nWork spent on {} unreachable goals: {unreachable_work}",
        cases.len()
    );

    Ok(())
}

/// Tiles all over the map from which the goal of `trip` can be reached.
pub fn scattered_starts(case: &Case, planner: &Planner, trip: Trip, random: &mut Rng) -> Vec<Tile> {
    std::iter::repeat_with(|| open_tile(case.level.grid(), random))
        .filter(|&start| is_connected(case, planner, Trip { start, ..trip }))
        .take(AGENTS)
        .collect()
}

fn is_connected(case: &Case, planner: &Planner, trip: Trip) -> bool {
    let mut search = planner.start(case.request(trip));
    search.step(Work(1)) == Progress::Running || search.finish().is_ok()
}

/// The open tiles that are the fewest straight steps from `centre`.
fn squad_around(case: &Case, centre: Tile) -> Vec<Tile> {
    let steps = |tile: &Tile| {
        [(1, 0), (-1, 0), (0, 1), (0, -1)]
            .map(|(x, y)| tile.offset(x, y))
            .into_iter()
            .filter(|&next| case.level.grid().is_open(next))
    };
    pathfinding::prelude::bfs_reach(centre, steps)
        .take(AGENTS)
        .collect()
}

/// The time of the batch over the mean time of one of its queries alone.
fn group_cost(case: &Case, planner: &Planner, trip: Trip, starts: Vec<Tile>) -> Fallible<f64> {
    let requests: Vec<RouteRequest> = starts
        .into_iter()
        .map(|start| case.request(Trip { start, ..trip }))
        .collect();
    let (routes, together) = timed(|| planner.plan_all(requests.clone()));
    let mut alone = Vec::new();
    for (request, shared) in requests.iter().zip(routes).step_by(SAMPLED) {
        let ((single, seconds), shared) = (timed(|| planner.plan(request.clone())), shared?);
        let single = single?;
        if shared.lower_bound() > single.value() * 1.0001
            || single.lower_bound() > shared.value() * 1.0001
        {
            return Err(
                format!("a shared route and a single one disagree on {}", case.name).into(),
            );
        }
        alone.push(seconds);
    }
    Ok(together * alone.len() as f64 / alone.iter().sum::<f64>())
}

/// Times a warm start against a cold one in the world after the move, and against the query
/// before it, which had sharper heuristics and no restamping to pay for.
fn replan(case: &Case, fresh: &Planner, ratios: &mut Ratios, random: &mut Rng) -> Fallible {
    let (grid, mut scenarios) = (case.level.grid(), case.level.scenarios().to_vec());
    let threats: Vec<_> = scenarios
        .iter()
        .enumerate()
        .flat_map(|(scenario, spec)| (0..spec.threats.len()).map(move |threat| (scenario, threat)))
        .collect();
    let mut planner = case.planner()?;
    for &trip in case
        .trips
        .iter()
        .take(if threats.is_empty() { 0 } else { 4 })
    {
        let fresh_seconds = timed(|| fresh.plan(case.request(trip))).1;
        let mut route = planner.plan(case.request(trip))?;
        let away = |at: Tile| {
            route
                .tiles()
                .iter()
                .map(|tile| (tile.x - at.x).pow(2) + (tile.y - at.y).pow(2))
                .min()
        };
        let nearest = threats
            .iter()
            .min_by_key(|&&(scenario, threat)| away(scenarios[scenario].threats[threat].at));
        let movers = [random.choice(&threats), nearest]
            .into_iter()
            .flatten()
            .copied();
        for ((scenario, threat), list) in
            movers.zip([&mut ratios.any_threat, &mut ratios.nearest_threat])
        {
            let (at, (x, y)) = (
                &mut scenarios[scenario].threats[threat].at,
                [(1, 0), (-1, 0), (0, 1), (0, -1)][random.usize(..4)],
            );
            *at = at.offset(x, y);
            let (updated, restamping) = once(|| planner.update(grid, &scenarios));
            updated?;
            let (replanned, seconds) =
                timed(|| planner.plan(case.request(trip).with_warm_start(&route)));
            list.push(seconds / timed(|| planner.plan(case.request(trip))).1);
            ratios.all_told.push((restamping + seconds) / fresh_seconds);
            route = replanned?;
        }
    }
    Ok(())
}

fn work_for_walled_in_goal(case: &Case, trip: Trip) -> Fallible<u64> {
    let mut grid = case.level.grid().clone();
    for tile in [(1, 0), (-1, 0), (0, 1), (0, -1)].map(|(x, y)| trip.goal.offset(x, y)) {
        if grid.is_open(tile) {
            grid.set_terrain(tile, Terrain::WALL)?;
        }
    }
    let bare: Vec<_> = case
        .level
        .beliefs()
        .names()
        .iter()
        .map(bevy_choquet::grid::ScenarioSpec::new)
        .collect();
    let mut search = Planner::new(&grid, &bare)?.start(case.request(trip));
    search.step(Work::UNLIMITED);
    let work = search.spent().0;
    if search.finish().err() == Some(RouteError::Unreachable) {
        Ok(work)
    } else {
        Err("a walled-in goal was reached".into())
    }
}
