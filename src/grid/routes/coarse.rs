//! A snapshot seen in blocks. Its costs are estimates, so a search on it proves nothing.
//!
//! It reads no landmarks: what is found on it, and the work, are the same with or without them.

use smallvec::SmallVec;

use super::Snapshot;
use crate::grid::costs::{BLOCK_SIDE, LinkArc};
use crate::grid::map::Tile;
use crate::search::{ArcCost, ArcSink, Graph, NodeId, Weights};

pub(super) struct Coarse<'a>(pub &'a Snapshot);

impl Coarse<'_> {
    /// The nodes that hold some tiles, sorted.
    pub fn nodes_of(&self, tiles: &[NodeId]) -> Vec<NodeId> {
        let node_of = |&tile: &NodeId| self.0.terrain.coarse_node_of(tile);
        let mut nodes: Vec<NodeId> = tiles.iter().filter_map(node_of).collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    #[inline(always)]
    pub fn centre(&self, node: NodeId) -> Tile {
        self.0.shape().tile(self.0.terrain.centre(node))
    }

    #[inline(always)]
    fn added(&self, node: NodeId) -> &[f32] {
        let (chunk, block, _) = self.0.terrain.coarse_address(node);
        self.0.layers.block_row(chunk, block)
    }

    /// A link, with the ways between its ends and the centres of their pieces.
    #[cold]
    fn through(&self, link: &LinkArc, visit: &mut dyn FnMut(ArcCost<'_>)) {
        let (layers, [tail_tile, head_tile]) = (&self.0.layers, link.tiles);
        let mut added: SmallVec<[f32; 16]> = layers.link_row(link.link).into();
        let mut ground = link.cost;
        let mut add = |row: &[f32], length: f32| {
            let sums = added.iter_mut().zip(row);
            sums.for_each(|(sum, cost)| *sum += length * cost);
        };
        add(layers.row(head_tile), 1.0);
        for (node, end) in [(link.tail, tail_tile), (link.head, head_tile)] {
            let length = self.0.separation(self.0.terrain.centre(node), end);
            ground += length * self.0.terrain.cost(end);
            add(self.added(node), length);
        }
        visit(ArcCost::per_length(1.0, ground, &added));
    }
}

impl Graph for Coarse<'_> {
    /// As many as the tiles, so that both graphs can use the same fields.
    fn node_count(&self) -> usize {
        self.0.node_count()
    }

    fn scenario_count(&self) -> usize {
        self.0.scenario_count()
    }

    #[inline(always)]
    fn arcs_from(&self, tail: NodeId, mut visit: impl FnMut(NodeId, ArcCost<'_>)) {
        self.0.terrain.walks(tail, |head, length, rate| {
            visit(head, ArcCost::per_length(length, rate, self.added(head)));
        });
        for link in self.0.terrain.coarse_links.leaving(tail) {
            self.through(link, &mut |cost| visit(link.head, cost));
        }
    }

    #[inline(always)]
    fn arcs_into(&self, head: NodeId, mut visit: impl FnMut(NodeId, ArcCost<'_>)) {
        let added = self.added(head);
        self.0.terrain.walks(head, |tail, length, rate| {
            visit(tail, ArcCost::per_length(length, rate, added));
        });
        for link in self.0.terrain.coarse_links.entering(head) {
            self.through(link, &mut |cost| visit(link.tail, cost));
        }
    }

    #[inline(always)]
    fn weighted_arcs_into(&self, heads: &[NodeId], weights: &Weights, sink: &mut impl ArcSink) {
        let terrain = &*self.0.terrain;
        let mut all_added = [0.0; 32];
        for heads in heads.chunks(all_added.len()) {
            // In a loop of their own, the cache misses of several nodes overlap.
            for (added, &head) in all_added.iter_mut().zip(heads) {
                *added = weights.dot_padded(self.added(head));
                terrain.bundles(head, |bundle| {
                    std::hint::black_box(bundle.lengths[0]);
                });
            }
            for (&added, &head) in all_added.iter().zip(heads) {
                terrain.bundles(
                    head,
                    #[inline(always)]
                    |bundle| {
                        let cost = |arc: usize| bundle.lengths[arc] * (bundle.rates[arc] + added);
                        sink.take_each(head, bundle.ends(head), std::array::from_fn(cost));
                    },
                );
            }
        }
        for &head in heads.iter().filter(|_| !terrain.links.is_empty()) {
            for link in terrain.coarse_links.entering(head) {
                let mut weighted = 0.0;
                self.through(link, &mut |cost| weighted = weights.of(cost));
                sink.take(head, [link.tail], weighted);
            }
        }
    }

    fn estimates_from(&self, start: NodeId, _: &Weights) -> impl Fn(NodeId) -> f32 + Send + Sync {
        let (topology, pace) = (self.0.shape().topology(), self.0.terrain.cheapest_pace);
        let origin = self.centre(start);
        #[inline(always)]
        move |node| pace * topology.walk_length(origin, self.centre(node))
    }

    fn may_reach(&self, from: NodeId, to: NodeId) -> bool {
        let terrain = &self.0.terrain;
        self.0.may_reach(terrain.centre(from), terrain.centre(to))
    }

    fn cost_unit(&self) -> Option<f32> {
        Some(self.0.terrain.cheapest * BLOCK_SIDE as f32)
    }

    fn separation(&self, a: NodeId, b: NodeId) -> f32 {
        let terrain = &self.0.terrain;
        self.0.separation(terrain.centre(a), terrain.centre(b)) / BLOCK_SIDE as f32
    }

    fn used_count(&self) -> usize {
        self.node_count() / BLOCK_SIDE.pow(2) as usize
    }

    fn triangle_slack(&self) -> Option<f32> {
        Some(0.0)
    }
}
