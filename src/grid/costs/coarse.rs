//! The terrain's part of the coarse graph: a node for each connected piece of a block, joined to
//! those of the blocks around by real walks. Steps join two tiles exactly if arcs join their nodes.

use super::TerrainCosts;
use super::pieces::{BLOCK_SIDE, CHUNK_BLOCKS, Piece, block_of};
use super::walks::{BLOCKS_ACROSS, Place, Walk, Window};
use crate::grid::map::{CHUNK_SIDE, CHUNK_TILES, address};
use crate::search::NodeId;

const BUNDLE_ARCS: usize = 8;

/// Arcs of one node, the same in both directions. Places that are not needed hold a loop.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Bundle {
    /// Relative to the node, so that equal chunks can share a copy.
    offsets: [u32; BUNDLE_ARCS],
    pub lengths: [f32; BUNDLE_ARCS],
    /// What the terrain costs for each unit of length.
    pub rates: [f32; BUNDLE_ARCS],
    count: u16,
    /// Where the node's next bundle is, or 0.
    next: u16,
}

impl Bundle {
    fn empty(rate: f32) -> Self {
        Self {
            offsets: [0; _],
            lengths: [1.0; _],
            rates: [rate; _],
            count: 0,
            next: 0,
        }
    }

    #[inline(always)]
    pub fn ends(&self, node: NodeId) -> [NodeId; BUNDLE_ARCS] {
        self.offsets
            .map(|offset| NodeId(node.0.wrapping_add(offset)))
    }
}

/// The arcs of one chunk's nodes: the first bundle of each piece in order, then any others.
#[derive(Default, PartialEq)]
pub(crate) struct CoarseChunk {
    starts: [u8; CHUNK_BLOCKS],
    bundles: Vec<Bundle>,
}

impl CoarseChunk {
    /// Also returns the work. The pieces of the chunks around must be up to date.
    pub(super) fn new(terrain: &TerrainCosts, chunk: usize) -> (Self, u64) {
        let own = &terrain.chunks[chunk];
        if own.pieces.all.is_empty() {
            return (Self::default(), 1);
        }
        let empty = |piece: &Piece| Bundle::empty(own.costs[usize::from(piece.centre)]);
        let mut coarse = Self {
            starts: std::array::from_fn(|block| own.pieces.starts[block]),
            bundles: own.pieces.all.iter().map(empty).collect(),
        };
        let mut window = Window::new(terrain, chunk);
        let blocks = window.blocks;
        let nodes_at = |(x, y): (usize, usize)| {
            let (chunk, block) = blocks[y][x].unwrap_or_default();
            let pieces = blocks[y][x].map_or(&[][..], |_| terrain.chunks[chunk].pieces.of(block));
            pieces.iter().enumerate().map(move |(rank, piece)| {
                let centre = i32::from(piece.centre);
                let place: Place = (
                    x as i32 * BLOCK_SIDE + centre % BLOCK_SIDE,
                    y as i32 * BLOCK_SIDE + centre / CHUNK_SIDE % BLOCK_SIDE,
                );
                (terrain.coarse_node(chunk, block, rank), place)
            })
        };
        let is_own = |(x, y): (usize, usize)| x.min(y) > 0 && x.max(y) < BLOCKS_ACROSS - 1;
        // A walk is always worked out from the same end, so two chunks agree on it.
        for (a, b) in pairs_of_blocks().filter(|&(a, b)| is_own(a) || is_own(b)) {
            for (first, from) in nodes_at(a) {
                for (second, to) in nodes_at(b) {
                    let Some(walk) = window.walk(from, to) else {
                        continue;
                    };
                    if is_own(a) {
                        coarse.add(terrain, first, second, walk);
                    }
                    if is_own(b) {
                        coarse.add(terrain, second, first, walk);
                    }
                }
            }
        }
        coarse.bundles.shrink_to_fit();
        (coarse, window.work)
    }

