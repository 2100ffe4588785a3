//! Cuts a chunk into blocks of 4 by 4 tiles, and each block into its connected pieces.

use smallvec::SmallVec;

use crate::grid::map::{CHUNK_SIDE, CHUNK_TILES, DIRECTIONS};

pub(crate) const BLOCK_SIDE: i32 = 4;
pub(crate) const CHUNK_BLOCKS: usize = 16;
const BLOCK_TILES: usize = 16;
/// The tiles of a block, the most central first.
const BY_CENTRALITY: [usize; BLOCK_TILES] = [5, 6, 9, 10, 1, 4, 2, 8, 7, 13, 11, 14, 0, 3, 12, 15];

/// The block that holds a slot of a chunk.
#[inline(always)]
pub(crate) fn block_of(slot: usize) -> usize {
    (slot >> 4 & 12) | (slot >> 2 & 3)
}

/// The slot of a block's tile. Blocks and their tiles are numbered row by row.
#[inline(always)]
pub(super) fn slot_in(block: usize, tile: usize) -> usize {
    let (x, y) = (block % 4 * 4 + tile % 4, block / 4 * 4 + tile / 4);
    y * CHUNK_SIDE as usize + x
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Piece {
    /// One bit for each tile of the block.
    tiles: u16,
    /// The slot of the most central of its cheapest tiles, so that coarse paths follow roads.
    pub centre: u8,
}

#[derive(Default, PartialEq)]
pub(super) struct Pieces {
    /// The pieces of block `b` are `all[starts[b]..starts[b + 1]]`. A block has at most 8.
    pub starts: [u8; CHUNK_BLOCKS + 1],
    pub all: SmallVec<[Piece; 24]>,
}

impl Pieces {
    pub fn new(costs: &[f32; CHUNK_TILES], moves: &[u8; CHUNK_TILES]) -> Self {
        let mut pieces = Self::default();
        for block in 0..CHUNK_BLOCKS {
            let cost = |tile: usize| costs[slot_in(block, tile)];
            let open = (0..BLOCK_TILES).map(|tile| u16::from(cost(tile).is_finite()) << tile);
            let mut left: u16 = open.sum();
            while left != 0 {
                let tiles = match left {
                    u16::MAX => left,
                    _ => flood(left.trailing_zeros(), |tile| moves[slot_in(block, tile)]),
                };
                let centre = BY_CENTRALITY
                    .into_iter()
                    .filter(|tile| tiles >> tile & 1 == 1)
                    .reduce(|best, tile| if cost(tile) < cost(best) { tile } else { best });
                pieces.all.extend(centre.map(|tile| Piece {
                    tiles,
                    centre: slot_in(block, tile) as u8,
                }));
                left &= !tiles;
            }
            pieces.starts[block + 1] = pieces.all.len() as u8;
        }
        pieces
    }

    #[inline(always)]
    pub fn of(&self, block: usize) -> &[Piece] {
        &self.all[usize::from(self.starts[block])..usize::from(self.starts[block + 1])]
    }

    /// Which of its block's pieces holds a slot; `None` if it is not open.
    #[inline]
    pub fn rank_of(&self, slot: usize) -> Option<usize> {
        let tile = (slot >> 2 & 12) | (slot & 3);
        self.of(block_of(slot))
            .iter()
            .position(|piece| piece.tiles >> tile & 1 == 1)
    }
}

/// The tiles that steps inside a block join to `seed`.
fn flood(seed: u32, moves: impl Fn(usize) -> u8) -> u16 {
    let mut reached = 1_u16 << seed;
    let mut waiting = reached;
    while waiting != 0 {
        let tile = waiting.trailing_zeros() as usize;
        let (x, y) = (tile as i32 % BLOCK_SIDE, tile as i32 / BLOCK_SIDE);
        let moves = moves(tile);
        let mut around = 0_u16;
        for (bit, (dx, dy)) in DIRECTIONS.into_iter().enumerate() {
            let is_inside =
                (0..BLOCK_SIDE).contains(&(x + dx)) & (0..BLOCK_SIDE).contains(&(y + dy));
            let place = ((y + dy) * BLOCK_SIDE + x + dx) & 15;
            around |= u16::from(is_inside & (moves >> bit & 1 == 1)) << place;
        }
        waiting = (waiting & (waiting - 1)) | (around & !reached);
        reached |= around;
    }
    reached
}
