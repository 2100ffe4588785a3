//! Finds the nodes around a node with no branch, though they may lie in other chunks.

use wide::i32x4;

use crate::grid::map::{CHUNK_SIDE, CHUNK_TILES, DIRECTIONS, Shape, address};
use crate::search::NodeId;

#[derive(Clone)]
pub(crate) struct Neighbours {
    /// For each slot, which row of `offsets` applies: inside, on an edge, or in a corner.
    kinds: [u8; CHUNK_TILES],
    offsets: [[[i32; 4]; 2]; 16],
    /// Four bits spread over four lanes.
    masks: [[i32; 4]; 16],
}

impl Neighbours {
    pub fn new(shape: &Shape) -> Self {
        let edge = |at: usize| u8::from(at == 0) | u8::from(at == CHUNK_SIDE as usize - 1) << 1;
        let kinds = std::array::from_fn(|slot| {
            edge(slot % CHUNK_SIDE as usize) | edge(slot / CHUNK_SIDE as usize) << 2
        });
        // A step over an edge goes to the next chunk, and to its far side.
        let along =
            |step: i32, edges: usize, in_chunk: i32, between_chunks: i32| match (step, edges) {
                (-1, 1) | (1, 2) => {
                    step * (between_chunks * CHUNK_TILES as i32 - (CHUNK_SIDE - 1) * in_chunk)
                }
                _ => step * in_chunk,
            };
        let offset = |kind: usize, (x, y)| {
            along(x, kind & 3, 1, 1) + along(y, kind >> 2, CHUNK_SIDE, shape.chunks_across() as i32)
        };
        Self {
            kinds,
            offsets: std::array::from_fn(|kind| {
                [0, 4]
                    .map(|first| std::array::from_fn(|lane| offset(kind, DIRECTIONS[first + lane])))
            }),
            masks: std::array::from_fn(|bits| {
                std::array::from_fn(|lane| -(bits as i32 >> lane & 1))
            }),
        }
    }

    /// The node in each of `DIRECTIONS` whose bit is set in `moves`, else `node` itself.
    #[inline(always)]
    pub fn of(&self, node: NodeId, moves: u8) -> [[NodeId; 4]; 2] {
        let [straight, diagonal] = &self.offsets[usize::from(self.kinds[address(node).1] & 15)];
        let ends = |offsets: &[i32; 4], moves: u8| {
            let taken = i32x4::from(*offsets) & i32x4::from(self.masks[usize::from(moves)]);
            (i32x4::splat(node.0 as i32) + taken)
                .to_array()
                .map(|end| NodeId(end as u32))
        };
        [ends(straight, moves & 15), ends(diagonal, moves >> 4)]
    }
}
