//! Jobs that wait or are paused.
//!
//! Each lane gets a fixed share of the work while it has jobs, so long searches never hold up
//! first paths and nothing starves. Within a lane a job runs to its end before the next starts,
//! which bounds the memory of paused searches.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use bevy_ecs::prelude::*;

use super::mailbox::lock;
use super::{Claim, Frame, Mailbox};
use crate::search::{Meter, Progress, Search, Work};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Lane {
    First,
    Detour,
    Answer,
    Improvement,
    Heuristics,
}

pub(crate) const LANES: usize = 5;
/// What a unit of work costs each lane's turn: the inverse of its share.
const STRIDES: [u64; LANES] = [1, 3, 8, 24, 12];
/// The same in a rush.
const RUSH_STRIDES: [u64; LANES] = [1, 12, 200, 400, 200];
/// How many jobs a lane holds at least, before the rate of finishing them counts.
const LEAST_STOCK: [usize; LANES] = [8, 4, 4, 2, 0];
/// The work of picking a job up and putting it down.
const SLICE_OVERHEAD: u64 = 300;

/// A place in line: the frame from which it counts as waiting, then a number that breaks ties.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rank(pub Frame, pub u64);

struct Job {
    rank: Rank,
    claims: Vec<Claim>,
    search: Search<'static, ()>,
}

impl Job {
    fn is_wanted(&self) -> bool {
        self.claims.iter().any(Claim::is_wanted)
    }
}

#[derive(Default)]
struct LaneState {
    paused: VecDeque<Job>,
    waiting: VecDeque<Job>,
    turn: u64,
    finished_lately: usize,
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
    /// Runs `body` while any of `claims` is wanted, and sends what it returns to `mailbox`.
    pub fn post<F, T>(
        &self,
        lane: Lane,
        rank: Rank,
        claims: Vec<Claim>,
        mailbox: &Mailbox<T>,
        body: impl FnOnce(Meter) -> F,
    ) where
        F: Future<Output = Vec<T>> + Send + 'static,
        T: Send + 'static,
    {
        let mailbox = mailbox.clone();
        let search = Search::new(|meter| {
            let results = body(meter);
            async move { mailbox.send(results.await) }
        });
        let waiting = &mut lock(&self.0).lanes[lane as usize].waiting;
        let place = waiting.partition_point(|other| other.rank <= rank);
        waiting.insert(
            place,
            Job {
                rank,
                claims,
                search,
            },
        );
    }

    /// How many more jobs each lane can use this frame, and the rank at the back of its line.
    /// A job holds a snapshot, which ages while it waits.
    pub fn room(&self) -> [(usize, Option<Rank>); LANES] {
        let shared = &mut *lock(&self.0);
        std::array::from_fn(|index| {
            let lane = &mut shared.lanes[index];
            lane.waiting.retain(Job::is_wanted);
            let stock = LEAST_STOCK[index] * shared.worker_limit.max(1)
                + 2 * std::mem::take(&mut lane.finished_lately);
            let room = stock.saturating_sub(lane.waiting.len());
            (room, lane.waiting.back().map(|job| job.rank))
        })
    }

    /// How many are waiting for the jobs of a lane.
    pub fn claims_in(&self, lane: Lane) -> usize {
        let lane = &lock(&self.0).lanes[lane as usize];
        lane.paused
            .iter()
            .chain(&lane.waiting)
            .map(|job| job.claims.len())
            .sum()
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
        self.lanes
            .iter()
            .map(|lane| lane.paused.len() + lane.waiting.len())
            .sum()
    }

    fn take(&mut self) -> Option<(usize, Job)> {
        loop {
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
            if job.is_wanted() {
                return Some((index, job));
            }
        }
    }
}

/// Runs one job for one slice, without the lock. Returns the work, or `None` if there is no job.
pub(super) fn run_slice(shared: &Mutex<Shared>, slice: Work) -> Option<u64> {
    let (index, mut job) = lock(shared).take()?;
    let before = job.search.spent().0;
    let progress = job.search.step(slice);
    let work = job.search.spent().0 - before + SLICE_OVERHEAD;
    let shared = &mut *lock(shared);
    let lane = &mut shared.lanes[index];
    let strides = if shared.is_rush {
        RUSH_STRIDES
    } else {
        STRIDES
    };
    lane.turn += work * strides[index];
    shared.work_done += work;
    match progress {
        Progress::Done => lane.finished_lately += 1,
        Progress::Running => lane.paused.push_front(job),
    }
    Some(work)
}
