//! Scalar A* from the goals backwards: the inner loop of everything else.

use super::relax::{
    Cell, IMPROVED, PENDING, Rare, Relaxation, Repetition, distance_in, pending, snap,
};
use super::{Graph, Meter, NodeId, Path, Queue, SearchError, Trip, Weights};

/// The share by which a distance may be off, from `f32` products and from `snap`.
const SLACK: f64 = 3e-6;
/// The work of taking a node from the queue, beside that of its arcs.
const NODE_WORK: u64 = 4;

/// When [`Field::spread`] stops: once `node` has its distance, or nothing below `cost` is left.
#[derive(Clone, Copy)]
pub(crate) struct Until {
    node: Option<NodeId>,
    cost: f64,
}

impl Until {
    pub fn cost(cost: f64) -> Self {
        Self { node: None, cost }
    }

    pub fn reached(node: NodeId, cost: f64) -> Self {
        let node = Some(node);
        Self { node, cost }
    }
}

/// Cells are wiped in pages of this many, and only where they were used.
const PAGE: usize = 256;
/// Room for this many nodes is never worth giving back.
const LEAST_TRIMMED: usize = 1 << 16;
/// The most nodes expanded in one batch.
const BATCH: usize = 256;

/// Distances to the nearest goal under one set of weights, filled on demand.
///
/// Every node on any shortest path gets its exact distance, and [`trace`](Self::trace) picks
/// among them by arc order. So the path depends on neither the estimates nor earlier searches.
#[derive(Default)]
pub(crate) struct Field {
    cells: Vec<Cell>,
    is_page_used: Vec<bool>,
    queue: Queue,
    /// Distances are stored in these units, so that scaling all costs leaves them as they are.
    unit: f32,
    rare: Rare,
    /// The size of the first graph that it was used on. Larger ones are gated corridors.
    whole_count: usize,
    /// The nodes that the last search expanded, if it is to be repeated.
    order: Vec<NodeId>,
}

impl Field {
    /// Gives back what a hard search added, so that a pool does not creep up to its worst case.
    pub fn trim(&mut self) {
        self.forget_order();
        let largest = self.whole_count.max(LEAST_TRIMMED);
        if self.queue.capacity() > largest {
            self.queue = Queue::default();
        }
        if self.cells.len() > 2 * largest {
            (self.cells, self.is_page_used) = Default::default();
        }
    }

    pub fn is_empty(&self) -> bool {
        self.cells.is_empty()
    }

    /// Forgets all distances and starts again from `goals`.
    pub async fn begin(&mut self, graph: &impl Graph, goals: &[NodeId], meter: &Meter) {
        self.forget_order();
        let pages = graph.node_count().div_ceil(PAGE);
        if self.is_empty() {
            self.whole_count = graph.node_count();
        }
        if self.is_page_used.len() < pages {
            (self.cells, self.is_page_used) = (vec![0; pages * PAGE], vec![false; pages]);
        }
        let pages = self.cells.chunks_mut(PAGE).zip(&mut self.is_page_used);
        for (page, is_used) in pages.filter(|(_, is_used)| **is_used) {
            page.fill(0);
            *is_used = false;
            meter.spend_unlimited(20).await;
        }
        let unit = graph
            .cost_unit()
            .filter(|unit| unit.is_normal() && *unit > 0.0);
        self.unit = unit.unwrap_or(1.0);
        self.queue.reset(unit.is_some());
        self.rare.level_steps.clear();
        self.rare.fault = None;
        for &goal in goals {
            self.cells[goal.index()] = pending(0.0);
            self.is_page_used[goal.index() / PAGE] = true;
            self.queue.push(0.0, goal);
        }
    }

    #[inline]
    fn stored(&self, node: NodeId) -> f64 {
        match self.cells.get(node.index()) {
            Some(&cell) if cell != 0 => distance_in(cell),
            _ => f64::INFINITY,
        }
    }

