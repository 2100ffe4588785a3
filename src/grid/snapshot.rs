use std::sync::Arc;

use smallvec::SmallVec;

use super::Shape;
use super::atlas::Atlas;
use super::ground::{Ground, Passage};
use super::layers::Layers;
use crate::search::{ArcCost, ArcSink, Graph, NodeId, Weights};

/// The world at one moment, as one kind of agent with one set of scenarios sees it. It never
/// changes, so a paused search can go on with it.
#[derive(Clone)]
pub(crate) struct Snapshot {
    pub ground: Arc<Ground>,
    pub layers: Arc<Layers>,
    /// Must hold for the ground.
    pub atlas: Option<Atlas>,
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

    #[inline(always)]
    fn estimator(&self, from: NodeId) -> impl Fn(NodeId) -> f32 + Send + Sync {
        let (shape, pace) = (*self.shape(), self.ground.cheapest_pace);
        let origin = shape.tile(from);
        let landmarks = self
            .atlas
            .as_ref()
            .and_then(|atlas| atlas.landmarks.as_deref());
        let landmarks = landmarks.map(|landmarks| (landmarks, landmarks.row(from)));
        move |to| {
            let direct = pace * shape.topology().walk_length(origin, shape.tile(to));
            match landmarks {
                Some((landmarks, row)) => {
                    let around = landmarks.between(row, landmarks.row(to));
                    if around > direct { around } else { direct }
                }
                None => direct,
            }
        }
    }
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
        _weights: &Weights,
    ) -> impl Fn(NodeId) -> f32 + Send + Sync {
        self.estimator(start)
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
