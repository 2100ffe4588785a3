use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::NodeId;

const RING: usize = 256;

/// A priority queue for keys that mostly rise: a ring of buckets 1 wide, and a heap beyond it.
///
/// A whole bucket leaves at once, unsorted, so the caller must allow for reopening a node.
pub(crate) struct Queue {
    ring: Box<[Vec<NodeId>; RING]>,
    current: u64,
    /// No bucket of the ring after this one has a node.
    highest: u64,
    far: BinaryHeap<Reverse<(u64, NodeId)>>,
    /// Keys from here up get a bucket each.
    exact_from: f64,
}

impl Default for Queue {
    fn default() -> Self {
        let ring = Box::new([const { Vec::new() }; RING]);
        Self {
            ring,
            current: 0,
            highest: 0,
            far: BinaryHeap::new(),
            exact_from: 0.0,
        }
    }
}

impl Queue {
    /// Empties the queue. Buckets only pay if a step raises a key by about 1.
    pub fn reset(&mut self, use_buckets: bool) {
        self.ring.iter_mut().for_each(Vec::clear);
        self.far.clear();
        (self.current, self.highest) = (0, 0);
        self.exact_from = if use_buckets { 1e12 } else { 0.0 };
    }

    /// How many nodes it has room for.
    pub fn capacity(&self) -> usize {
        self.ring.iter().map(Vec::capacity).sum::<usize>() + 4 * self.far.capacity()
    }

    /// The bits of a large float rise with it, and lie above every ordinary bucket.
    #[inline(always)]
    pub fn bucket(&self, key: f64) -> u64 {
        // Adding 2^52 leaves the rounded number in the low bits, faster than a cast.
        const SHIFT: f64 = (1_u64 << 52) as f64;
        if key < self.exact_from {
            (key + SHIFT).to_bits() - SHIFT.to_bits()
        } else {
            key.to_bits()
        }
    }

    /// A key must be 0 or more. An infinite one is dropped.
    #[inline(always)]
    pub fn push(&mut self, key: f64, node: NodeId) {
        let bucket = self.bucket(key).max(self.current);
        if bucket - self.current < RING as u64 {
            self.highest = self.highest.max(bucket);
            self.ring[bucket as usize % RING].push(node);
        } else if key < f64::INFINITY {
            self.far.push(Reverse((bucket, node)));
        }
    }

    /// Moves to the lowest bucket that has nodes, and returns them unless it is past `last`.
    #[inline(always)]
    pub fn lowest(&mut self, last: u64) -> Option<&mut Vec<NodeId>> {
        if self.ring[self.current as usize % RING].is_empty() {
            self.advance()?;
        }
        (self.current <= last).then(|| &mut self.ring[self.current as usize % RING])
    }

    fn advance(&mut self) -> Option<()> {
        let near = (self.current..self.highest + 1)
            .find(|&bucket| !self.ring[bucket as usize % RING].is_empty());
        let far = self.far.peek().map(|entry| entry.0.0);
        self.current = near.into_iter().chain(far).min()?;
        while let Some(&Reverse((bucket, node))) = self.far.peek()
            && bucket == self.current
        {
            self.far.pop();
            self.ring[bucket as usize % RING].push(node);
        }
        Some(())
    }
}
