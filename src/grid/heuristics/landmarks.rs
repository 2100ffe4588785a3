//! Landmark bounds: a path between two tiles costs at least the difference of their distances to
//! any third.

use wide::i16x8;

use super::Regions;
use crate::grid::costs::TerrainCosts;
use crate::grid::map::nodes_of;
use crate::search::{ArcCost, ArcSink, Graph, Meter, NodeId, Weights};

/// One vector register. Twice as many cost more in cache misses than they save in expansions.
const COUNT: usize = 8;
/// Rounding down can widen a difference by one quantum, and float error by a little more.
const ROUNDING: f32 = 1.25;

/// The largest quantum, as a share of a common step. Bounds that jump by more than a step from
/// tile to tile would make a search reopen its nodes again and again.
const COARSEST: f32 = 0.5;

pub(crate) struct Landmarks {
    /// Each tile's distance to each landmark, in quanta, rounded down and capped.
    rows: Vec<[i16; COUNT]>,
    quantum: f32,
}

/// The bounds from one tile.
#[derive(Clone, Copy)]
pub(crate) struct BoundsFrom<'a> {
    rows: &'a [[i16; COUNT]],
    origin: i16x8,
    quantum: f32,
}

impl Landmarks {
    /// Each tile costs its terrain plus `added`. Each landmark is the tile farthest from those
    /// before it; every island has its own, and one sweep serves them all.
    pub async fn new(
        terrain: &TerrainCosts,
        regions: &Regions,
        added: impl Fn(NodeId) -> f32,
        meter: &Meter,
    ) -> Self {
        let mut rates = Vec::with_capacity(terrain.shape().node_count());
        let mut octaves = Octaves([0; 256]);
        for chunk in 0..terrain.chunks.len() {
            rates.extend(nodes_of(chunk).map(|node| terrain.cost(node) + added(node)));
            let open = nodes_of(chunk).filter(|&node| regions.of(node) != 0);
            open.for_each(|node| octaves.count(rates[node.index()]));
            meter.spend(400).await;
        }
        let coarsest = COARSEST * octaves.lower_quartile();
        // Farther than this, distances are capped. A landmark there would tell nothing.
        let range = f64::from(coarsest) * f64::from(i16::MAX);
        let (graph, weights, islands) = (
            Undirected { terrain, rates },
            Weights::new(&[]),
            regions.islands(),
        );
        let mut landmarks = Self {
            rows: vec![[0; COUNT]; graph.node_count()],
            quantum: terrain.cheapest,
        };
        let field = &mut *terrain.scratch.lend();
        let mut sources = Vec::new();
        // The first two sweeps only find a tile of each island, then a far one.
        for sweep in 0..COUNT + 2 {
            if field.fill(&graph, &weights, &sources, meter).await.is_err() {
                break;
            }
            let mut farthest: Vec<Option<(f64, NodeId)>> = vec![None; islands.len()];
            for chunk in 0..terrain.chunks.len() {
                for node in nodes_of(chunk).filter(|&node| regions.of(node) != 0) {
                    let distance = match sweep.checked_sub(2) {
                        Some(column) => landmarks.store(node, column, field.distance(node)),
                        None => field.distance(node),
                    };
                    let best = &mut farthest[islands[regions.of(node) as usize] as usize];
                    if (sweep == 0 || distance < range)
                        && best.is_none_or(|(most, _)| distance > most * (1.0 + 1e-5))
                    {
                        *best = Some((distance, node));
                    }
                }
                meter.spend(500).await;
            }
            if sweep == 1 {
                let radius = farthest
                    .iter()
                    .flatten()
                    .map(|&(distance, _)| distance)
                    .fold(0.0, f64::max);
                let fitting = (2.0 * radius / f64::from(i16::MAX)) as f32;
                landmarks.quantum = fitting.max(terrain.cheapest / 256.0).min(coarsest);
            }
            sources = farthest
                .into_iter()
                .flatten()
                .map(|(_, node)| node)
                .collect();
        }
        landmarks
    }

    /// Returns the distance to the nearest landmark so far; infinite if all are capped.
    #[inline]
    fn store(&mut self, node: NodeId, column: usize, distance: f64) -> f64 {
        let row = &mut self.rows[node.index()];
        row[column] = (distance / f64::from(self.quantum)) as i16;
        let nearest = row[..=column]
            .iter()
            .copied()
            .min()
            .filter(|&quanta| quanta < i16::MAX);
        nearest.map_or(f64::INFINITY, |quanta| {
            f64::from(quanta) * f64::from(self.quantum)
        })
    }

    pub fn slack(&self) -> f32 {
        ROUNDING * self.quantum
    }

    pub fn bounds_from(&self, from: NodeId) -> BoundsFrom<'_> {
        BoundsFrom {
            rows: &self.rows,
            origin: self.rows[from.index()].into(),
            quantum: self.quantum,
        }
    }
}

impl BoundsFrom<'_> {
    #[inline(always)]
    pub fn to(self, node: NodeId) -> f32 {
        let row = i16x8::from(self.rows[node.index()]);
        (f32::from((row - self.origin).max(self.origin - row).reduce_max()) - ROUNDING)
            * self.quantum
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
    fn links(&self, node: NodeId) -> impl Iterator<Item = (NodeId, f32)> {
        let leaving = self
            .terrain
            .links_from(node)
            .map(|arc| (arc.head, arc.cost));
        leaving.chain(
            self.terrain
                .links_into(node)
                .map(|arc| (arc.tail, arc.cost)),
        )
    }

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
        self.terrain.steps(node, |next, length| {
            visit(
                next,
                ArcCost::per_length(length, self.rate(node, next), &[]),
            )
        });
        self.links(node)
            .for_each(|(other, cost)| visit(other, ArcCost::per_length(1.0, cost, &[])));
    }

    fn arcs_into(&self, node: NodeId, visit: impl FnMut(NodeId, ArcCost<'_>)) {
        self.arcs_from(node, visit);
    }

    #[inline(always)]
    fn weighted_arcs_into(&self, heads: &[NodeId], _: &Weights, sink: &mut impl ArcSink) {
        let lengths = [1.0, self.terrain.shape().topology().diagonal()];
        for &head in heads {
            for (tails, length) in self.terrain.all_eight_steps(head).into_iter().zip(lengths) {
                for tail in tails {
                    sink.take(head, [tail], length * self.rate(head, tail));
                }
            }
        }
        for &head in heads.iter().filter(|_| !self.terrain.by_head.is_empty()) {
            self.links(head)
                .for_each(|(other, cost)| sink.take(head, [other], cost));
        }
    }

    fn cost_unit(&self) -> Option<f32> {
        Some(self.terrain.cheapest)
    }
}
