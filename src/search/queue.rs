use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::NodeId;

const RING: usize = 2048;
const BUCKETS_PER_UNIT: f64 = 8.0;
const NONE: u32 = u32::MAX;

/// A priority queue for keys that mostly rise: a ring of buckets, and a heap for keys beyond it.
///
/// Keys in one bucket leave in any order, so the caller must allow for reopening a node.
pub(super) struct Queue {
    heads: Box<[u32; RING]>,
    occupied: [u64; RING / 64],
    /// Linked lists of (node, next entry), one for each bucket and one of free entries.
    entries: Vec<(NodeId, u32)>,
    free: u32,
    current: u64,
    far: BinaryHeap<Reverse<(u64, NodeId)>>,
    /// Keys from here up get a bucket each.
    exact_from: f64,
}

impl Default for Queue {
    fn default() -> Self {
        Self {
            heads: Box::new([NONE; RING]),
            occupied: [0; RING / 64],
            entries: Vec::new(),
            free: NONE,
            current: 0,
            far: BinaryHeap::new(),
            exact_from: 0.0,
        }
    }
}

impl Queue {
    /// Empties the queue. Buckets only pay if a step raises a key by about 1.
    pub fn reset(&mut self, use_buckets: bool) {
        self.heads.fill(NONE);
        self.occupied.fill(0);
        self.entries.clear();
        self.far.clear();
        (self.free, self.current) = (NONE, 0);
        self.exact_from = if use_buckets { 1e12 } else { 0.0 };
    }

    /// The bits of a large float rise with it, and lie above every ordinary bucket.
    #[inline]
    pub fn bucket(&self, key: f64) -> u64 {
        if key < self.exact_from {
            (key * BUCKETS_PER_UNIT) as i64 as u64
        } else {
            key.to_bits()
        }
    }

    #[inline]
    pub fn push(&mut self, key: f64, node: NodeId) {
        let bucket = self.bucket(key).max(self.current);
        if bucket - self.current < RING as u64 {
            self.push_near(bucket, node);
        } else {
            self.far.push(Reverse((bucket, node)));
        }
    }

    #[inline]
    fn push_near(&mut self, bucket: u64, node: NodeId) {
        let slot = bucket as usize % RING;
        let entry = (node, self.heads[slot]);
        self.occupied[slot / 64] |= 1 << (slot % 64);
        if let Some(reused) = self.entries.get_mut(self.free as usize) {
            self.heads[slot] = std::mem::replace(&mut self.free, reused.1);
            *reused = entry;
        } else {
            self.heads[slot] = self.entries.len() as u32;
            self.entries.push(entry);
        }
    }

    /// Takes a node from the lowest bucket, unless that is past `last`.
    #[inline]
    pub fn pop(&mut self, last: u64) -> Option<NodeId> {
        if self.heads[self.current as usize % RING] == NONE {
            self.advance()?;
        }
        if self.current > last {
            return None;
        }
        let head = &mut self.heads[self.current as usize % RING];
        let taken = *head;
        let entry = &mut self.entries[taken as usize];
        *head = std::mem::replace(&mut entry.1, self.free);
        self.free = taken;
        Some(entry.0)
    }

    fn advance(&mut self) -> Option<()> {
        let slot = self.current as usize % RING;
        self.occupied[slot / 64] &= !(1 << (slot % 64));
        let near = (0..=RING / 64).find_map(|words_on| {
            let word = (slot / 64 + words_on) % (RING / 64);
            let from_slot = if words_on == 0 {
                u64::MAX << (slot % 64)
            } else {
                u64::MAX
            };
            let bits = self.occupied[word] & from_slot;
            let found = word * 64 + bits.trailing_zeros() as usize;
            (bits != 0).then(|| self.current + ((found + RING - slot) % RING) as u64)
        });
        let far = self.far.peek().map(|entry| entry.0.0);
        self.current = near.into_iter().chain(far).min()?;
        while let Some(&Reverse((bucket, node))) = self.far.peek()
            && bucket == self.current
        {
            self.far.pop();
            self.push_near(bucket, node);
        }
        Some(())
    }
}
