//! Landmark bounds: a path between two tiles costs at least the difference of their distances to
//! any third.

use wide::i16x8;

use super::{Regions, sites};
use crate::grid::costs::TerrainCosts;
use crate::grid::map::{Shape, nodes_of};
use crate::search::{ArcCost, ArcSink, Field, Graph, Meter, NodeId, Weights};

/// One vector register. Twice as many cost more in cache misses than they save in expansions.
const COUNT: usize = 8;
/// Beyond this many tiles, memory and the wait count for more than the speed of a proof.
const LARGE: usize = 1 << 21;
/// Rounding down can widen a difference by one quantum, and float error by a little more.
const ROUNDING: f32 = 1.25;

/// The largest quantum, as a share of a common step. Bounds that jump by more than a step from
/// tile to tile would make a search reopen its nodes again and again.
const COARSEST: f32 = 0.5;

pub(crate) struct Landmarks {
    /// Each tile's distance to each landmark, in quanta, rounded down and capped. The last row
    /// is followed by room to read it as a whole vector.
    rows: Vec<i16>,
    count: usize,
    quantum: f32,
}

/// The bounds from one tile.
#[derive(Clone, Copy)]
pub(crate) struct BoundsFrom<'a> {
    rows: &'a [i16],
    count: usize,
    /// Hides the lanes that belong to the next tile.
    mask: i16x8,
    origin: i16x8,
    quantum: f32,
}

impl Landmarks {
    /// Whether a map gets half the landmarks, and none that count threats unless asked.
    pub fn are_sparse_on(shape: &Shape) -> bool {
        shape.node_count() > LARGE
    }

    /// Each tile costs its terrain plus `added`. Every island has its own landmarks, and one
    /// sweep serves them all.
    pub async fn new(
        terrain: &TerrainCosts,
        regions: &Regions,
        added: impl Fn(NodeId) -> f32,
        meter: &Meter,
    ) -> Self {
        let mut rates = Vec::with_capacity(terrain.shape().node_count());
        let mut octaves = Octaves([0; 256]);
        for chunk in 0..terrain.chunks.len() {
            let first = rates.len();
            rates.extend(nodes_of(chunk).map(|node| terrain.cost(node) + added(node)));
            let open = rates[first..].iter().filter(|rate| rate.is_finite());
            open.for_each(|&rate| octaves.count(rate));
            meter.spend(400).await;
        }
        let common_step = octaves.lower_quartile();
        let are_sparse = Self::are_sparse_on(terrain.shape());
        let count = if are_sparse { COUNT / 2 } else { COUNT };
        let field = &mut *terrain.scratch.lend();
        let sites = sites::choose(terrain, regions, &rates, common_step, count, field, meter).await;
        let (graph, weights) = (Undirected { terrain, rates }, Weights::new(&[]));
        let mut landmarks = Self {
            rows: vec![0; (graph.node_count() - 1) * count + COUNT],
            count,
            quantum: terrain.cheapest,
        };
        for (column, sources) in sites.iter().enumerate() {
            if field.fill(&graph, &weights, sources, meter).await.is_err() {
                break;
            }
            if column == 0 {
                landmarks.quantum =
                    fitting_quantum(terrain, field, COARSEST * common_step, meter).await;
            }
            let per_quantum = 1.0 / f64::from(landmarks.quantum);
            for chunk in 0..terrain.chunks.len() {
                for node in nodes_of(chunk) {
                    let quanta = field.distance(node) * per_quantum;
                    landmarks.rows[node.index() * count + column] = quanta as i16;
                }
                meter.spend(100).await;
            }
        }
        landmarks
    }

    pub fn slack(&self) -> f32 {
        ROUNDING * self.quantum
    }

    pub fn bounds_from(&self, from: NodeId) -> BoundsFrom<'_> {
        BoundsFrom {
            rows: &self.rows,
            count: self.count,
            mask: std::array::from_fn(|lane| -i16::from(lane < self.count)).into(),
            origin: row(&self.rows, self.count, from),
            quantum: self.quantum,
        }
    }
}

