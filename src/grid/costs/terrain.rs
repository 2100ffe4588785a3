//! A grid as one kind of agent finds it: the cost of each tile, and the steps that leave it.

use std::sync::Arc;

use fixedbitset::FixedBitSet;

use super::coarse::CoarseChunk;
use super::pieces::{CHUNK_BLOCKS, Pieces};
use super::{ChangeLog, LinkArc, Links, Neighbours, Revision};
use crate::grid::map::{
    CHUNK_SIDE, CHUNK_TILES, DIRECTIONS, Grid, Impassable, Mobility, Shape, StepRule, Tile, address,
};
use crate::search::{Meter, NodeId, Scratch};

#[derive(PartialEq)]
pub(crate) struct CostChunk {
    /// Infinite where the agent cannot stand.
    pub costs: [f32; CHUNK_TILES],
    /// One bit for each of `DIRECTIONS`. Steps are symmetric.
    pub moves: [u8; CHUNK_TILES],
    cheapest: f32,
    pub(super) pieces: Pieces,
}

impl CostChunk {
    /// Whether some path through this chunk may be cheaper than it was through `old`.
    pub fn undercuts(&self, old: &Self) -> bool {
        (0..CHUNK_TILES).any(|slot| {
            self.costs[slot] < old.costs[slot] || self.moves[slot] & !old.moves[slot] != 0
        })
    }
}

#[derive(Clone)]
pub(crate) struct TerrainCosts {
    pub grid: Grid,
    pub mobility: Mobility,
    pub impassable: Arc<Impassable>,
    pub(crate) chunks: Vec<Arc<CostChunk>>,
    neighbours: Neighbours,
    pub(super) coarse: Vec<Arc<CoarseChunk>>,
    pub(crate) coarse_links: Links,
    /// How many bits number the blocks.
    pub(super) block_bits: u32,
    pub(crate) links: Links,
    /// The lowest cost of a tile.
    pub(crate) cheapest: f32,
    /// The lowest cost of a unit of distance, links included.
    pub(crate) cheapest_pace: f32,
    pub(crate) log: ChangeLog,
    pub(crate) scratch: Scratch,
}

impl TerrainCosts {
    /// Works out again only the chunks that edits since `old` can have changed.
    pub async fn build(
        old: Option<&Arc<Self>>,
        grid: &Grid,
        mobility: &Mobility,
        impassable: &Arc<Impassable>,
        meter: &Meter,
    ) -> Arc<Self> {
        let old = old.filter(|old| old.shape() == grid.shape() && old.mobility == *mobility);
        if let Some(old) = old.filter(|old| old.grid.is_same(grid) && old.impassable == *impassable)
        {
            return old.clone();
        }
        let (shape, now) = (grid.shape(), Revision::next());
        let mut stale = FixedBitSet::with_capacity(shape.chunk_count());
        let mut terrain =
            old.map_or_else(|| Self::blank(grid, mobility, now), |old| Self::clone(old));
        match old {
            None => stale.insert_range(..),
            Some(old) => {
                let margin = mobility.reach() + 1;
                let corners = grid
                    .edited_since(&old.grid)
                    .map(|chunk| shape.corner(chunk));
                let chunks = corners.map(|low| (low, low.offset(CHUNK_SIDE - 1, CHUNK_SIDE - 1)));
                let tiles = old.impassable.tiles.symmetric_difference(&impassable.tiles);
                for (low, high) in chunks.chain(tiles.map(|&tile| (tile, tile))) {
                    stale.extend(
                        shape.chunks_in(low.offset(-margin, -margin), high.offset(margin, margin)),
                    );
                    meter.spend(20).await;
                }
            }
        }
        terrain.grid = grid.clone();
        terrain.impassable = impassable.clone();
        let mut stale_coarse = FixedBitSet::with_capacity(shape.chunk_count());
        for chunk in stale.ones() {
            let fresh = terrain.build_chunk(chunk, meter).await;
            if fresh != *terrain.chunks[chunk] {
                let has_eased = fresh.undercuts(&terrain.chunks[chunk]);
                terrain.log.record(chunk, has_eased, now);
                store(&mut terrain.chunks, chunk, fresh);
                let corner = shape.corner(chunk);
                let (low, high) = (corner.offset(-1, -1), corner.offset(CHUNK_SIDE, CHUNK_SIDE));
                stale_coarse.extend(shape.chunks_in(low, high));
            }
        }
        for chunk in stale_coarse.ones() {
            let (fresh, work) = CoarseChunk::new(&terrain, chunk);
            store(&mut terrain.coarse, chunk, fresh);
            meter.spend(work).await;
        }
        terrain.join_links(now);
        terrain.find_cheapest();
        let work = 4 * shape.chunk_count() + 60 * grid.links().len();
        meter.spend(work as u64).await;
        Arc::new(terrain)
    }

