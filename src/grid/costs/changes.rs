//! Which parts of the map have changed since a route was planned, and whether that matters.

use std::sync::atomic::{AtomicU64, Ordering};

use super::{Layers, TerrainCosts};

/// A moment in the life of derived data. Only the order of two revisions means anything.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Revision(u64);

impl Revision {
    pub(crate) fn next() -> Self {
        static LAST: AtomicU64 = AtomicU64::new(0);
        Self(LAST.fetch_add(1, Ordering::Relaxed) + 1)
    }
}

/// When anything last changed, and when something in each chunk last got cheaper.
#[derive(Clone)]
pub(crate) struct ChangeLog {
    mark: Mark,
    eased: Vec<Revision>,
    last_eased: Revision,
}

/// A point in one log. The default is in none.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Mark {
    begun: Revision,
    latest: Revision,
}

/// A point in the logs of a snapshot: that of its terrain, then that of its layers.
pub(crate) type Marks = [Mark; 2];

impl ChangeLog {
    pub fn new(chunk_count: usize, now: Revision) -> Self {
        let never = Revision::default();
        Self {
            mark: Mark {
                begun: now,
                latest: now,
            },
            eased: vec![never; chunk_count],
            last_eased: never,
        }
    }

    pub fn record(&mut self, chunk: usize, has_eased: bool, now: Revision) {
        self.mark.latest = now;
        if has_eased {
            (self.eased[chunk], self.last_eased) = (now, now);
        }
    }

    pub fn record_everywhere(&mut self, now: Revision) {
        (0..self.eased.len()).for_each(|chunk| self.record(chunk, true, now));
    }

    pub fn latest(&self) -> Revision {
        self.mark.latest
    }

    /// Whether this log has gone on from `earlier`.
    pub fn continues(&self, earlier: &Self) -> bool {
        self.follows(earlier.mark)
    }

    fn follows(&self, mark: Mark) -> bool {
        self.mark.begun == mark.begun && self.mark.latest >= mark.latest
    }

    pub fn eased_since(&self, then: Revision) -> impl Iterator<Item = usize> {
        let has_eased = self.last_eased > then;
        let count = if has_eased { self.eased.len() } else { 0 };
        (0..count).filter(move |&chunk| self.eased[chunk] > then)
    }
}

/// The terrain costs and the scenario layers that are read together.
#[derive(Clone, Copy)]
pub(crate) struct Costs<'a> {
    pub terrain: &'a TerrainCosts,
    pub layers: &'a Layers,
}

impl<'a> Costs<'a> {
    fn logs(self) -> [&'a ChangeLog; 2] {
        [&self.terrain.log, &self.layers.log]
    }

    pub fn marks(self) -> Marks {
        self.logs().map(|log| log.mark)
    }

    pub(crate) fn has_only_risen_since(self, marks: Marks) -> bool {
        let mut pairs = self.logs().into_iter().zip(marks);
        pairs.all(|(log, mark)| log.follows(mark) && log.last_eased <= mark.latest)
    }

    /// The chunks that got cheaper since `marks`, or `None` if those are from another history.
    pub(crate) fn eased_since(self, marks: Marks) -> Option<impl Iterator<Item = usize>> {
        let pairs = self.logs().into_iter().zip(marks);
        let is_known = pairs.clone().all(|(log, mark)| log.follows(mark));
        is_known.then(|| pairs.flat_map(|(log, mark)| log.eased_since(mark.latest)))
    }
}
