//! The innermost loop: offering a distance to the tails of some arcs.

use std::collections::BTreeMap;
use std::hint::select_unpredictable;

use super::{ArcSink, NodeId, SearchError};

/// The inverted bits of a node's distance, with the lowest set while it waits to be expanded.
///
/// So one comparison tells a better distance, and an unreached node is 0: a new array is zero
/// pages that cost nothing until they are touched.
pub(super) type Cell = u64;
pub(super) const PENDING: Cell = 1;
/// The room for the nodes that one batch improves.
pub(super) const IMPROVED: usize = 1024;

#[inline]
pub(super) fn pending(distance: f64) -> Cell {
    !distance.to_bits() | PENDING
}

#[inline]
pub(super) fn distance_in(cell: Cell) -> f64 {
    f64::from_bits(!(cell | PENDING))
}

/// Drops the last bits, where the noise of scaling and weighting would break ties.
#[inline]
pub(super) fn snap(cost: f32) -> f64 {
    f64::from(f32::from_bits(cost.to_bits().wrapping_add(8) & 0x7FFF_FFF0))
}

/// What the inner loop seldom needs.
#[derive(Default)]
pub(super) struct Rare {
    /// Improved nodes for which its own list had no room.
    pub overflow: Vec<NodeId>,
    /// Where to go from a node that is no farther than its successor.
    pub level_steps: BTreeMap<NodeId, NodeId>,
    pub fault: Option<SearchError>,
}

/// Offers each tail its head's distance plus the arc, and lists those that improve.
pub(super) struct Relaxation<'a> {
    pub cells: &'a mut [Cell],
    pub improved: &'a mut [NodeId; IMPROVED],
    pub count: usize,
    pub work: u64,
    pub per_unit: f32,
    pub rare: &'a mut Rare,
}

impl ArcSink for Relaxation<'_> {
    #[inline(always)]
    fn take<const N: usize>(&mut self, head: NodeId, tails: [NodeId; N], cost: f32) {
        let (cells, mut count) = (&mut *self.cells, self.count);
        let here = distance_in(cells[head.index()]);
        let there = here + snap(cost * self.per_unit);
        let offered = pending(there);
        self.work += N as u64;
        let is_ordinary = offered < pending(here) && cost > 0.0 && count + N <= IMPROVED;
        if !is_ordinary || tails.iter().any(|tail| tail.index() >= cells.len()) {
            self.rare
                .overflow
                .extend(&self.improved[..std::mem::take(&mut self.count)]);
            return self.rare.relax(cells, head, tails, cost, offered);
        }
        for tail in tails {
            let cell = &mut cells[tail.index()];
            let is_better = offered - PENDING > *cell;
            *cell = select_unpredictable(is_better, offered, *cell);
            self.improved[count % IMPROVED] = tail;
            count += usize::from(is_better);
        }
        self.count = count;
    }

    #[inline(always)]
    fn take_each(&mut self, head: NodeId, tails: [NodeId; 8], costs: [f32; 8]) {
        let (cells, mut count) = (&mut *self.cells, self.count);
        let here = distance_in(cells[head.index()]);
        // From here on, a cheap arc could be lost in rounding.
        if here > 1e12 || count + tails.len() > IMPROVED {
            for (tail, cost) in tails.into_iter().zip(costs) {
                self.take(head, [tail], cost);
            }
            return;
        }
        let offers = costs.map(|cost| pending(here + snap(cost * self.per_unit)));
        for (tail, offered) in tails.into_iter().zip(offers) {
            let cell = &mut cells[tail.index()];
            let is_better = offered - PENDING > *cell;
            *cell = select_unpredictable(is_better, offered, *cell);
            self.improved[count % IMPROVED] = tail;
            count += usize::from(is_better);
        }
        self.count = count;
        self.work += tails.len() as u64;
    }
}

/// The same for a search that needs no list, since it knows its order.
pub(super) struct Repetition<'a> {
    pub cells: &'a mut [Cell],
    pub per_unit: f32,
    pub rare: &'a mut Rare,
}

impl ArcSink for Repetition<'_> {
    #[inline(always)]
    fn take<const N: usize>(&mut self, head: NodeId, tails: [NodeId; N], cost: f32) {
        let cell = self.cells[head.index()];
        let offered = pending(distance_in(cell) + snap(cost * self.per_unit));
        if offered >= cell | PENDING {
            return self.rare.relax(self.cells, head, tails, cost, offered);
        }
        for tail in tails {
            let cell = &mut self.cells[tail.index()];
            *cell = offered.max(*cell);
        }
    }
}

impl Rare {
    #[cold]
    #[inline(never)]
    fn relax<const N: usize>(
        &mut self,
        cells: &mut [Cell],
        head: NodeId,
        tails: [NodeId; N],
        cost: f32,
        offered: Cell,
    ) {
        let is_level = offered == cells[head.index()] | PENDING;
        for tail in tails {
            match cells.get_mut(tail.index()).filter(|_| cost >= 0.0) {
                None => self.fault = Some(SearchError::BadArc(tail, head)),
                Some(cell) if offered - PENDING > *cell => {
                    *cell = offered;
                    self.overflow.push(tail);
                    self.level_steps.extend(is_level.then_some((tail, head)));
                }
                Some(_) => {}
            }
        }
    }
}
