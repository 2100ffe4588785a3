//! Runs pausable jobs, on worker threads or in slices on this one.
//!
//! Each lane gets a fixed share of the work while it has jobs, so long searches never hold up
//! first paths and nothing starves. Within a lane a job runs to its end before the next starts,
//! which bounds the memory of paused searches.

use std::collections::{BTreeSet, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use bevy::tasks::AsyncComputeTaskPool;
use bevy::tasks::futures_lite::future::yield_now;
use bevy_ecs::prelude::*;

use super::budget::{Budget, SLICE};
use crate::grid::{Mobility, Route, RouteError};
use crate::plugin::components::path::Assignment;
use crate::plugin::components::settings::{ChoquetSettings, Execution};
use crate::plugin::requests::queue::Rank;
use crate::plugin::world::caches::Landmarks;
use crate::search::{Meter, Progress, Search, Work};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Lane {
    First,
    Detour,
    Answer,
    Improvement,
    Landmarks,
}

pub(crate) const LANES: usize = 5;
/// What a unit of work costs each lane's turn: the inverse of its share.
const STRIDES: [u64; LANES] = [1, 3, 8, 24, 12];
/// How long a worker runs a job before it looks for a more urgent one.
const WORKER_SLICE: Work = Work(16_000);
/// How many jobs a lane holds at least, before the rate of finishing them counts.
const LEAST_STOCK: [usize; LANES] = [8, 4, 4, 2, 0];
/// No job is made while this many wait to be delivered.
const MOST_DONE: usize = 256;

pub(crate) enum Done {
    Routes(Vec<SearchResult>),
    Landmarks {
        grid: Entity,
        mobility: Mobility,
        survey: Landmarks,
    },
}

/// The result of one order.
pub(crate) struct SearchResult {
    pub agent: Entity,
    pub ticket: Rank,
    pub assignment: Assignment,
    pub outcome: Result<Route, RouteError>,
}

type Job = (Rank, Search<'static, Done>);

#[derive(Default)]
struct LaneState {
    paused: VecDeque<Job>,
    waiting: VecDeque<Job>,
    /// Taking a ticket out of here tells its worker to drop the job.
    running: BTreeSet<Rank>,
    turn: u64,
    finished_lately: usize,
}

#[derive(Default)]
struct Shared {
    lanes: [LaneState; LANES],
    /// The turn of the lane served last.
    turn: u64,
    done: VecDeque<Done>,
    workers: usize,
    worker_limit: usize,
    work_done: u64,
}

#[derive(Resource, Default)]
pub(crate) struct JobQueue(Arc<Mutex<Shared>>);

fn lock(shared: &Mutex<Shared>) -> MutexGuard<'_, Shared> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

impl JobQueue {
    pub fn post<F>(&self, lane: Lane, ticket: Rank, body: impl FnOnce(Meter) -> F)
    where
        F: Future<Output = Done> + Send + 'static,
    {
        let job = (ticket, Search::new(body));
        let waiting = &mut lock(&self.0).lanes[lane as usize].waiting;
        waiting.insert(waiting.partition_point(|(other, _)| *other <= ticket), job);
    }

    pub fn withdraw(&self, lane: Lane, ticket: Rank) {
        let lane = &mut lock(&self.0).lanes[lane as usize];
        lane.running.remove(&ticket);
        lane.paused.retain(|(other, _)| *other != ticket);
        if let Ok(place) = lane
            .waiting
            .binary_search_by_key(&ticket, |(other, _)| *other)
        {
            lane.waiting.remove(place);
        }
    }

    /// How many more jobs each lane can use this frame, and the ticket at the back of its line.
    /// A job holds a snapshot, which ages while it waits.
    pub fn room(&self) -> [(usize, Option<Rank>); LANES] {
        let shared = &mut *lock(&self.0);
        let is_backed_up = shared.done.len() > MOST_DONE;
        std::array::from_fn(|index| {
            let lane = &mut shared.lanes[index];
            let stock = LEAST_STOCK[index] * shared.worker_limit.max(1)
                + 2 * std::mem::take(&mut lane.finished_lately);
            let room = if is_backed_up {
                0
            } else {
                stock.saturating_sub(lane.waiting.len())
            };
            (room, lane.waiting.back().map(|(ticket, _)| *ticket))
        })
    }

    /// Routes come one at a time, so that a large batch can be delivered over several frames.
    pub fn take_done(&self) -> Option<Done> {
        let done = &mut lock(&self.0).done;
        match done.front_mut()? {
            Done::Routes(parcels) if parcels.len() > 1 => {
                Some(Done::Routes(parcels.drain(..1).collect()))
            }
            _ => done.pop_front(),
        }
    }

    pub fn work_done(&self) -> u64 {
        lock(&self.0).work_done
    }
}

impl Shared {
    fn take(&mut self) -> Option<(usize, Job)> {
        let has_job = |lane: &LaneState| !(lane.paused.is_empty() && lane.waiting.is_empty());
        let busy = self
            .lanes
            .iter_mut()
            .enumerate()
            .filter(|(_, lane)| has_job(lane));
        // A lane that was idle has saved up no turns.
        let (index, lane) = busy.min_by_key(|(_, lane)| lane.turn.max(self.turn))?;
        lane.turn = lane.turn.max(self.turn);
        self.turn = lane.turn;
        let job = lane
            .paused
            .pop_front()
            .or_else(|| lane.waiting.pop_front())?;
        lane.running.insert(job.0);
        Some((index, job))
    }
}

/// Runs one job for one slice, without the lock. Returns the work, or `None` if there is no job.
fn run_slice(shared: &Mutex<Shared>, slice: Work) -> Option<u64> {
    let (index, (ticket, mut search)) = lock(shared).take()?;
    let before = search.spent().0;
    let progress = search.step(slice);
    let work = search.spent().0 - before + 300;
    let result = match progress {
        Progress::Done => Ok(search.run()),
        Progress::Running => Err(search),
    };
    let shared = &mut *lock(shared);
    let lane = &mut shared.lanes[index];
    lane.turn += work * STRIDES[index];
    shared.work_done += work;
    // Surveys share a ticket, and are never withdrawn.
    let is_wanted = lane.running.remove(&ticket) || index == Lane::Landmarks as usize;
    match result {
        Ok(done) => {
            lane.finished_lately += 1;
            shared.done.push_back(done);
        }
        Err(search) if is_wanted => lane.paused.push_front((ticket, search)),
        Err(_) => {}
    }
    Some(work)
}

/// Ends when it runs out of jobs, when it is one too many, or when the app is gone.
async fn worker(shared: Weak<Mutex<Shared>>) {
    while let Some(shared) = shared.upgrade() {
        let is_idle = run_slice(&shared, WORKER_SLICE).is_none();
        {
            let mut state = lock(&shared);
            if is_idle || state.workers > state.worker_limit {
                state.workers -= 1;
                return;
            }
        }
        // If the system has put this thread on the game's core, the game gets that back at once.
        std::thread::yield_now();
        yield_now().await;
    }
}

pub(crate) fn work(
    board: Res<JobQueue>,
    settings: Res<ChoquetSettings>,
    mut budget: ResMut<Budget>,
) {
    let mut allowance = budget.until(0.9);
    // Without threads, a spawned task would run to its end right here.
    let has_threads = bevy::tasks::cfg::multi_threaded! { if { true } else { false } };
    let pool = AsyncComputeTaskPool::try_get()
        .filter(|_| has_threads && settings.execution == Execution::Auto);
    let threads = pool.map_or(0, |pool| pool.thread_num());
    let wanted = {
        let shared = &mut *lock(&board.0);
        let jobs: usize = shared
            .lanes
            .iter()
            .map(|lane| lane.paused.len() + lane.waiting.len())
            .sum();
        let wanted = threads.saturating_sub(shared.workers).min(jobs);
        (shared.worker_limit, shared.workers) = (threads, shared.workers + wanted);
        wanted
    };
    if let Some(pool) = pool.filter(|_| threads > 0) {
        return (0..wanted).for_each(|_| pool.spawn(worker(Arc::downgrade(&board.0))).detach());
    }
    while allowance.is_left()
        && let Some(work) = run_slice(&board.0, SLICE)
    {
        allowance.spend(work);
    }
}
