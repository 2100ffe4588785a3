use std::sync::Arc;

use smallvec::SmallVec;

use super::Shape;
use super::atlas::Atlas;
use super::ground::{Ground, Passage};
use super::layers::Layers;
use crate::search::{ArcCost, Graph, NodeId, Weights};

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
    #[inline]
    pub fn shape(&self) -> &Shape {
        self.ground.shape()
    }

    #[inline]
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

    #[inline]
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
                Some((landmarks, row)) => direct.max(landmarks.between(row, landmarks.row(to))),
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

    #[inline]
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

    #[inline]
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
    fn weighted_arcs_into(
        &self,
        head: NodeId,
        weights: &Weights,
        mut visit: impl FnMut(NodeId, f32),
    ) {
        let rate = weights.of(self.entering(head, 1.0));
        self.ground.steps(
            head,
            #[inline(always)]
            |tail, length| visit(tail, length * rate),
        );
        for passage in self.ground.passages_into(head) {
            let mut weighted = 0.0;
            self.through(passage, &mut |cost| weighted = weights.of(cost));
            visit(passage.tail, weighted);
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
