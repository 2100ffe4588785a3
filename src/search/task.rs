//! Pausable work. The algorithms are `async` functions that wait for nothing but more budget, so
//! they read as straight-line code and need no executor, thread or clock.

use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Context, Poll, Waker};

use serde::{Deserialize, Serialize};

/// An amount of computation, the same on every machine. One unit is about one arc examined.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(rename = "SavedWork")]
pub struct Work(pub u64);

impl Work {
    /// More than will ever be spent.
    pub const UNLIMITED: Self = Self(u64::MAX);
}

/// Whether a [`Search`] has more to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    /// Another step would go on.
    Running,
    /// The result is ready.
    Done,
}

/// A computation that runs in steps and ends in a `T`.
///
/// The sizes of the steps never change the result. Dropping it cancels it.
#[must_use = "a search does nothing until it is stepped"]
pub struct Search<'a, T> {
    meter: Meter,
    state: State<'a, T>,
}

enum State<'a, T> {
    // The mutex is never locked: it only makes a search `Sync`.
    Running(Mutex<Pin<Box<dyn Future<Output = T> + Send + 'a>>>),
    Done(T),
}

impl<'a, T> Search<'a, T> {
    pub(crate) fn new<F: Future<Output = T> + Send + 'a>(body: impl FnOnce(Meter) -> F) -> Self {
        let meter = Meter::default();
        Self {
            state: State::Running(Mutex::new(Box::pin(body(meter.clone())))),
            meter,
        }
    }

    /// Goes on for about `budget`, overshooting by a few thousand units at most.
    pub fn step(&mut self, budget: Work) -> Progress {
        if let State::Running(future) = &mut self.state {
            let pause_at = self.meter.total().saturating_add(budget.0);
            self.meter.0.pause_at.store(pause_at, Relaxed);
            let future = future.get_mut().unwrap_or_else(PoisonError::into_inner);
            let context = &mut Context::from_waker(Waker::noop());
            match future.as_mut().poll(context) {
                Poll::Ready(result) => self.state = State::Done(result),
                Poll::Pending => return Progress::Running,
            }
        }
        Progress::Done
    }

    /// The work done so far.
    pub fn spent(&self) -> Work {
        Work(self.meter.total())
    }

    /// Stops searching and returns the best that has been found.
    pub fn finish(self) -> T {
        self.meter.0.hurried.store(true, Relaxed);
        self.run()
    }

    /// Runs to the end without pausing.
    pub fn run(mut self) -> T {
        loop {
            if let State::Done(result) = self.state {
                return result;
            }
            self.step(Work::UNLIMITED);
        }
    }
}

impl<T> std::fmt::Debug for Search<'_, T> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter
            .debug_struct("Search")
            .field("spent", &self.spent())
            .finish_non_exhaustive()
    }
}

/// Counts work, and pauses the code that reports it.
#[derive(Clone, Default)]
pub(crate) struct Meter(Arc<Counters>);

#[derive(Default)]
struct Counters {
    spent: AtomicU64,
    unlimited: AtomicU64,
    pause_at: AtomicU64,
    /// The limit of the innermost `within`, or 0 outside one.
    stop_at: AtomicU64,
    hurried: AtomicBool,
}

impl Meter {
    /// How much work a tight loop may do between two reports.
    pub const QUANTUM: u64 = 4096;

    pub fn spent(&self) -> u64 {
        self.0.spent.load(Relaxed)
    }

    #[inline]
    pub fn spend(&self, work: u64) -> impl Future<Output = ()> + Send {
        self.0.spent.store(self.spent() + work, Relaxed);
        let mut must_pause = self.total() >= self.0.pause_at.load(Relaxed) || self.has_run_out();
        poll_fn(move |_| {
            if std::mem::take(&mut must_pause) {
                Poll::Pending
            } else {
                Poll::Ready(())
            }
        })
    }

    /// Work that depends on what ran before, such as wiping a used buffer. It can pause a search,
    /// but counts against no limit, so it cannot change a result.
    pub fn spend_unlimited(&self, work: u64) -> impl Future<Output = ()> + Send {
        let unlimited = &self.0.unlimited;
        unlimited.store(unlimited.load(Relaxed) + work, Relaxed);
        self.spend(0)
    }

    fn total(&self) -> u64 {
        self.spent() + self.0.unlimited.load(Relaxed)
    }

    fn has_run_out(&self) -> bool {
        (1..=self.spent()).contains(&self.0.stop_at.load(Relaxed))
    }

    /// Runs `body` until it ends, has spent `limit`, or the search is told to finish.
    pub async fn within<T>(&self, limit: Work, body: impl Future<Output = T>) -> Option<T> {
        let outer = self.0.stop_at.load(Relaxed);
        let own = self.spent().saturating_add(limit.0).max(1);
        let nearest = if outer == 0 { own } else { own.min(outer) };
        self.0.stop_at.store(nearest, Relaxed);
        // Also when this is dropped half-way, as an outer limit does.
        let _restore = Restore(&self.0.stop_at, outer);
        let mut body = pin!(body);
        poll_fn(|context| {
            if self.0.hurried.load(Relaxed) {
                return Poll::Ready(None);
            }
            match body.as_mut().poll(context) {
                Poll::Pending if self.has_run_out() => Poll::Ready(None),
                polled => polled.map(Some),
            }
        })
        .await
    }
}

struct Restore<'a>(&'a AtomicU64, u64);

impl Drop for Restore<'_> {
    fn drop(&mut self) {
        self.0.store(self.1, Relaxed);
    }
}
