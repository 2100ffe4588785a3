//! Shares one frame's work among the plugin's systems.

use std::time::Duration;

use bevy::platform::time::Instant;
use bevy_ecs::prelude::*;

use crate::plugin::components::{ChoquetSettings, Execution, SystemsTime};
use crate::search::Work;

/// How long a search runs between two looks at the budget.
pub(crate) const SLICE: Work = Work(6_000);
/// How often a system that goes by Bevy's change filters looks at everything. They miss what changes
/// while a game's own kind of disabling hides an entity.
pub(crate) const FULL_CHECK_INTERVAL: i64 = 128;
/// The share of the budget that a system gets even if those before it took everything.
const LEAST_SHARE: f64 = 0.05;
/// The least share for restamping and reviews while many agents wait for a first path.
const RUSH_SHARE: f64 = 0.015;
/// The most of the budget that is set aside for moving and seeing.
const MOST_RESERVED: f64 = 0.6;
/// Each frame that overruns moves the trim by this share of its excess.
const TRIM_RATE: f64 = 0.3;
/// The largest excess that one slow frame counts with, and the largest trim, as shares of the budget.
const MOST_EXCESS: f64 = 0.25;
const MOST_TRIMMED: f64 = 0.4;
/// What accepting a request costs. That happens outside the plugin's systems, and is never put off.
const ACCEPTING: Usage = Usage {
    work: 25,
    seconds: 0.25e-6,
};

/// The number of a run of the plugin's schedule.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Frame(pub i64);

impl Frame {
    pub fn later(self, frames: i64) -> Self {
        Self(self.0 + frames)
    }
}

#[derive(Clone, Copy, Default)]
struct Usage {
    work: u64,
    seconds: f64,
}

#[derive(Resource, Clone, Copy, Default)]
pub(crate) struct Budget {
    pub frame: Frame,
    /// For all work but moving and seeing.
    limit: Usage,
    is_timed: bool,
    used: Usage,
    /// The next frame leaves room for as much.
    used_for_recurring: Usage,
    most_reserved: Usage,
    /// The seconds held back for what no allowance covers, such as the last slice of each system.
    trim: f64,
    /// The requests accepted since the frame began.
    pub accepted: u64,
    /// Whether so many agents wait for a first path that all else is cut to its least share.
    pub is_rush: bool,
}

pub(crate) fn begin_frame(
    mut budget: ResMut<Budget>,
    settings: Res<ChoquetSettings>,
    mut systems_time: ResMut<SystemsTime>,
) {
    let is_lockstep = settings.execution == Execution::Lockstep;
    let time = settings.frame_time.filter(|_| !is_lockstep);
    let work = settings.frame_work.0;
    let seconds = time.unwrap_or_default().as_secs_f64();
    let taken = std::mem::replace(&mut systems_time.0, time.map(|_| Duration::ZERO));
    let excess = (taken.unwrap_or_default().as_secs_f64() - seconds).min(seconds * MOST_EXCESS);
    let trim = (budget.trim + excess * TRIM_RATE).clamp(0.0, seconds * MOST_TRIMMED);
    let seconds = seconds - trim;
    let reserved = budget.used_for_recurring;
    let most_reserved = Usage {
        work: (work as f64 * MOST_RESERVED) as u64,
        seconds: seconds * MOST_RESERVED,
    };
    // Accepting the requests since the last frame counts as work done in this one.
    let used = Usage {
        work: (ACCEPTING.work * budget.accepted).min(work),
        seconds: (ACCEPTING.seconds * budget.accepted as f64).min(seconds),
    };
    *budget = Budget {
        used,
        trim,
        is_rush: budget.is_rush,
        frame: budget.frame.later(1),
        limit: Usage {
            work: work - reserved.work.min(most_reserved.work),
            seconds: seconds - reserved.seconds.min(most_reserved.seconds),
        },
        is_timed: time.is_some(),
        most_reserved,
        ..Budget::default()
    };
}

impl Budget {
    /// Lets a system go on until `share` of the frame's budget is used.
    pub fn until(&mut self, share: f64) -> Allowance<'_> {
        self.allow(share, LEAST_SHARE)
    }

    fn allow(&mut self, share: f64, least: f64) -> Allowance<'_> {
        let left = |limit: f64, used: f64| (limit * share - used).max(limit * least);
        Allowance {
            frame: self.frame,
            left: Usage {
                work: left(self.limit.work as f64, self.used.work as f64) as u64,
                seconds: left(self.limit.seconds, self.used.seconds),
            },
            spent: 0,
            began: self.is_timed.then(Instant::now),
            account: &mut self.used,
        }
    }

    /// As `until`, for work that gets next to nothing while many agents wait for a first path.
    pub fn for_upkeep(&mut self, share: f64) -> Allowance<'_> {
        if self.is_rush {
            self.allow(0.0, RUSH_SHARE)
        } else {
            self.until(share)
        }
    }

    /// Moving and seeing come back every frame, so they have an account of their own.
    pub fn for_recurring(&mut self) -> Allowance<'_> {
        Allowance {
            frame: self.frame,
            left: self.most_reserved,
            spent: 0,
            began: self.is_timed.then(Instant::now),
            account: &mut self.used_for_recurring,
        }
    }

    /// Takes over what was spent from a copy of this budget.
    pub fn settle(&mut self, copy: &Self) {
        self.used = copy.used;
    }

    pub fn forget_last_frame(&mut self) {
        self.used_for_recurring = Usage::default();
        self.accepted = 0;
        self.is_rush = false;
    }

    pub fn work_done(&self) -> u64 {
        self.used.work + self.used_for_recurring.work
    }
}

/// One system's part of the budget. Only its own time counts, not that of systems in between.
pub(crate) struct Allowance<'a> {
    frame: Frame,
    left: Usage,
    spent: u64,
    began: Option<Instant>,
    account: &'a mut Usage,
}

impl Allowance<'_> {
    pub fn frame(&self) -> Frame {
        self.frame
    }

    pub fn spend(&mut self, work: u64) {
        self.spent += work;
    }

    /// Always true at first, so that even a budget of nothing makes progress.
    pub fn is_left(&self) -> bool {
        self.spent == 0 || (self.spent < self.left.work && self.is_in_time())
    }

    pub fn is_in_time(&self) -> bool {
        self.seconds().is_none_or(|taken| taken < self.left.seconds)
    }

    fn seconds(&self) -> Option<f64> {
        self.began.map(|began| began.elapsed().as_secs_f64())
    }
}

impl Drop for Allowance<'_> {
    fn drop(&mut self) {
        self.account.work += self.spent;
        self.account.seconds += self.seconds().unwrap_or(0.0);
    }
}