    fn blank(grid: &Grid, mobility: &Mobility, now: Revision) -> Self {
        let closed = CostChunk {
            costs: [f32::INFINITY; _],
            moves: [0; _],
            cheapest: f32::INFINITY,
            pieces: Pieces::default(),
        };
        let count = grid.shape().chunk_count();
        Self {
            grid: grid.clone(),
            mobility: mobility.clone(),
            impassable: Arc::default(),
            chunks: std::iter::repeat_n(Arc::new(closed), count).collect(),
            neighbours: Neighbours::new(grid.shape()),
            coarse: std::iter::repeat_n(Arc::default(), count).collect(),
            coarse_links: Links::default(),
            block_bits: (count * CHUNK_BLOCKS).next_power_of_two().trailing_zeros(),
            links: Links::default(),
            cheapest: 1.0,
            cheapest_pace: 1.0,
            log: ChangeLog::new(count, now),
            scratch: Scratch::default(),
        }
    }

    async fn build_chunk(&self, chunk: usize, meter: &Meter) -> CostChunk {
        const FRAMED: usize = CHUNK_SIDE as usize + 2;
        let (corner, topology) = (self.shape().corner(chunk), self.shape().topology());
        let mut framed = [[f32::INFINITY; FRAMED]; FRAMED];
        for (y, row) in (-1..).zip(&mut framed) {
            for (x, cost) in (-1..).zip(row) {
                if let Some(open) = self.rule().cost_on(corner.offset(x, y)) {
                    *cost = open as f32;
                }
            }
            let tile_work = u64::from(3 + self.mobility.size().pow(2));
            meter.spend(FRAMED as u64 * tile_work).await;
        }
        let cost = |x: i32, y: i32| framed[(y + 1) as usize][(x + 1) as usize];
        let place = |slot: usize| (slot as i32 % CHUNK_SIDE, slot as i32 / CHUNK_SIDE);
        let costs: [f32; CHUNK_TILES] =
            std::array::from_fn(|slot| cost(place(slot).0, place(slot).1));
        let moves = std::array::from_fn(|slot| {
            let (x, y) = place(slot);
            let open = (0..)
                .zip(DIRECTIONS)
                .map(|(bit, (dx, dy))| u8::from(cost(x + dx, y + dy).is_finite()) << bit);
            if costs[slot].is_finite() {
                topology.moves(corner.offset(x, y), open.sum())
            } else {
                0
            }
        });
        CostChunk {
            cheapest: costs.into_iter().fold(f32::INFINITY, f32::min),
            pieces: Pieces::new(&costs, &moves),
            costs,
            moves,
        }
    }

