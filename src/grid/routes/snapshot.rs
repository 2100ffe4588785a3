use std::sync::Arc;

use smallvec::SmallVec;

use crate::grid::costs::{Costs, Layers, LinkArc, Marks, TerrainCosts};
use crate::grid::heuristics::{Landmarks, TerrainLandmarks, ThreatLandmarks};
use crate::grid::map::Shape;
use crate::search::{ArcCost, ArcSink, Graph, Meter, NodeId, Weights};

/// A table of the threat landmarks that makes up less of the weights than this is not worth reading.
const LEAST_SHARE: f32 = 0.15;
/// Beside a table that makes up more than this, the terrain's is not worth reading.
const WHOLE_SHARE: f32 = 0.99;
/// How many tiles apart two floors count as.
const FLOOR_SEPARATION: f32 = 32.0;

/// The world at one moment, as one kind of agent with one set of scenarios sees it. It never
/// changes, so a paused search can go on with it.
#[derive(Clone)]
pub(crate) struct Snapshot {
    pub terrain: Arc<TerrainCosts>,
    pub layers: Arc<Layers>,
    /// Must hold for the terrain.
    pub terrain_landmarks: Option<TerrainLandmarks>,
    /// Must hold for the terrain and the layers.
    pub threat_landmarks: Option<Arc<ThreatLandmarks>>,
}

impl Snapshot {
    #[inline(always)]
    pub fn shape(&self) -> &Shape {
        self.terrain.shape()
    }

    pub fn costs(&self) -> Costs<'_> {
        Costs {
            terrain: &self.terrain,
            layers: &self.layers,
        }
    }

    pub fn marks(&self) -> Marks {
        self.costs().marks()
    }

    /// Landmarks that count the threats. `None` until the terrain has its own.
    pub async fn build_threat_landmarks(
        &self,
        probabilities: Vec<f64>,
        meter: &Meter,
    ) -> Option<ThreatLandmarks> {
        let regions = self.terrain_landmarks.as_ref().map(|all| &*all.regions);
        ThreatLandmarks::new(self.costs(), regions, probabilities, meter).await
    }

    #[inline(always)]
    fn terrain_table(&self) -> Option<&Landmarks> {
        self.terrain_landmarks.as_ref()?.landmarks.as_deref()
    }

    #[inline(always)]
    pub(crate) fn entering(&self, head: NodeId, length: f32) -> ArcCost<'_> {
        let (ground, added) = (self.terrain.cost(head), self.layers.padded_row(head));
        ArcCost::per_length(length, ground, added)
    }

    #[cold]
    fn through(&self, arc: &LinkArc, visit: &mut dyn FnMut(ArcCost<'_>)) {
        let mut added: SmallVec<[f32; 16]> = self.layers.link_row(arc.link).into();
        for (link, tile) in added.iter_mut().zip(self.layers.row(arc.head)) {
            *link += tile;
        }
        visit(ArcCost::per_length(1.0, arc.cost, &added));
    }

    /// Bounds the cost of terrain alone.
    #[inline(always)]
    fn estimator(&self, from: NodeId) -> impl Fn(NodeId) -> f32 + Send + Sync {
        let (shape, pace) = (*self.shape(), self.terrain.cheapest_pace);
        let origin = shape.tile(from);
        let bounds_from = self.terrain_table().map(|table| table.bounds_from(from));
        #[inline(always)]
        move |to| {
            let direct = pace * shape.topology().walk_length(origin, shape.tile(to));
            bounds_from.map_or(direct, |bounds_from| larger(direct, bounds_from.to(to)))
        }
    }
}

