//! The throughput of two threads that share the planners and take queries from one queue.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use crate::Fallible;
use crate::cases::Case;

const TRIPS_PER_CASE: usize = 3;
const RUNS: usize = 3;

pub fn run(cases: &[Case]) -> Fallible {
    let planners: Vec<_> = cases.iter().map(Case::planner).collect::<Fallible<_>>()?;
    let mut batch = Vec::new();
    for (case, planner) in cases.iter().zip(&planners) {
        let trips = case.trips.iter().take(TRIPS_PER_CASE);
        batch.extend(trips.map(|&trip| (planner, case.request(trip))));
    }
    let seconds_with = |threads: usize| {
        let next = AtomicUsize::new(0);
        let work = || {
            while let Some((planner, request)) = batch.get(next.fetch_add(1, Ordering::Relaxed)) {
                drop(std::hint::black_box(planner.plan(request.clone())));
            }
        };
        let began = Instant::now();
        std::thread::scope(|scope| (0..threads).for_each(|_| drop(scope.spawn(work))));
        began.elapsed().as_secs_f64()
    };
    let (mut one, mut two) = (f64::MAX, f64::MAX);
    for _ in 0..RUNS {
        (one, two) = (one.min(seconds_with(1)), two.min(seconds_with(2)));
    }
    println!(
        "\n{} queries take {one:.2} s on one thread and {two:.2} s on two: {:.2} times the throughput",
        batch.len(),
        one / two
    );
    Ok(())
}
