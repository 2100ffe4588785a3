//! Algorithm 3 of Galand and Perny: lists paths by increasing mean cost until that passes the
//! value of the best one.

use std::collections::BinaryHeap;

use super::labels::{LabelId, LabelTree, PerNode, Ranked, extend, key_of, ranked};
use super::{Graph, Heuristics, Incumbent, NodeId, SearchError, Trip};
use crate::decision::{PerScenario, dot};

pub(super) async fn search<G: Graph>(
    trip: Trip<'_, G>,
    probabilities: &[f64],
    heuristics: &dyn Heuristics,
    incumbent: &mut Incumbent,
) -> Result<(), SearchError> {
    let mut ranking = Ranking {
        probabilities,
        heuristics,
        tree: LabelTree::new(trip.start, probabilities.len()),
        states: PerNode::new(trip.graph.node_count()),
        open: BinaryHeap::new(),
    };
    ranking.attach(ranked(heuristics.mean(trip.start), LabelTree::ROOT));
    while let Some(entry) = ranking.select() {
        let bound = incumbent.criterion.score_of_value(key_of(entry));
        if bound >= incumbent.target() {
            break;
        }
        incumbent.prove_remaining(bound);
        let work = ranking.develop(entry.1, trip, incumbent)?;
        incumbent.meter.spend(work).await;
        if ranking.tree.is_over(incumbent.memory_limit) {
            return Ok(());
        }
    }
    incumbent.prove_remaining(f64::INFINITY);
    incumbent.best().map(drop).ok_or(SearchError::Unreachable)
}

struct Ranking<'a> {
    probabilities: &'a [f64],
    heuristics: &'a dyn Heuristics,
    tree: LabelTree,
    states: PerNode<NodeState>,
    /// The best label of each open node, among entries that have gone stale.
    open: BinaryHeap<Ranked>,
}

#[derive(Default)]
struct NodeState {
    /// The paper's L(n): labels not yet expanded.
    waiting: BinaryHeap<Ranked>,
    /// For a closed node, the key of its one expanded label that is not yet part of a solution.
    closed_by: Option<f64>,
}

impl Ranking<'_> {
    fn attach(&mut self, entry: Ranked) {
        let state = self.states.at(self.tree.node(entry.1));
        state.waiting.push(entry);
        // Only an inconsistent heuristic lets a better label arrive after the node has closed.
        state.closed_by.take_if(|&mut key| key_of(entry) < key);
        if state.closed_by.is_none() && state.waiting.peek() == Some(&entry) {
            self.open.push(entry);
        }
    }

    /// Takes the best label of any open node, and closes that node.
    fn select(&mut self) -> Option<Ranked> {
        loop {
            let entry = self.open.pop()?;
            let state = self.states.at(self.tree.node(entry.1));
            if state.closed_by.is_none() && state.waiting.peek() == Some(&entry) {
                state.closed_by = Some(key_of(entry));
                return state.waiting.pop();
            }
        }
    }

    /// Opens the nodes of the last `count` labels up to `label` again. Returns the work.
    fn reopen(&mut self, label: LabelId, count: usize) -> u64 {
        let mut work = 0;
        for step in self.tree.ancestry(label).take(count) {
            let state = self.states.at(self.tree.node(step));
            if state.closed_by.take().is_some() {
                self.open.extend(state.waiting.peek());
            }
            work += 15;
        }
        work
    }

    fn develop<G: Graph>(
        &mut self,
        label: LabelId,
        trip: Trip<'_, G>,
        incumbent: &mut Incumbent,
    ) -> Result<u64, SearchError> {
        let tail = self.tree.node(label);
        if trip.is_goal(tail) {
            self.tree.offer(label, trip, incumbent);
            return Ok(self.reopen(label, usize::MAX));
        }
        let so_far = PerScenario::from_slice(self.tree.costs(label));
        let (mean_so_far, mut work) = (dot(self.probabilities, &so_far), 40);
        let arcs = extend(trip.graph, tail, &so_far, |head, costs| {
            let mean = dot(self.probabilities, costs);
            let key = mean + self.heuristics.mean(head).max(0.0);
            if incumbent.criterion.score_of_value(key) >= incumbent.target() {
                return;
            }
            let is_free = mean == mean_so_far;
            match is_free
                .then(|| self.free_cycle(label, head, mean))
                .flatten()
            {
                // Going round for free would never end. The nodes on the cycle were waiting for
                // this label to reach a goal, so they must go on without it.
                Some(length) => work += self.reopen(label, length),
                None => {
                    incumbent.effort.labels += 1;
                    work += 20;
                    let child = self.tree.add(label, head, costs);
                    self.attach(ranked(key, child));
                }
            }
        })?;
        Ok(work + arcs * (4 + so_far.len() as u64))
    }

    /// The length of the cycle that a step to `head` would close at no mean cost.
    fn free_cycle(&self, label: LabelId, head: NodeId, mean: f64) -> Option<usize> {
        let is_level = |&step: &LabelId| dot(self.probabilities, self.tree.costs(step)) == mean;
        let mut level = self.tree.ancestry(label).take_while(is_level);
        level
            .position(|step| self.tree.node(step) == head)
            .map(|steps_back| steps_back + 1)
    }
}