/// One instruction, where `f32::max` must also see to NaN.
#[inline(always)]
fn larger(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

impl Graph for Snapshot {
    fn node_count(&self) -> usize {
        self.shape().node_count()
    }

    fn scenario_count(&self) -> usize {
        self.layers.scenario_count()
    }

    #[inline(always)]
    fn arcs_from(&self, tail: NodeId, mut visit: impl FnMut(NodeId, ArcCost<'_>)) {
        self.terrain.steps(
            tail,
            #[inline(always)]
            |head, length| visit(head, self.entering(head, length)),
        );
        for arc in self.terrain.links_from(tail) {
            self.through(arc, &mut |cost| visit(arc.head, cost));
        }
    }

    #[inline(always)]
    fn arcs_into(&self, head: NodeId, mut visit: impl FnMut(NodeId, ArcCost<'_>)) {
        let cost = self.entering(head, 1.0);
        self.terrain
            .steps(head, |tail, length| visit(tail, ArcCost { length, ..cost }));
        for arc in self.terrain.links.entering(head) {
            self.through(arc, &mut |cost| visit(arc.tail, cost));
        }
    }

    /// All steps into a tile share its costs, so one dot product serves them all.
    #[inline(always)]
    fn weighted_arcs_into(&self, heads: &[NodeId], weights: &Weights, sink: &mut impl ArcSink) {
        let diagonal = self.shape().topology().diagonal();
        let mut rates = [0.0; 32];
        for heads in heads.chunks(rates.len()) {
            // In a loop of their own, the cache misses of several tiles overlap.
            for (rate, &head) in rates.iter_mut().zip(heads) {
                *rate = self.terrain.cost(head) + weights.dot_padded(self.layers.padded_row(head));
            }
            for (&rate, &head) in rates.iter().zip(heads) {
                let [straight_tails, diagonal_tails] = self.terrain.all_eight_steps(head);
                sink.take(head, straight_tails, rate);
                sink.take(head, diagonal_tails, diagonal * rate);
            }
        }
        if self.terrain.links.is_empty() {
            return;
        }
        for &head in heads {
            for arc in self.terrain.links.entering(head) {
                let mut weighted = 0.0;
                self.through(arc, &mut |cost| weighted = weights.of(cost));
                sink.take(head, [arc.tail], weighted);
            }
        }
    }

    fn estimate(&self, from: NodeId, to: NodeId) -> f32 {
        self.estimator(from)(to)
    }

    fn estimates_from(
        &self,
        start: NodeId,
        weights: &Weights,
    ) -> impl Fn(NodeId) -> f32 + Send + Sync {
        let terrain = self.estimator(start);
        let threats = (self.threat_landmarks.as_ref())
            .and_then(|all| all.nearest(weights))
            .filter(|&(_, share)| share > LEAST_SHARE)
            .map(|(landmarks, share)| (landmarks.bounds_from(start), share));
        #[inline(always)]
        move |to| match threats {
            Some((bounds_from, share)) if share > WHOLE_SHARE => share * bounds_from.to(to),
            Some((bounds_from, share)) => {
                let least = terrain(to);
                least + share * larger(bounds_from.to(to) - least, 0.0)
            }
            None => terrain(to),
        }
    }

    /// Not by landmarks, so that a search splits in the same places whether or not they are ready.
    fn separation(&self, a: NodeId, b: NodeId) -> f32 {
        let (a, b) = (self.shape().tile(a), self.shape().tile(b));
        self.shape().topology().walk_length(a, b)
            + FLOOR_SEPARATION * f32::from(a.floor.abs_diff(b.floor))
    }

    fn triangle_slack(&self) -> Option<f32> {
        let threats = self.threat_landmarks.iter().flat_map(|all| all.landmarks());
        let all = self.terrain_table().into_iter().chain(threats);
        Some(all.map(Landmarks::slack).fold(0.0, f32::max))
    }

    fn may_reach(&self, from: NodeId, to: NodeId) -> bool {
        self.terrain_landmarks
            .as_ref()
            .is_none_or(|all| all.regions.joins(from, to))
    }

    fn cost_unit(&self) -> Option<f32> {
        Some(self.terrain.cheapest)
    }
}