#[inline(always)]
fn row(rows: &[i16], count: usize, node: NodeId) -> i16x8 {
    let lanes = rows[node.index() * count..].first_chunk::<COUNT>();
    lanes.copied().unwrap_or_default().into()
}

/// The least quantum up to `coarsest` with which no distance is capped, given those from one
/// landmark. What is capped even then does not count.
async fn fitting_quantum(
    terrain: &TerrainCosts,
    field: &Field,
    coarsest: f32,
    meter: &Meter,
) -> f32 {
    let range = f64::from(coarsest) * f64::from(i16::MAX);
    let mut radius = 0.0;
    for chunk in 0..terrain.chunks.len() {
        let distances = nodes_of(chunk).map(|node| field.distance(node));
        radius = distances
            .filter(|&distance| distance < range)
            .fold(radius, f64::max);
        meter.spend(100).await;
    }
    let fitting = (2.0 * radius / f64::from(i16::MAX)) as f32;
    fitting.max(terrain.cheapest / 256.0).min(coarsest)
}

impl BoundsFrom<'_> {
    #[inline(always)]
    pub fn to(self, node: NodeId) -> f32 {
        let ahead = (row(self.rows, self.count, node) - self.origin) & self.mask;
        (f32::from(ahead.max(-ahead).reduce_max()) - ROUNDING) * self.quantum
    }
}

/// How many costs there are between each power of two and the next.
struct Octaves([u32; 256]);

impl Octaves {
    fn count(&mut self, cost: f32) {
        self.0[(cost.to_bits() >> 23) as usize % 256] += 1;
    }

    /// Rounded down to a power of two.
    fn lower_quartile(&self) -> f32 {
        let mut below = self.0.iter().sum::<u32>() / 4;
        let mut is_past = |count: u32| below.checked_sub(count).map(|rest| below = rest).is_none();
        let octave = self.0.iter().position(|&count| is_past(count));
        octave.map_or(1.0, |octave| f32::from_bits((octave as u32) << 23))
    }
}

/// The terrain with each arc at the lower cost of its two directions.
struct Undirected<'a> {
    terrain: &'a TerrainCosts,
    rates: Vec<f32>,
}

impl Undirected<'_> {
    #[inline(always)]
    fn rate(&self, a: NodeId, b: NodeId) -> f32 {
        let (a, b) = (self.rates[a.index()], self.rates[b.index()]);
        if a < b { a } else { b }
    }
}

impl Graph for Undirected<'_> {
    fn node_count(&self) -> usize {
        self.rates.len()
    }

    fn scenario_count(&self) -> usize {
        1
    }

    fn arcs_from(&self, node: NodeId, mut visit: impl FnMut(NodeId, ArcCost<'_>)) {
        let mut visit = |other, length, rate| visit(other, ArcCost::per_length(length, rate, &[]));
        let terrain = self.terrain;
        terrain.steps(node, |next, length| {
            visit(next, length, self.rate(node, next))
        });
        for (other, cost) in terrain.links.either_way(node) {
            visit(other, 1.0, cost);
        }
    }

    fn arcs_into(&self, node: NodeId, visit: impl FnMut(NodeId, ArcCost<'_>)) {
        self.arcs_from(node, visit);
    }

    #[inline(always)]
    fn weighted_arcs_into(&self, heads: &[NodeId], _: &Weights, sink: &mut impl ArcSink) {
        let lengths = [1.0, self.terrain.shape().topology().diagonal()];
        for &head in heads {
            let ends = self.terrain.all_eight_steps(head);
            let tails: [NodeId; 8] = std::array::from_fn(|step| ends[step / 4][step % 4]);
            let cost = |step: usize| lengths[step / 4] * self.rate(head, tails[step]);
            sink.take_each(head, tails, std::array::from_fn(cost));
        }
        for &head in heads.iter().filter(|_| !self.terrain.links.is_empty()) {
            for (other, cost) in self.terrain.links.either_way(head) {
                sink.take(head, [other], cost);
            }
        }
    }

    fn cost_unit(&self) -> Option<f32> {
        Some(self.terrain.cheapest)
    }
}
