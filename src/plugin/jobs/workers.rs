//! Runs jobs on worker threads, or in slices on this one.

use std::sync::{Arc, Mutex, Weak};

use bevy::tasks::AsyncComputeTaskPool;
use bevy::tasks::futures_lite::future::yield_now;
use bevy_ecs::prelude::*;

use super::mailbox::lock;
use super::queue::{Shared, run_slice};
use super::{Budget, JobQueue, SLICE};
use crate::plugin::components::{ChoquetSettings, Execution};
use crate::search::Work;

/// How long a worker runs a job before it looks for a more urgent one.
const WORKER_SLICE: Work = Work(16_000);

/// Ends when it runs out of jobs, when it is one too many, or when the app is gone.
async fn worker(shared: Weak<Mutex<Shared>>) {
    while let Some(shared) = shared.upgrade() {
        {
            let mut state = lock(&shared);
            if state.job_count() == 0 || state.workers > state.worker_limit {
                state.workers -= 1;
                return;
            }
            state.has_worker_run = true;
            state.busy_workers += 1;
        }
        run_slice(&shared, WORKER_SLICE);
        lock(&shared).busy_workers -= 1;
        // If the system has put this thread on the game's core, the game gets that back at once.
        std::thread::yield_now();
        yield_now().await;
    }
}

pub(super) fn work(
    jobs: Res<JobQueue>,
    settings: Res<ChoquetSettings>,
    mut budget: ResMut<Budget>,
) {
    let mut allowance = budget.until(0.96);
    // Without threads, a spawned task would run to its end right here.
    let has_threads = bevy::tasks::cfg::multi_threaded! { if { true } else { false } };
    let pool = AsyncComputeTaskPool::try_get()
        .filter(|_| has_threads && settings.execution == Execution::Auto);
    let threads = pool.map_or(0, |pool| pool.thread_num());

    let mut shared = lock(&jobs.0);
    // Workers that have had a whole frame and done nothing are queued behind the game's own tasks.
    let is_pool_taken = shared.workers > 0 && shared.busy_workers == 0 && !shared.has_worker_run;
    let idle_threads = threads.saturating_sub(shared.workers);
    let new_workers = idle_threads.min(shared.job_count());
    shared.has_worker_run = false;
    shared.worker_limit = threads;
    shared.workers += new_workers;
    drop(shared);

    if let Some(pool) = pool {
        for _ in 0..new_workers {
            pool.spawn(worker(Arc::downgrade(&jobs.0))).detach();
        }
    }
    while (threads == 0 || is_pool_taken)
        && allowance.is_left()
        && let Some(work) = run_slice(&jobs.0, SLICE)
    {
        allowance.spend(work);
    }
}
