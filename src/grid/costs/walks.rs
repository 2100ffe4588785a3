//! Shortest walks between the centres of neighbouring blocks.

use super::TerrainCosts;
use super::pieces::{BLOCK_SIDE, block_of};
use crate::grid::map::{CHUNK_SIDE, DIRECTIONS, Tile, Topology, address};

/// A chunk with a ring of blocks round it.
const SIDE: usize = (CHUNK_SIDE + 2 * BLOCK_SIDE) as usize;
pub(super) const BLOCKS_ACROSS: usize = SIDE / BLOCK_SIDE as usize;
/// Two blocks, or the four that hold two diagonal ones, fit in a square of this side.
const SPAN: i32 = 2 * BLOCK_SIDE;

/// A column and a row of a [`Window`].
pub(super) type Place = (i32, i32);

/// A walk costs `length * rate` on the terrain, as the mean of its two directions.
#[derive(Clone, Copy)]
pub(super) struct Walk {
    pub length: f32,
    pub rate: f32,
}

/// A copy of the terrain in and around one chunk.
pub(super) struct Window {
    origin: Tile,
    topology: Topology,
    costs: [[f32; SIDE]; SIDE],
    moves: [[u8; SIDE]; SIDE],
    /// The chunk of each block that is on the map, and its number there.
    pub blocks: [[Option<(usize, usize)>; BLOCKS_ACROSS]; BLOCKS_ACROSS],
    pub work: u64,
}

impl Window {
    pub fn new(terrain: &TerrainCosts, chunk: usize) -> Self {
        const BLOCK: usize = BLOCK_SIDE as usize;
        let shape = terrain.shape();
        let mut window = Self {
            origin: shape.corner(chunk).offset(-BLOCK_SIDE, -BLOCK_SIDE),
            topology: shape.topology(),
            costs: [[f32::INFINITY; SIDE]; SIDE],
            moves: [[0; SIDE]; SIDE],
            blocks: Default::default(),
            work: 100,
        };
        for y in (0..SIDE).step_by(BLOCK) {
            for x in (0..SIDE).step_by(BLOCK) {
                let Some(corner) = shape.node(window.origin.offset(x as i32, y as i32)) else {
                    continue;
                };
                let (chunk, slot) = address(corner);
                window.blocks[y / BLOCK][x / BLOCK] = Some((chunk, block_of(slot)));
                let source = &terrain.chunks[chunk];
                for row in 0..BLOCK {
                    let first = slot + row * CHUNK_SIDE as usize;
                    window.costs[y + row][x..][..BLOCK]
                        .copy_from_slice(&source.costs[first..][..BLOCK]);
                    window.moves[y + row][x..][..BLOCK]
                        .copy_from_slice(&source.moves[first..][..BLOCK]);
                }
            }
        }
        window
    }

    fn cost(&self, (x, y): Place) -> f32 {
        self.costs[y as usize][x as usize]
    }

    fn moves(&self, (x, y): Place) -> u8 {
        self.moves[y as usize][x as usize]
    }

    fn step_length(&self, direction: usize) -> f32 {
        if direction < 4 {
            1.0
        } else {
            self.topology.diagonal()
        }
    }

    /// The cheapest walk that keeps to the least rectangle of blocks that holds both ends.
    pub fn walk(&mut self, from: Place, to: Place) -> Option<Walk> {
        self.work += 5;
        self.direct(from, to).or_else(|| self.winding(from, to))
    }

    /// Most walks head straight for their end over even ground.
    fn direct(&self, from: Place, to: Place) -> Option<Walk> {
        /// The place in `DIRECTIONS` of each step, by its row and column. No step has the last.
        const DIRECTION: [[usize; 3]; 3] = [[7, 3, 6], [1, 8, 0], [5, 2, 4]];
        let (mut at, mut length, rate) = (from, 0.0, self.cost(from));
        while at != to {
            let (across, down) = (to.0 - at.0, to.1 - at.1);
            let (x, y) = (across.signum(), down.signum());
            let steps = if across.abs() >= down.abs() {
                [(x, y), (x, 0), (0, y)]
            } else {
                [(x, y), (0, y), (x, 0)]
            };
            let direction = steps
                .into_iter()
                .map(|(x, y)| DIRECTION[(y + 1) as usize][(x + 1) as usize])
                .find(|direction| u32::from(self.moves(at)) >> direction & 1 == 1)?;
            at = neighbour(at, direction);
            length += self.step_length(direction);
            if self.cost(at) != rate {
                return None;
            }
        }
        let tile = |(x, y)| self.origin.offset(x, y);
        let least = self.topology.walk_length(tile(from), tile(to));
        (length < least + 0.01).then_some(Walk {
            length: least,
            rate,
        })
    }

    /// Corrects distances in waves, which on so few tiles is faster than a queue.
    fn winding(&mut self, from: Place, to: Place) -> Option<Walk> {
        let floor = |axis: i32| axis - axis % BLOCK_SIDE;
        let (left, top) = (floor(from.0.min(to.0)), floor(from.1.min(to.1)));
        let columns = left..floor(from.0.max(to.0)) + BLOCK_SIDE;
        let rows = top..floor(from.1.max(to.1)) + BLOCK_SIDE;
        let cell = |(x, y): Place| ((y - top) * SPAN + x - left) as usize % 64;
        // Costs are relative to this one, so that scaling them all changes no walk.
        let unit = self.cost(from);
        let (mut spent, mut lengths) = ([f32::INFINITY; 64], [0.0_f32; 64]);
        spent[cell(from)] = 0.0;
        let mut wave = 1_u64 << cell(from);
        while wave != 0 {
            let mut waiting = std::mem::take(&mut wave);
            while waiting != 0 {
                let here = waiting.trailing_zeros() as usize;
                waiting &= waiting - 1;
                let at = (left + here as i32 % SPAN, top + here as i32 / SPAN);
                let mut moves = self.moves(at);
                while moves != 0 && spent[here] < spent[cell(to)] {
                    let direction = moves.trailing_zeros() as usize;
                    moves &= moves - 1;
                    let next = neighbour(at, direction);
                    if !columns.contains(&next.0) || !rows.contains(&next.1) {
                        continue;
                    }
                    let length = self.step_length(direction);
                    let rate = (self.cost(at) + self.cost(next)) / (2.0 * unit);
                    let through = spent[here] + length * rate;
                    if through < spent[cell(next)] * (1.0 - 1e-5) {
                        spent[cell(next)] = through;
                        lengths[cell(next)] = lengths[here] + length;
                        wave |= 1 << cell(next);
                    }
                }
                self.work += 3;
            }
        }
        let (spent, length) = (spent[cell(to)], lengths[cell(to)]);
        spent.is_finite().then(|| Walk {
            length,
            rate: spent / length * unit,
        })
    }
}

fn neighbour((x, y): Place, direction: usize) -> Place {
    (x + DIRECTIONS[direction].0, y + DIRECTIONS[direction].1)
}
