//! Scalar A* from the goals backwards: the inner loop of everything else.

use std::collections::BTreeMap;

use super::queue::Queue;
use super::{Graph, Meter, NodeId, Path, SearchError, Weights};
use crate::decision::PerScenario;

/// The share by which a distance may be off, from `f32` products and from `snap`.
const SLACK: f64 = 3e-6;
/// The work of taking a node from the queue, beside that of its arcs.
const NODE_WORK: u64 = 4;

/// When [`Field::spread`] stops: once `node` has its distance, or nothing below `cost` is left.
#[derive(Clone, Copy)]
pub(crate) struct Until {
    pub node: Option<NodeId>,
    pub cost: f64,
}

impl Until {
    pub const EXHAUSTED: Self = Self {
        node: None,
        cost: f64::INFINITY,
    };
}

/// The distance of a node, then its generation, a pending bit and its cached estimate.
///
/// Plain integers, so that a new array is zero pages that cost nothing until they are touched.
type Cell = [u64; 2];
const PENDING: u64 = 1 << 32;
const GENERATION_SHIFT: u32 = 33;

/// Distances to the nearest goal under one set of weights, filled on demand.
///
/// Every node on any shortest path gets its exact distance, and [`trace`](Self::trace) picks
/// among them by arc order. So the path depends on neither the estimates nor earlier searches.
#[derive(Default)]
pub(crate) struct Field {
    cells: Vec<Cell>,
    generation: u64,
    queue: Queue,
    /// Distances are stored in these units, so that scaling all costs leaves them as they are.
    unit: f32,
    /// Where to go from a node that is no farther than its successor.
    level_steps: BTreeMap<NodeId, NodeId>,
    fault: Option<SearchError>,
}

/// Drops the last bits, where the noise of scaling and weighting would break ties.
#[inline]
fn snap(cost: f32) -> f64 {
    f64::from(f32::from_bits(cost.to_bits().saturating_add(8) & !15))
}

impl Field {
    pub fn capacity(&self) -> usize {
        self.cells.len()
    }

    /// Forgets all distances and starts again from `goals`.
    pub fn begin(
        &mut self,
        graph: &impl Graph,
        goals: &[NodeId],
        estimate: &impl Fn(NodeId) -> f32,
    ) {
        self.generation += 1;
        if self.cells.len() < graph.node_count() || self.generation >> 31 != 0 {
            (self.cells, self.generation) = (vec![[0; 2]; graph.node_count()], 1);
        }
        let unit = graph
            .cost_unit()
            .filter(|unit| unit.is_normal() && *unit > 0.0);
        self.unit = unit.unwrap_or(1.0);
        self.queue.reset(unit.is_some());
        self.level_steps.clear();
        self.fault = None;
        for &goal in goals {
            let ahead = (estimate(goal) * self.estimate_scale()).max(0.0);
            self.cells[goal.index()] = [0, self.mark(ahead)];
            self.queue.push(f64::from(ahead), goal);
        }
    }

    fn estimate_scale(&self) -> f32 {
        (1.0 - SLACK) as f32 / self.unit
    }

    #[inline]
    fn mark(&self, estimate: f32) -> u64 {
        self.generation << GENERATION_SHIFT | PENDING | u64::from(estimate.to_bits())
    }

    #[inline]
    fn stored(&self, node: NodeId) -> f64 {
        match self.cells.get(node.index()) {
            Some(cell) if cell[1] >> GENERATION_SHIFT == self.generation => f64::from_bits(cell[0]),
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
            self.fault.take().map_or(Ok(()), Err)?;
            meter.spend(work).await;
            if work < Meter::QUANTUM {
                return Ok(());
            }
        }
    }

