//! Landmark bounds: a path between two tiles costs at least the difference of their distances to
//! any third. Only terrain counts, so the tables hold however the threats move.

use wide::i16x8;

use super::ground::Ground;
use super::regions::Regions;
use super::shape::nodes_of;
use crate::search::{ArcCost, Graph, Meter, NodeId, Weights};

const COUNT: usize = 16;

pub(super) struct Landmarks {
    /// Each tile's distance to each landmark, in quanta, rounded down and capped.
    rows: Vec<[i16; COUNT]>,
    quantum: f32,
}

impl Landmarks {
    /// Each landmark is the tile farthest from those before it. Every island has its own, and
    /// one sweep serves them all.
    pub async fn new(ground: &Ground, regions: &Regions, meter: &Meter) -> Self {
        let (graph, weights, islands) = (Undirected(ground), Weights::new(&[]), regions.islands());
        let mut landmarks = Self {
            rows: vec![[0; COUNT]; graph.node_count()],
            quantum: ground.cheapest,
        };
        let field = &mut *ground.scratch.lend();
        let mut sources = Vec::new();
        // The first two sweeps only find a tile of each island, then a far one.
        for sweep in 0..COUNT + 2 {
            if field.fill(&graph, &weights, &sources, meter).await.is_err() {
                break;
            }
            let mut farthest: Vec<Option<(f64, NodeId)>> = vec![None; islands.len()];
            for chunk in 0..ground.chunks.len() {
                for node in nodes_of(chunk).filter(|&node| regions.of(node) != 0) {
                    let distance = match sweep.checked_sub(2) {
                        Some(column) => landmarks.store(node, column, field.distance(node)),
                        None => field.distance(node),
                    };
                    let best = &mut farthest[islands[regions.of(node) as usize] as usize];
                    if best.is_none_or(|(most, _)| distance > most * (1.0 + 1e-5)) {
                        *best = Some((distance, node));
                    }
                }
                meter.spend(600).await;
            }
            if sweep == 1 {
                let radius = farthest
                    .iter()
                    .flatten()
                    .map(|&(distance, _)| distance)
                    .fold(0.0, f64::max);
                let fitting = (2.0 * radius / f64::from(i16::MAX)) as f32;
                // A few very dear tiles must not make the quantum useless everywhere else.
                landmarks.quantum = fitting.clamp(ground.cheapest / 256.0, ground.cheapest * 256.0);
            }
            sources = farthest
                .into_iter()
                .flatten()
                .map(|(_, node)| node)
                .collect();
        }
        landmarks
    }

    /// Returns the quanta to the nearest landmark so far.
    #[inline(always)]
    fn store(&mut self, node: NodeId, column: usize, distance: f64) -> f64 {
        let row = &mut self.rows[node.index()];
        row[column] = (distance / f64::from(self.quantum)) as i16;
        row[..=column].iter().copied().min().map_or(0.0, f64::from)
    }

    #[inline(always)]
    pub fn row(&self, node: NodeId) -> [i16x8; 2] {
        let (halves, _) = self.rows[node.index()].as_chunks::<8>();
        [i16x8::from(halves[0]), i16x8::from(halves[1])]
    }

    #[inline(always)]
    pub fn between(&self, a: [i16x8; 2], b: [i16x8; 2]) -> f32 {
        let apart = |half: usize| (a[half] - b[half]).max(b[half] - a[half]);
        // Rounding down can widen a difference by one quantum, and float error by a little more.
        (f32::from(apart(0).max(apart(1)).reduce_max()) - 1.25) * self.quantum
    }
}

/// The ground with each arc at the lower cost of its two directions.
struct Undirected<'a>(&'a Ground);

impl Graph for Undirected<'_> {
    fn node_count(&self) -> usize {
        self.0.shape().node_count()
    }

    fn scenario_count(&self) -> usize {
        1
    }

    #[inline(always)]
    fn arcs_from(&self, node: NodeId, mut visit: impl FnMut(NodeId, ArcCost<'_>)) {
        let (ground, here) = (self.0, self.0.cost(node));
        ground.steps(
            node,
            #[inline(always)]
            |next, length| {
                visit(
                    next,
                    ArcCost::per_length(length, here.min(ground.cost(next)), &[]),
                );
            },
        );
        for passage in ground.passages_from(node).chain(ground.passages_into(node)) {
            let other = if passage.tail == node {
                passage.head
            } else {
                passage.tail
            };
            visit(other, ArcCost::per_length(1.0, passage.cost, &[]));
        }
    }

    #[inline(always)]
    fn arcs_into(&self, node: NodeId, visit: impl FnMut(NodeId, ArcCost<'_>)) {
        self.arcs_from(node, visit);
    }

    fn cost_unit(&self) -> Option<f32> {
        Some(self.0.cheapest)
    }
}
