//! Shares one frame's work among the plugin's systems.

use std::time::Duration;

use bevy::platform::time::Instant;
use bevy_ecs::prelude::*;

use super::{ChoquetSettings, Execution};
use crate::search::Work;

/// How long a search runs between two looks at the budget.
pub(super) const SLICE: Work = Work(6_000);
/// The share of the budget that a system gets even if those before it took everything.
const LEAST_SHARE: f64 = 0.05;

/// The number of a run of the plugin's schedule.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Frame(pub i64);

impl Frame {
    pub fn later(self, frames: i64) -> Self {
        Self(self.0 + frames)
    }
}

#[derive(Resource, Default)]
pub(super) struct Budget {
    pub frame: Frame,
    work_limit: u64,
    time_limit: Option<Duration>,
    pub work_done: u64,
    time_taken: Duration,
}

pub(super) fn begin_frame(mut budget: ResMut<Budget>, settings: Res<ChoquetSettings>) {
    *budget = Budget {
        frame: budget.frame.later(1),
        work_limit: settings.frame_work.0,
        time_limit: settings
            .frame_time
            .filter(|_| settings.execution != Execution::Lockstep),
        ..Budget::default()
    };
}

impl Budget {
    /// Lets a system go on until `share` of the frame's budget is used.
    pub fn until(&mut self, share: f64) -> Allowance<'_> {
        let left = |limit: f64, used: f64| (limit * share - used).max(limit * LEAST_SHARE);
        let work_left = left(self.work_limit as f64, self.work_done as f64) as u64;
        let seconds_left =
            |limit: Duration| left(limit.as_secs_f64(), self.time_taken.as_secs_f64());
        let clock = self
            .time_limit
            .map(|limit| (Instant::now(), seconds_left(limit)));
        Allowance {
            budget: self,
            work_left,
            spent: 0,
            clock,
        }
    }
}

/// One system's part of the budget. Only its own time counts, not that of systems in between.
pub(super) struct Allowance<'a> {
    budget: &'a mut Budget,
    work_left: u64,
    spent: u64,
    clock: Option<(Instant, f64)>,
}

impl Allowance<'_> {
    pub fn frame(&self) -> Frame {
        self.budget.frame
    }

    pub fn spend(&mut self, work: u64) {
        self.spent += work;
    }

    /// Always true at first, so that even a budget of nothing makes progress.
    pub fn is_left(&self) -> bool {
        let is_in_time = || {
            self.clock
                .is_none_or(|(began, seconds)| began.elapsed().as_secs_f64() < seconds)
        };
        self.spent == 0 || (self.spent < self.work_left && is_in_time())
    }
}

impl Drop for Allowance<'_> {
    fn drop(&mut self) {
        self.budget.work_done += self.spent;
        self.budget.time_taken += self
            .clock
            .map_or(Duration::ZERO, |(began, _)| began.elapsed());
    }
}