    fn add(&mut self, terrain: &TerrainCosts, node: NodeId, other: NodeId, walk: Walk) {
        let (_, block, rank) = terrain.coarse_address(node);
        let mut place = usize::from(self.starts[block]) + rank;
        while usize::from(self.bundles[place].count) == BUNDLE_ARCS {
            if self.bundles[place].next == 0 {
                self.bundles[place].next = self.bundles.len() as u16;
                self.bundles.push(Bundle::empty(walk.rate));
            }
            place = self.bundles[place].next.into();
        }
        let bundle = &mut self.bundles[place];
        let free = usize::from(bundle.count);
        bundle.offsets[free] = other.0.wrapping_sub(node.0);
        bundle.lengths[free] = walk.length;
        bundle.rates[free] = walk.rate;
        bundle.count += 1;
    }
}

/// Each two blocks of a window that touch, once, by column and row.
fn pairs_of_blocks() -> impl Iterator<Item = ((usize, usize), (usize, usize))> {
    let corners = (0..BLOCKS_ACROSS - 1).flat_map(|y| (0..BLOCKS_ACROSS - 1).map(move |x| (x, y)));
    corners.flat_map(|(x, y)| {
        [
            ((x, y), (x + 1, y)),
            ((x, y), (x, y + 1)),
            ((x, y), (x + 1, y + 1)),
            ((x + 1, y), (x, y + 1)),
        ]
    })
}

impl TerrainCosts {
    /// The first pieces of all blocks come first, since most blocks have no other. No number
    /// reaches the count of tiles.
    #[inline(always)]
    fn coarse_node(&self, chunk: usize, block: usize, rank: usize) -> NodeId {
        NodeId((rank << self.block_bits | (chunk * CHUNK_BLOCKS + block)) as u32)
    }

    /// The chunk of a coarse node, its block there, and its rank among the block's pieces.
    #[inline(always)]
    pub(crate) fn coarse_address(&self, node: NodeId) -> (usize, usize, usize) {
        let block = node.index() & ((1 << self.block_bits) - 1);
        let rank = node.index() >> self.block_bits;
        (block / CHUNK_BLOCKS, block % CHUNK_BLOCKS, rank)
    }

    /// The coarse node that holds a tile; `None` if that is not open.
    #[inline]
    pub(crate) fn coarse_node_of(&self, tile: NodeId) -> Option<NodeId> {
        let (chunk, slot) = address(tile);
        let rank = self.chunks[chunk].pieces.rank_of(slot)?;
        Some(self.coarse_node(chunk, block_of(slot), rank))
    }

    pub(crate) fn coarse_nodes_in(&self, chunk: usize) -> impl Iterator<Item = NodeId> {
        (0..CHUNK_BLOCKS).flat_map(move |block| {
            let count = self.chunks[chunk].pieces.of(block).len();
            (0..count).map(move |rank| self.coarse_node(chunk, block, rank))
        })
    }

    /// The tile that stands for a coarse node.
    #[inline(always)]
    pub(crate) fn centre(&self, node: NodeId) -> NodeId {
        let (chunk, block, rank) = self.coarse_address(node);
        let pieces = &self.chunks[chunk].pieces;
        let centre = pieces.all[usize::from(pieces.starts[block]) + rank].centre;
        NodeId((chunk * CHUNK_TILES) as u32 + u32::from(centre))
    }

    /// The chunk of a coarse node, and its place among that chunk's [nodes](Self::coarse_nodes_in).
    #[inline]
    pub(crate) fn coarse_place(&self, node: NodeId) -> (usize, usize) {
        let (chunk, block, rank) = self.coarse_address(node);
        (chunk, usize::from(self.coarse[chunk].starts[block]) + rank)
    }

    /// Visits the other end, the length and the terrain's rate of each walk of a coarse node.
    #[inline(always)]
    pub(crate) fn walks(&self, node: NodeId, mut visit: impl FnMut(NodeId, f32, f32)) {
        self.bundles(node, |bundle| {
            let ends = bundle.ends(node).into_iter().take(bundle.count.into());
            for (index, end) in ends.enumerate() {
                visit(end, bundle.lengths[index], bundle.rates[index]);
            }
        });
    }

    #[inline(always)]
    pub(crate) fn bundles(&self, node: NodeId, mut visit: impl FnMut(&Bundle)) {
        let (chunk, block, rank) = self.coarse_address(node);
        let coarse = &*self.coarse[chunk];
        let mut place = usize::from(coarse.starts[block]) + rank;
        loop {
            let bundle = &coarse.bundles[place];
            visit(bundle);
            place = bundle.next.into();
            if place == 0 {
                return;
            }
        }
    }
}
