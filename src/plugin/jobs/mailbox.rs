//! How a job's results come back, and how it learns that nobody wants them.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

/// Held by whoever waits for a job. The job stops when the last of these is dropped.
#[derive(Default)]
pub(crate) struct Interest(Arc<()>);

/// The job's side of an [`Interest`].
#[derive(Clone)]
pub(crate) struct Claim(Weak<()>);

impl Interest {
    pub fn claim(&self) -> Claim {
        Claim(Arc::downgrade(&self.0))
    }

    pub fn has_made(&self, claim: &Claim) -> bool {
        std::ptr::eq(Arc::as_ptr(&self.0), claim.0.as_ptr())
    }
}

impl Claim {
    pub fn is_wanted(&self) -> bool {
        self.0.strong_count() > 0
    }
}

/// Results, in the order in which they were finished.
pub(crate) struct Mailbox<T>(Arc<Mutex<VecDeque<T>>>);

impl<T> Default for Mailbox<T> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

impl<T> Clone for Mailbox<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> Mailbox<T> {
    pub fn send(&self, results: impl IntoIterator<Item = T>) {
        lock(&self.0).extend(results);
    }

    pub fn take(&self) -> Option<T> {
        lock(&self.0).pop_front()
    }

    pub fn len(&self) -> usize {
        lock(&self.0).len()
    }
}

pub(super) fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}
