//! The tiles near a path, as a graph.

use super::Snapshot;
use super::coarse::Coarse;
use crate::grid::costs::BLOCK_SIDE;
use crate::grid::map::{CHUNK_SIDE, Tile, address};
use crate::search::{ArcCost, ArcSink, Graph, Meter, NodeId, Path, Weights};

/// A search on it expands no tile outside, so its bounds hold only for the paths inside.
pub(super) struct Tube<'a> {
    snapshot: &'a Snapshot,
    /// For each chunk, one bit for each 2 by 2 tiles.
    cells: Vec<u64>,
}

impl<'a> Tube<'a> {
    fn new(snapshot: &'a Snapshot) -> Self {
        Self {
            snapshot,
            cells: vec![0; snapshot.shape().chunk_count()],
        }
    }

    /// The blocks that the walks of a coarse path may cross, and `reach` tiles round its centres.
    pub async fn around_blocks(
        snapshot: &'a Snapshot,
        path: &Path,
        reach: i32,
        meter: &Meter,
    ) -> Self {
        let mut tube = Self::new(snapshot);
        let (origin, mut last) = (snapshot.shape().origin(), None);
        for &node in &path.nodes {
            let centre = Coarse(snapshot).centre(node);
            let corner = centre.offset(
                -(centre.x - origin.x) % BLOCK_SIDE,
                -(centre.y - origin.y) % BLOCK_SIDE,
            );
            let other = last
                .filter(|&last| is_within(BLOCK_SIDE, last, corner))
                .unwrap_or(corner);
            let (across, down) = (other.x - corner.x, other.y - corner.y);
            tube.add(
                corner.offset(across.min(0), down.min(0)),
                corner.offset(across.max(0) + BLOCK_SIDE - 1, down.max(0) + BLOCK_SIDE - 1),
            );
            if reach > 0 {
                tube.add(centre.offset(-reach, -reach), centre.offset(reach, reach));
            }
            last = Some(corner);
            meter.spend(6).await;
        }
        tube
    }

    /// The tiles up to about `reach` from a path. `reach` must be 1 or more.
    pub async fn around_tiles(
        snapshot: &'a Snapshot,
        path: &Path,
        reach: i32,
        meter: &Meter,
    ) -> Self {
        let (mut tube, mut last) = (Self::new(snapshot), None);
        for &node in &path.nodes {
            let tile = snapshot.shape().tile(node);
            if !last.is_some_and(|last| is_within(1, last, tile)) {
                tube.add(tile.offset(-reach, -reach), tile.offset(reach, reach));
                last = Some(tile);
                meter.spend(4).await;
            }
        }
        tube
    }

    /// Adds a rectangle, given with both ends.
    fn add(&mut self, first: Tile, last: Tile) {
        let shape = self.snapshot.shape();
        let origin = shape.origin();
        let [low, high] = [first, last]
            .map(|corner| shape.clamp(corner))
            .map(|corner| (corner.x - origin.x, corner.y - origin.y));
        for (y, top, bottom) in spans(low.1, high.1) {
            let rows = (u64::MAX << (8 * top)) & (u64::MAX >> (56 - 8 * bottom));
            for (x, left, right) in spans(low.0, high.0) {
                let columns = u64::from((u8::MAX << left) & (u8::MAX >> (7 - right)));
                if let Some(node) = shape.node(origin.offset(x, y).on_floor(first.floor)) {
                    self.cells[address(node).0] |= rows & (columns * 0x0101_0101_0101_0101);
                }
            }
        }
    }

    #[inline(always)]
    fn contains(&self, node: NodeId) -> bool {
        let (chunk, slot) = address(node);
        self.cells[chunk] >> ((slot >> 2 & 0x38) | (slot >> 1 & 7)) & 1 == 1
    }
}

fn is_within(reach: i32, a: Tile, b: Tile) -> bool {
    a.floor == b.floor && (a.x - b.x).abs().max((a.y - b.y).abs()) <= reach
}

/// Cuts a range of columns or rows at the chunks: where each starts, and its first and last cell.
fn spans(low: i32, high: i32) -> impl Iterator<Item = (i32, i32, i32)> {
    (low / CHUNK_SIDE..high / CHUNK_SIDE + 1).map(move |chunk| {
        let start = chunk * CHUNK_SIDE;
        let last = (high - start).min(CHUNK_SIDE - 1);
        (start, (low - start).max(0) / 2, last / 2)
    })
}

impl Graph for Tube<'_> {
    fn node_count(&self) -> usize {
        self.snapshot.node_count()
    }

    fn scenario_count(&self) -> usize {
        self.snapshot.scenario_count()
    }

    #[inline(always)]
    fn arcs_from(&self, tail: NodeId, visit: impl FnMut(NodeId, ArcCost<'_>)) {
        self.snapshot.arcs_from(tail, visit);
    }

    #[inline(always)]
    fn arcs_into(&self, head: NodeId, visit: impl FnMut(NodeId, ArcCost<'_>)) {
        self.snapshot.arcs_into(head, visit);
    }

    #[inline(always)]
    fn weighted_arcs_into(&self, heads: &[NodeId], weights: &Weights, sink: &mut impl ArcSink) {
        // A snapshot takes the links of a batch last, but a repeated search needs them in order.
        let has_links = !self.snapshot.terrain.links.is_empty();
        for heads in heads.chunks(if has_links { 1 } else { usize::MAX }) {
            self.snapshot.weighted_arcs_into(heads, weights, sink);
        }
    }

    /// A tube is too thin for a real estimate to save what it costs.
    fn estimates_from(&self, _: NodeId, _: &Weights) -> impl Fn(NodeId) -> f32 + Send + Sync {
        #[inline(always)]
        |node| {
            if self.contains(node) {
                0.0
            } else {
                f32::INFINITY
            }
        }
    }

    fn cost_unit(&self) -> Option<f32> {
        self.snapshot.cost_unit()
    }

    fn is_thin(&self) -> bool {
        true
    }
}
