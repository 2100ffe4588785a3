//! Quick paths for a crowd that is spread over the map and has one goal.

use bevy_choquet::grid::RouteRequest;
use bevy_choquet::search::Options;
use fastrand::Rng;

use crate::Fallible;
use crate::cases::{Case, Trip};
use crate::measure::{once, quantile, timed};
use crate::reuse::{SAMPLED, scattered_starts};

pub fn run(cases: &[Case]) -> Fallible {
    let (mut costs, mut seconds, mut regrets) = (Vec::new(), Vec::new(), Vec::new());
    for (index, case) in cases.iter().enumerate().filter(|(_, case)| case.is_averse) {
        let (planner, random) = (case.planner()?, &mut Rng::with_seed(index as u64));
        let trip = case.trips[random.usize(..case.trips.len())];
        let requests: Vec<RouteRequest> = scattered_starts(case, &planner, trip, random)
            .into_iter()
            .map(|start| case.request(Trip { start, ..trip }))
            .collect();
        let quick =
            |request: &RouteRequest| request.clone().with_options(Options::default().quick());
        let (routes, together) = timed(|| planner.plan_all(requests.iter().map(quick)));
        let mut alone = Vec::new();
        for (request, shared) in requests.iter().zip(routes).step_by(SAMPLED) {
            let (single, spent) = once(|| planner.plan(request.clone()));
            let (shared, single) = (shared?.value(), single?.value());
            regrets.push(if shared > single {
                100.0 * (shared / single - 1.0)
            } else {
                0.0
            });
            alone.push(spent);
        }
        costs.push(together * alone.len() as f64 / alone.iter().sum::<f64>());
        seconds.push(1e3 * together / requests.len() as f64);
    }
    println!(
        "\n| 100 scattered averse agents, quick | median | 90th percentile |\n| --- | ---: | ---: |"
    );
    for (name, values) in [
        ("cost in single default queries", costs),
        ("ms for each agent", seconds),
        ("% above the default route", regrets),
    ] {
        let [median, high] = [0.5, 0.9].map(|share| quantile(values.iter().copied(), share));
        println!("| {name} | {median:.2} | {high:.2} |");
    }
    Ok(())
}
