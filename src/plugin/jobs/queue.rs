//! Jobs that wait or are paused.
//!
//! Each lane gets a fixed share of the work while it has jobs, so nothing starves. Within a lane
//! that an agent waits on, jobs take turns, so that a cheap one is never held up by dear ones.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};

use bevy_ecs::prelude::*;

use super::mailbox::lock;
use super::{Claim, Frame, Mailbox};
use crate::search::{Meter, Progress, Search, Work};
use Lane::{Answer, Detour, First, Improvement, Long};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Lane {
    First,
    Detour,
    Answer,
    /// Searches that are known to be long. They run one after another.
    Long,
    Improvement,
    Heuristics,
}

pub(crate) const LANES: usize = 6;
pub(crate) const SEARCH_LANES: [Lane; 5] = [First, Detour, Answer, Long, Improvement];
/// What a unit of work costs each lane's turn: the inverse of its share.
const STRIDES: [u64; LANES] = [1, 3, 4, 8, 24, 24];
/// The strides while many agents wait for a first path.
const RUSH_STRIDES: [u64; LANES] = [1, 12, 6, 200, 400, 200];
/// How many jobs a lane holds at least, before the rate of starting them counts.
const LEAST_STOCK: [usize; LANES] = [8, 4, 8, 4, 2, 0];
/// A job is new until it has spent `TRIAL`, and stops ageing once it has spent `LONG`.
const TRIAL: u64 = 16_000;
const LONG: u64 = 1_000_000;
/// The maps of a lane's paused jobs may have this many tiles in all, which bounds their memory.
const PAUSED_TILES: usize = 1 << 20;
/// The work of picking a job up and putting it down.
const SLICE_OVERHEAD: u64 = 300;

/// A place in line: the frame from which it counts as waiting, then a number that breaks ties.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rank(pub Frame, pub u64);

/// What the queue must know of a job.
pub(crate) struct JobOrder {
    pub lane: Lane,
    pub rank: Rank,
    /// It runs while any of these is wanted.
    pub claims: Vec<Claim>,
    /// The size of its map.
    pub tiles: usize,
}

/// Why a job ended with no result.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Stopped {
    /// Too many were paused. It should be posted again, as a long one.
    Deferred,
    Panicked,
}

struct Job {
    order: JobOrder,
    search: Search<'static, ()>,
    on_stop: Box<dyn FnOnce(Stopped) + Send>,
}

impl Job {
    fn is_wanted(&self) -> bool {
        self.order.claims.iter().any(Claim::is_wanted)
    }

    /// 0 for a new job, and one more each time that its work doubles.
    fn age(&self) -> u32 {
        (self.search.spent().0.min(LONG) / TRIAL)
            .checked_ilog2()
            .map_or(0, |age| age + 1)
    }
}

#[derive(Default)]
struct LaneState {
    /// Both are in the order of their ranks.
    paused: Vec<Job>,
    waiting: VecDeque<Job>,
    turn: u64,
    slices: u64,
    started_lately: usize,
}

impl LaneState {
    /// Most slices go to new jobs, some to the one that has had least, and a few to the oldest.
    fn next(&mut self, takes_turns: bool) -> Option<Job> {
        self.paused.retain(Job::is_wanted);
        self.slices += 1;
        let oldest = (!self.paused.is_empty()).then_some(0);
        let youngest = (0..self.paused.len()).min_by_key(|&place| self.paused[place].age());
        let may_start = |job: &Job| job.order.lane != Lane::First || !self.is_full();
        let can_start = self.waiting.front().is_some_and(may_start);
        let place = match self.slices % 8 {
            _ if !takes_turns => oldest,
            0 => oldest,
            3 | 6 => youngest,
            _ => youngest.filter(|&place| !can_start || self.paused[place].age() == 0),
        };
        self.started_lately += usize::from(place.is_none());
        place
            .map(|place| self.paused.remove(place))
            .or_else(|| self.waiting.pop_front())
    }

    fn job_count(&self) -> usize {
        self.paused.len() + self.waiting.len()
    }

    fn is_full(&self) -> bool {
        let tiles = |job: &Job| job.order.tiles.max(PAUSED_TILES / 64);
        self.paused.len() > 2 && self.paused.iter().map(tiles).sum::<usize>() > PAUSED_TILES
    }

    /// Keeps a job that has more to do. If there are too many, the dearest but the oldest must go.
    fn pause(&mut self, job: Job) -> Option<Job> {
        let may_defer = matches!(job.order.lane, Lane::Detour | Lane::Answer) && job.age() > 0;
        self.paused.push(job);
        self.paused.sort_by_key(|job| job.order.rank);
        let dearest = (1..self.paused.len()).max_by_key(|&place| self.paused[place].age())?;
        (may_defer && self.is_full()).then(|| self.paused.remove(dearest))
    }
}

