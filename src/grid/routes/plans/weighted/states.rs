//! The open and closed lists of a search whose states are a node and the scenarios that stand.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::decision::ScenarioSet;
use crate::grid::routes::plans::paged::Paged;
use crate::search::NodeId;

/// The place of a state in the list, or `NONE`.
pub(super) type StateId = u32;
pub(super) const NONE: StateId = StateId::MAX;

#[derive(Clone, Copy)]
pub(super) struct State {
    pub scenarios: ScenarioSet,
    /// The weighted cost so far, with the whole cost of the branches that have left.
    pub cost: f64,
    /// The inflated bound on the rest.
    pub ahead: f64,
    /// The weighted cost of a straight step into the node.
    pub rate: f64,
    pub node: NodeId,
    pub parent: StateId,
    /// The state before it on the same node.
    pub sibling: StateId,
    pub is_closed: bool,
}

impl State {
    pub fn key(&self) -> f64 {
        self.cost + self.ahead
    }
}

pub(super) struct States {
    pub list: Vec<State>,
    /// The latest state on each node.
    latest: Paged<StateId>,
    open: BinaryHeap<Reverse<u128>>,
}

impl States {
    pub fn new(chunk_count: usize) -> Self {
        Self {
            list: Vec::new(),
            latest: Paged::new(chunk_count, NONE),
            open: BinaryHeap::new(),
        }
    }

    /// Forgets up to `count` states, and says whether any is left.
    pub fn forget(&mut self, count: usize) -> bool {
        self.open.clear();
        for state in self.list.drain(self.list.len().saturating_sub(count)..) {
            *self.latest.get_mut(state.node) = NONE;
        }
        !self.list.is_empty()
    }

    /// The lists may have twice the room that they use.
    pub fn bytes(&self) -> usize {
        2 * (size_of_val(&self.list[..]) + size_of::<u128>() * self.open.len())
            + self.latest.bytes()
    }

    #[inline(always)]
    pub fn on(&self, node: NodeId) -> impl Iterator<Item = (StateId, &State)> {
        let mut next = self.latest.get(node);
        std::iter::from_fn(move || {
            let state = self.list.get(next as usize)?;
            Some((std::mem::replace(&mut next, state.sibling), state))
        })
    }

    #[inline(always)]
    pub fn find(&self, scenarios: ScenarioSet, node: NodeId) -> Option<StateId> {
        let found = self
            .on(node)
            .find(|(_, state)| state.scenarios == scenarios);
        found.map(|(id, _)| id)
    }

    /// Adds a state that nothing leads to yet.
    #[inline]
    pub fn add(&mut self, scenarios: ScenarioSet, node: NodeId, ahead: f64, rate: f64) -> StateId {
        let id = self.list.len() as StateId;
        self.list.push(State {
            scenarios,
            cost: f64::INFINITY,
            ahead,
            rate,
            node,
            parent: NONE,
            sibling: std::mem::replace(self.latest.get_mut(node), id),
            is_closed: false,
        });
        id
    }

    /// Opens a state at `cost` if that is the least so far. A closed one stays closed.
    #[inline(always)]
    pub fn reach(&mut self, id: StateId, cost: f64, parent: StateId) {
        let state = &mut self.list[id as usize];
        // The margin is for sums that differ only in their order.
        if cost < state.cost * (1.0 - 1e-14) && !state.is_closed {
            state.cost = cost;
            state.parent = parent;
            if state.ahead.is_finite() {
                let entry = u128::from(state.key().to_bits()) << 64 | u128::from(!id);
                self.open.push(Reverse(entry));
            }
        }
    }

    /// Closes the open state of least key; of equals, the latest.
    #[inline]
    pub fn close_next(&mut self) -> Option<(StateId, State)> {
        loop {
            let id = !(self.open.pop()?.0 as StateId);
            let state = &mut self.list[id as usize];
            if !std::mem::replace(&mut state.is_closed, true) {
                return Some((id, *state));
            }
        }
    }

    /// The states that lead to `last`, in order.
    pub fn trail(&self, last: StateId) -> Vec<(ScenarioSet, NodeId)> {
        let earlier = |state: &&State| self.list.get(state.parent as usize);
        let mut trail: Vec<_> = std::iter::successors(self.list.get(last as usize), earlier)
            .map(|state| (state.scenarios, state.node))
            .collect();
        trail.reverse();
        trail
    }
}