    fn spread_a_little(
        &mut self,
        graph: &impl Graph,
        weights: &Weights,
        estimate: &impl Fn(NodeId) -> f32,
        until: Until,
        expanded: &mut impl FnMut(NodeId),
    ) -> u64 {
        let (per_unit, estimate_scale) = (1.0 / self.unit, self.estimate_scale());
        let (generation, blank_mark) = (self.generation, self.mark(0.0));
        let target = until.node.unwrap_or(NodeId(u32::MAX));
        let limit = (until.cost / f64::from(self.unit) * (1.0 + 2.0 * SLACK)).max(0.0);
        let mut last = self
            .queue
            .bucket(limit.min(self.stored(target)).min(f64::MAX));
        let node_work = NODE_WORK + graph.scenario_count() as u64 / 8;
        let Self {
            queue,
            level_steps,
            fault,
            ..
        } = self;
        let cells = &mut self.cells[..graph.node_count()];
        let mut work = 0;
        while work < Meter::QUANTUM
            && let Some(head) = queue.pop(last)
        {
            let cell = &mut cells[head.index()];
            if cell[1] & PENDING == 0 {
                continue;
            }
            cell[1] &= !PENDING;
            let here = f64::from_bits(cell[0]);
            expanded(head);
            work += node_work;
            graph.weighted_arcs_into(
                head,
                weights,
                #[inline(always)]
                |tail, cost| {
                    work += 1;
                    let Some(cell) = cells.get_mut(tail.index()).filter(|_| cost >= 0.0) else {
                        return *fault = Some(SearchError::BadArc(tail, head));
                    };
                    let there = here + snap(cost * per_unit);
                    let is_known = cell[1] >> GENERATION_SHIFT == generation;
                    if is_known && there >= f64::from_bits(cell[0]) {
                        return;
                    }
                    let ahead = match is_known {
                        true => f32::from_bits(cell[1] as u32),
                        false => (estimate(tail) * estimate_scale).max(0.0),
                    };
                    *cell = [there.to_bits(), blank_mark | u64::from(ahead.to_bits())];
                    if ahead < f32::INFINITY {
                        queue.push(there + f64::from(ahead), tail);
                    }
                    if there == here {
                        level_steps.insert(tail, head);
                    }
                    if tail == target {
                        last = last.min(queue.bucket(there));
                    }
                },
            );
        }
        work
    }

    /// The shortest path from `start`, which must have been reached, to one of the sorted `goals`.
    pub async fn trace(
        &self,
        graph: &impl Graph,
        weights: &Weights,
        start: NodeId,
        goals: &[NodeId],
        meter: &Meter,
    ) -> Result<Path, SearchError> {
        let scenario_count = graph.scenario_count();
        let mut path = Path::at(start, scenario_count);
        let mut step = PerScenario::from_elem(0.0, scenario_count);
        let (mut tail, per_unit) = (start, 1.0 / self.unit);
        while self.stored(tail) > 0.0 || goals.binary_search(&tail).is_err() {
            let here = self.stored(tail);
            let level_step = self.level_steps.get(&tail).copied();
            let (mut next, mut least, mut work) = (None, f64::INFINITY, 2 * NODE_WORK);
            graph.arcs_from(tail, |head, cost| {
                work += 1;
                let there = self.stored(head);
                if least > here && (there < here || level_step == Some(head)) {
                    let through = there + snap(weights.of(cost) * per_unit);
                    if through < least {
                        (next, least) = (Some(head), through);
                        step.fill(0.0);
                        cost.add_to(&mut step);
                    }
                }
            });
            let head = next.filter(|_| path.nodes.len() < graph.node_count());
            let head = head.ok_or(SearchError::OneSidedArc(tail))?;
            if step.iter().any(|&cost| cost < 0.0) {
                return Err(SearchError::BadArc(tail, head));
            }
            path.push(head, &step);
            tail = head;
            meter.spend(work).await;
        }
        Ok(path)
    }

    /// Every node's distance to the goals, rounded down.
    pub async fn fill(
        &mut self,
        graph: &impl Graph,
        weights: &Weights,
        goals: &[NodeId],
        meter: &Meter,
    ) -> Result<(), SearchError> {
        self.begin(graph, goals, &|_| 0.0);
        self.spread(graph, weights, &|_| 0.0, Until::EXHAUSTED, |_| {}, meter)
            .await
    }
}