    /// The distance found for `node`, rounded down; infinite if it has not been reached.
    ///
    /// It is a proved lower bound once the spread has passed the node.
    #[inline]
    pub fn distance(&self, node: NodeId) -> f64 {
        self.stored(node) * (f64::from(self.unit) * (1.0 - SLACK))
    }

    /// Goes on with the search. `estimate` bounds the rest of the way and must not change
    /// between calls. `expanded` hears of each node as it is taken, perhaps more than once.
    pub async fn spread(
        &mut self,
        graph: &impl Graph,
        weights: &Weights,
        estimate: &(impl Fn(NodeId) -> f32 + Sync),
        until: Until,
        mut expanded: impl FnMut(NodeId) + Send,
        meter: &Meter,
    ) -> Result<(), SearchError> {
        loop {
            let work = self.spread_a_little(graph, weights, estimate, until, &mut expanded);
            self.rare.fault.take().map_or(Ok(()), Err)?;
            meter.spend(work).await;
            if work < Meter::QUANTUM {
                return Ok(());
            }
        }
    }

    /// Works a bucket at a time in three tight loops. Each appends to a list by moving its end
    /// or not, where a branch would be mispredicted half the time.
    fn spread_a_little(
        &mut self,
        graph: &impl Graph,
        weights: &Weights,
        estimate: &impl Fn(NodeId) -> f32,
        until: Until,
        expanded: &mut impl FnMut(NodeId),
    ) -> u64 {
        let (per_unit, estimate_scale) = (1.0 / self.unit, (1.0 - SLACK) as f32 / self.unit);
        let target = until.node.unwrap_or(NodeId(u32::MAX));
        let limit = (until.cost / f64::from(self.unit) * (1.0 + 2.0 * SLACK)).clamp(0.0, f64::MAX);
        let node_work = NODE_WORK + graph.scenario_count() as u64 / 8;
        let (mut batch, mut improved) = ([NodeId(0); BATCH], [NodeId(0); IMPROVED]);
        let mut work = 0;
        while work < Meter::QUANTUM {
            let last = self.queue.bucket(limit.min(self.stored(target)));
            let (queue, rare) = (&mut self.queue, &mut self.rare);
            let cells = &mut self.cells[..graph.node_count()];
            let Some(bucket) = queue.lowest(last) else {
                break;
            };

            let mut taken = 0;
            for node in bucket.drain(bucket.len().saturating_sub(BATCH)..) {
                batch[taken % BATCH] = node;
                taken += (cells[node.index()] & PENDING) as usize;
                cells[node.index()] &= !PENDING;
            }

            let mut relax = Relaxation {
                cells,
                improved: &mut improved,
                count: 0,
                work,
                per_unit,
                rare,
            };
            batch[..taken].iter().for_each(|&node| expanded(node));
            graph.weighted_arcs_into(&batch[..taken], weights, &mut relax);
            let count = relax.count;
            work = relax.work + node_work * taken as u64;

            for nodes in [&improved[..count], &rare.overflow] {
                for &node in nodes {
                    self.is_page_used[node.index() / PAGE] = true;
                    let ahead = estimate(node) * estimate_scale;
                    let ahead = if ahead > 0.0 { f64::from(ahead) } else { 0.0 };
                    queue.push(distance_in(cells[node.index()]) + ahead, node);
                }
            }
            rare.overflow.clear();
        }
        work
    }

    pub fn forget_order(&mut self) {
        self.order = Vec::new();
    }

    /// Searches until the start has its distance, or nothing below `cutoff` is left. On a thin graph
    /// it keeps its order of nodes, which later searches repeat.
    pub async fn search<G: Graph>(
        &mut self,
        trip: Trip<'_, G>,
        weights: &Weights,
        cutoff: f64,
        meter: &Meter,
    ) -> Result<(), SearchError> {
        let graph = trip.graph;
        if !self.order.is_empty() {
            return self.repeat(graph, weights, trip.goals, meter).await;
        }
        let estimate = graph.estimates_from(trip.start, weights);
        self.begin(graph, trip.goals, meter).await;
        let (mut order, is_thin) = (Vec::new(), graph.is_thin());
        let record = |node| {
            if is_thin {
                order.push(node);
            }
        };
        let until = Until::reached(trip.start, cutoff);
        self.spread(graph, weights, &estimate, until, record, meter)
            .await?;
        self.order = order;
        Ok(())
    }

