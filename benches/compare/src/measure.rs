use std::alloc::System;
use std::hint::black_box;

use cpu_time::ThreadTime;
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

/// Runs long enough to need no repeat.
const LONG_SECONDS: f64 = 0.01;

/// The result, and the seconds of the fastest of up to three runs.
pub fn timed<T>(mut run: impl FnMut() -> T) -> (T, f64) {
    let mut best = once(&mut run);
    for _ in 0..2 {
        if best.1 < LONG_SECONDS {
            best.1 = best.1.min(once(&mut run).1);
        }
    }
    best
}

/// Counts the time of this thread, so that other programs disturb it less.
pub fn once<T>(run: impl FnOnce() -> T) -> (T, f64) {
    let began = ThreadTime::now();
    let result = black_box(run());
    (result, began.elapsed().as_secs_f64())
}

/// What it cost to build something.
#[derive(Clone, Copy, Default)]
pub struct Outlay {
    pub seconds: f64,
    /// Allocated and not freed, whether or not the pages were touched.
    pub megabytes: f64,
}

pub fn built<T>(build: impl FnOnce() -> T) -> (T, Outlay) {
    let region = Region::new(ALLOCATOR);
    let (result, seconds) = once(build);
    let change = region.change();
    (
        result,
        Outlay {
            seconds,
            megabytes: (change.bytes_allocated as f64 - change.bytes_deallocated as f64) / 1e6,
        },
    )
}

/// The value that this share of the values does not exceed; NaN if there are none.
pub fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    let rank = (share * values.len() as f64).ceil() as usize;
    values
        .get(rank.saturating_sub(1))
        .copied()
        .unwrap_or(f64::NAN)
}