    fn join_links(&mut self, now: Revision) {
        let mut arcs = Vec::new();
        for (index, link) in self.grid.links().iter().enumerate() {
            let arc = |tail, head| LinkArc {
                tail,
                head,
                tiles: [tail, head],
                cost: link.cost as f32,
                link: index,
            };
            if let [Some(from), Some(to)] = [link.from, link.to].map(|end| self.open_node(end))
                && from != to
                && self.rule().over(link).is_some()
            {
                arcs.push(arc(from, to));
                arcs.extend((!link.one_way).then(|| arc(to, from)));
            }
        }
        arcs.sort_by_key(|arc| arc.tail);
        let on_blocks = |&arc: &LinkArc| {
            let tail = self.coarse_node_of(arc.tail)?;
            let head = self.coarse_node_of(arc.head)?;
            (tail != head).then_some(LinkArc { tail, head, ..arc })
        };
        self.coarse_links = Links::new(arcs.iter().filter_map(on_blocks).collect());
        if arcs != self.links.all() {
            self.log.record_everywhere(now);
            self.links = Links::new(arcs);
        }
    }

    fn find_cheapest(&mut self) {
        let chunks = self.chunks.iter().map(|chunk| chunk.cheapest);
        let cheapest = chunks.fold(f32::INFINITY, f32::min);
        self.cheapest = if cheapest.is_finite() { cheapest } else { 1.0 };
        let paces = self.links.all().iter().map(|arc| {
            let [from, to] = arc.tiles.map(|end| self.shape().tile(end));
            arc.cost / self.shape().topology().walk_length(from, to)
        });
        self.cheapest_pace = paces.fold(self.cheapest, f32::min);
    }

    /// The rule that these costs and moves were worked out from.
    pub fn rule(&self) -> StepRule<'_> {
        StepRule {
            grid: &self.grid,
            mobility: &self.mobility,
            impassable: &self.impassable,
        }
    }

    /// The node of a tile on which the agent can stand.
    #[inline]
    pub fn open_node(&self, tile: Tile) -> Option<NodeId> {
        self.shape().node(tile).filter(|&node| self.is_open(node))
    }

    #[inline]
    pub fn shape(&self) -> &Shape {
        self.grid.shape()
    }

    #[inline(always)]
    pub(crate) fn cost(&self, node: NodeId) -> f32 {
        let (chunk, slot) = address(node);
        self.chunks[chunk].costs[slot]
    }

    pub(crate) fn is_open(&self, node: NodeId) -> bool {
        self.cost(node).is_finite()
    }

    /// Visits each neighbour that a step can reach, with the length of that step.
    #[inline(always)]
    pub(crate) fn steps(&self, node: NodeId, mut visit: impl FnMut(NodeId, f32)) {
        let (mut moves, lengths) = (self.moves(node), [1.0, self.shape().topology().diagonal()]);
        let ends = self.neighbours.of(node, moves);
        while moves != 0 {
            let direction = moves.trailing_zeros() as usize;
            visit(ends.as_flattened()[direction], lengths[direction / 4]);
            moves &= moves - 1;
        }
    }

    /// The ends of the straight steps and of the diagonal ones. One that cannot be taken leads
    /// back to `node`.
    #[inline(always)]
    pub(crate) fn all_eight_steps(&self, node: NodeId) -> [[NodeId; 4]; 2] {
        self.neighbours.of(node, self.moves(node))
    }

    #[inline(always)]
    fn moves(&self, node: NodeId) -> u8 {
        let (chunk, slot) = address(node);
        self.chunks[chunk].moves[slot]
    }

    /// The length of the plain step between two nodes, if there is one.
    pub(crate) fn step_length(&self, tail: NodeId, head: NodeId) -> Option<f32> {
        let mut found = None;
        self.steps(tail, |next, length| {
            found = found.or((next == head).then_some(length))
        });
        found
    }

    #[inline]
    pub(crate) fn links_from(&self, tail: NodeId) -> impl Iterator<Item = &LinkArc> {
        self.links.leaving(tail)
    }
}

/// Runs of equal chunks, such as open fields, share one copy.
fn store<T: PartialEq>(chunks: &mut [Arc<T>], chunk: usize, fresh: T) {
    let twin = chunks[..chunk].last().filter(|twin| ***twin == fresh);
    chunks[chunk] = twin.cloned().unwrap_or_else(|| Arc::new(fresh));
}