    /// Searches under new weights with no queue, taking the nodes in the order that was kept.
    /// The distances are those of real paths, but perhaps not of the shortest.
    async fn repeat(
        &mut self,
        graph: &impl Graph,
        weights: &Weights,
        goals: &[NodeId],
        meter: &Meter,
    ) -> Result<(), SearchError> {
        // The same nodes are reached again, so the same pages are used.
        let (order, used) = (std::mem::take(&mut self.order), self.is_page_used.clone());
        self.begin(graph, goals, meter).await;
        self.is_page_used = used;
        for heads in order.chunks(BATCH) {
            let mut relax = Repetition {
                cells: &mut self.cells,
                per_unit: 1.0 / self.unit,
                rare: &mut self.rare,
            };
            graph.weighted_arcs_into(heads, weights, &mut relax);
            self.rare.overflow.clear();
            self.rare.fault.take().map_or(Ok(()), Err)?;
            meter.spend(NODE_WORK * heads.len() as u64).await;
        }
        self.order = order;
        Ok(())
    }

    /// The shortest path from the start, which must have been reached, to one of the goals.
    pub async fn trace<G: Graph>(
        &self,
        trip: Trip<'_, G>,
        weights: &Weights,
        meter: &Meter,
    ) -> Result<Path, SearchError> {
        let (graph, start) = (trip.graph, trip.start);
        let mut path = Path::at(start, graph.scenario_count());
        let (mut tail, mut step) = (start, path.costs.clone());
        while !self.has_arrived(tail, trip.goals) {
            let (head, work) = self.next_step(graph, weights, tail, &mut step)?;
            if path.nodes.len() >= graph.node_count() {
                return Err(SearchError::OneSidedArc(tail));
            }
            path.push(head, &step);
            tail = head;
            meter.spend(work).await;
        }
        Ok(path)
    }

    pub fn has_arrived(&self, node: NodeId, goals: &[NodeId]) -> bool {
        self.stored(node) <= 0.0 && goals.binary_search(&node).is_ok()
    }

    /// The node after `tail` on its shortest path, and the work of finding it. `costs` gets those
    /// of the step.
    #[inline]
    pub fn next_step(
        &self,
        graph: &impl Graph,
        weights: &Weights,
        tail: NodeId,
        costs: &mut [f64],
    ) -> Result<(NodeId, u64), SearchError> {
        let (here, per_unit) = (self.stored(tail), 1.0 / self.unit);
        let level_step = self.rare.level_steps.get(&tail).copied();
        let (mut next, mut least, mut work) = (None, f64::INFINITY, 2 * NODE_WORK);
        graph.arcs_from(tail, |head, cost| {
            work += 1;
            let there = self.stored(head);
            if least > here && (there < here || level_step == Some(head)) {
                let through = distance_in(pending(there + snap(weights.of(cost) * per_unit)));
                if through < least {
                    (next, least) = (Some(head), through);
                    costs.fill(0.0);
                    cost.add_to(costs);
                }
            }
        });
        let head = next.ok_or(SearchError::OneSidedArc(tail))?;
        if costs.iter().any(|&cost| cost < 0.0) {
            return Err(SearchError::BadArc(tail, head));
        }
        Ok((head, work))
    }

    /// Every node's distance to the goals, rounded down.
    pub async fn fill(
        &mut self,
        graph: &impl Graph,
        weights: &Weights,
        goals: &[NodeId],
        meter: &Meter,
    ) -> Result<(), SearchError> {
        self.begin(graph, goals, meter).await;
        let until = Until::cost(f64::INFINITY);
        self.spread(graph, weights, &|_| 0.0, until, |_| {}, meter)
            .await
    }
}