#[derive(Default)]
pub(super) struct Shared {
    lanes: [LaneState; LANES],
    /// The turn of the lane served last.
    turn: u64,
    work_done: u64,
    is_rush: bool,
    pub workers: usize,
    pub worker_limit: usize,
    /// How many workers are inside a slice.
    pub busy_workers: usize,
    /// Whether a worker has begun a slice since the last frame.
    pub has_worker_run: bool,
}

#[derive(Resource, Default)]
pub(crate) struct JobQueue(pub(super) Arc<Mutex<Shared>>);

impl JobQueue {
    /// Runs `body`, and sends `mailbox` what that returns, or else what `on_stop` does.
    pub fn post<F, T>(
        &self,
        order: JobOrder,
        mailbox: &Mailbox<T>,
        body: impl FnOnce(Meter) -> F,
        on_stop: impl FnOnce(Stopped) -> Vec<T> + Send + 'static,
    ) where
        F: Future<Output = Vec<T>> + Send + 'static,
        T: Send + 'static,
    {
        let (for_results, for_stop) = (mailbox.clone(), mailbox.clone());
        let search = Search::new(|meter| {
            let results = body(meter);
            async move { for_results.send(results.await) }
        });
        let on_stop = Box::new(move |cause| for_stop.send(on_stop(cause)));
        let job = Job {
            order,
            search,
            on_stop,
        };
        let waiting = &mut lock(&self.0).lanes[job.order.lane as usize].waiting;
        let place = waiting.partition_point(|other| other.order.rank <= job.order.rank);
        waiting.insert(place, job);
    }

    /// How many more jobs each lane can use this frame, and the rank at the back of its line.
    /// A job holds a snapshot, which ages while it waits.
    pub fn room(&self) -> [(usize, Option<Rank>); LANES] {
        let shared = &mut *lock(&self.0);
        std::array::from_fn(|index| {
            let lane = &mut shared.lanes[index];
            lane.waiting.retain(Job::is_wanted);
            let stock = LEAST_STOCK[index] * shared.worker_limit.max(1)
                + 2 * std::mem::take(&mut lane.started_lately);
            let room = stock.saturating_sub(lane.waiting.len());
            (room, lane.waiting.back().map(|job| job.order.rank))
        })
    }

    /// How many are waiting for the jobs of a lane.
    pub fn claims_in(&self, lane: Lane) -> usize {
        let lane = &lock(&self.0).lanes[lane as usize];
        let jobs = lane.paused.iter().chain(&lane.waiting);
        jobs.map(|job| job.order.claims.len()).sum()
    }

    /// In a rush the first lane gets nearly all the work.
    pub fn set_rush(&self, is_rush: bool) {
        lock(&self.0).is_rush = is_rush;
    }

    pub fn work_done(&self) -> u64 {
        lock(&self.0).work_done
    }
}

impl Shared {
    pub fn job_count(&self) -> usize {
        self.lanes.iter().map(LaneState::job_count).sum()
    }

    fn take(&mut self) -> Option<(usize, Job)> {
        loop {
            let lanes = self.lanes.iter_mut().enumerate();
            let busy = lanes.filter(|(_, lane)| lane.job_count() > 0);
            // A lane that was idle has saved up no turns.
            let (index, lane) = busy.min_by_key(|(_, lane)| lane.turn.max(self.turn))?;
            lane.turn = lane.turn.max(self.turn);
            self.turn = lane.turn;
            let takes_turns = index <= Lane::Answer as usize && !(self.is_rush && index == 0);
            if let Some(job) = lane.next(takes_turns).filter(Job::is_wanted) {
                return Some((index, job));
            }
        }
    }
}

/// Runs one job for one slice, without the lock. Returns the work, or `None` if there is no job.
pub(super) fn run_slice(shared: &Mutex<Shared>, slice: Work) -> Option<u64> {
    let (index, mut job) = lock(shared).take()?;
    let before = job.search.spent().0;
    // The panic has been logged. Its worker must come back, and its agents must hear.
    let progress = catch_unwind(AssertUnwindSafe(|| job.search.step(slice)));
    let work = job.search.spent().0 - before + SLICE_OVERHEAD;
    let shared = &mut *lock(shared);
    let lane = &mut shared.lanes[index];
    let is_rush = shared.is_rush;
    let strides = if is_rush { RUSH_STRIDES } else { STRIDES };
    lane.turn += work * strides[index];
    shared.work_done += work;
    let stopped = match progress {
        Ok(Progress::Done) => None,
        Ok(Progress::Running) => lane.pause(job).map(|job| (job, Stopped::Deferred)),
        Err(_) => Some((job, Stopped::Panicked)),
    };
    if let Some((job, cause)) = stopped {
        (job.on_stop)(cause);
    }
    Some(work)
}

#[cfg(test)]
#[path = "../../../tests/unit/jobs.rs"]
mod tests;
