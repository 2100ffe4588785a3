use std::sync::Arc;

use smallvec::SmallVec;

use super::Shape;
use super::atlas::Atlas;
use super::ground::{Ground, Passage};
use super::guide::Guide;
use super::landmarks::Landmarks;
use super::layers::Layers;
use crate::search::{ArcCost, ArcSink, Graph, NodeId, Weights};

/// A table of the guide that makes up less of the weights than this is not worth reading; beside
/// one that makes up more than the second, the terrain's is not.
const LEAST_SHARE: f32 = 0.15;
const WHOLE_SHARE: f32 = 0.99;
/// How many tiles apart two floors count as.
const FLOOR_SEPARATION: f32 = 32.0;

/// The world at one moment, as one kind of agent with one set of scenarios sees it. It never
/// changes, so a paused search can go on with it.
#[derive(Clone)]
pub(crate) struct Snapshot {
    pub ground: Arc<Ground>,
    pub layers: Arc<Layers>,
    /// Must hold for the ground.
    pub atlas: Option<Atlas>,
    /// Must hold for the ground and the layers.
    pub guide: Option<Arc<Guide>>,
}

impl Snapshot {
    #[inline(always)]
    pub fn shape(&self) -> &Shape {
        self.ground.shape()
    }

    #[inline(always)]
    pub(super) fn entering(&self, head: NodeId, length: f32) -> ArcCost<'_> {
        ArcCost::per_length(length, self.ground.cost(head), self.layers.row(head))
    }

    #[cold]
    fn through(&self, passage: &Passage, visit: &mut dyn FnMut(ArcCost<'_>)) {
        let mut added: SmallVec<[f32; 16]> = self.layers.link_row(passage.link).into();
        added
            .iter_mut()
            .zip(self.layers.row(passage.head))
            .for_each(|(link, tile)| *link += tile);
        visit(ArcCost::per_length(1.0, passage.cost, &added));
    }

    /// Bounds the cost of terrain alone.
    #[inline(always)]
    fn estimator(&self, from: NodeId) -> impl Fn(NodeId) -> f32 + Send + Sync {
        let (shape, pace) = (*self.shape(), self.ground.cheapest_pace);
        let origin = shape.tile(from);
        let bearings = self
            .atlas
            .as_ref()
            .and_then(|atlas| Some(atlas.landmarks.as_ref()?.bearings(from)));
        #[inline(always)]
        move |to| {
            let direct = pace * shape.topology().walk_length(origin, shape.tile(to));
            bearings.map_or(direct, |bearings| larger(direct, bearings.to(to)))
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
        self.ground.steps(
            tail,
            #[inline(always)]
            |head, length| visit(head, self.entering(head, length)),
        );
        for passage in self.ground.passages_from(tail) {
            self.through(passage, &mut |cost| visit(passage.head, cost));
        }
    }

    #[inline(always)]
    fn arcs_into(&self, head: NodeId, mut visit: impl FnMut(NodeId, ArcCost<'_>)) {
        let cost = self.entering(head, 1.0);
        self.ground
            .steps(head, |tail, length| visit(tail, ArcCost { length, ..cost }));
        for passage in self.ground.passages_into(head) {
            self.through(passage, &mut |cost| visit(passage.tail, cost));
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
                *rate = self.ground.cost(head) + weights.dot_padded(self.layers.row(head));
            }
            for (&rate, &head) in rates.iter().zip(heads) {
                let [straight_tails, diagonal_tails] = self.ground.all_eight_steps(head);
                sink.take(head, straight_tails, rate);
                sink.take(head, diagonal_tails, diagonal * rate);
            }
        }
        for &head in if self.ground.by_head.is_empty() {
            &[]
        } else {
            heads
        } {
            for passage in self.ground.passages_into(head) {
                let mut weighted = 0.0;
                self.through(passage, &mut |cost| weighted = weights.of(cost));
                sink.take(head, [passage.tail], weighted);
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
        let nearest = self.guide.as_ref().and_then(|guide| guide.nearest(weights));
        let threats = nearest
            .filter(|&(_, share)| share > LEAST_SHARE)
            .map(|(landmarks, share)| (landmarks.bearings(start), share));
        #[inline(always)]
        move |to| match threats {
            Some((bearings, share)) if share > WHOLE_SHARE => share * bearings.to(to),
            Some((bearings, share)) => {
                let least = terrain(to);
                least + share * larger(bearings.to(to) - least, 0.0)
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
        let terrain = self
            .atlas
            .iter()
            .filter_map(|atlas| atlas.landmarks.as_deref());
        let all = terrain.chain(self.guide.iter().flat_map(|guide| guide.landmarks()));
        Some(all.map(Landmarks::slack).fold(0.0, f32::max))
    }

    fn may_reach(&self, from: NodeId, to: NodeId) -> bool {
        self.atlas
            .as_ref()
            .is_none_or(|atlas| atlas.regions.joins(from, to))
    }

    fn cost_unit(&self) -> Option<f32> {
        Some(self.ground.cheapest)
    }
}
