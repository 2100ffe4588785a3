use super::{GridError, MAX_FLOORS, MAX_SIDE, MAX_TILES, Tile, Topology, within};
use crate::search::NodeId;

/// Tiles are stored in square chunks, which snapshots share until one of their tiles changes.
pub(crate) const CHUNK_SIDE: i32 = 16;
pub(crate) const CHUNK_TILES: usize = 256;

/// The extent of a grid and the way its tiles join.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Shape {
    origin: Tile,
    width: u32,
    height: u32,
    floors: u16,
    topology: Topology,
}

/// The chunk of a node and its slot there. Nodes are numbered chunk by chunk.
#[inline(always)]
pub(crate) fn address(node: NodeId) -> (usize, usize) {
    (node.index() / CHUNK_TILES, node.index() % CHUNK_TILES)
}

pub(crate) fn nodes_of(chunk: usize) -> impl Iterator<Item = NodeId> {
    (chunk * CHUNK_TILES..(chunk + 1) * CHUNK_TILES).map(|index| NodeId(index as u32))
}

impl Shape {
    /// One floor of 8-way square tiles, from tile (0, 0).
    pub fn new(width: u32, height: u32) -> Self {
        Self {
            origin: Tile::new(0, 0),
            width,
            height,
            floors: 1,
            topology: Topology::default(),
        }
    }

    /// Sets the lowest column and row, which may be negative.
    pub fn with_origin(self, x: i32, y: i32) -> Self {
        Self {
            origin: Tile::new(x, y),
            ..self
        }
    }

    /// Sets the number of floors. Only [`Link`](super::Link)s join them.
    pub fn with_floors(self, floors: u16) -> Self {
        Self { floors, ..self }
    }

    /// Sets the kind of tile and of step.
    pub fn with_topology(self, topology: Topology) -> Self {
        Self { topology, ..self }
    }

    /// The tile with the lowest column and row.
    pub fn origin(&self) -> Tile {
        self.origin
    }

    /// The number of columns.
    pub fn width(&self) -> u32 {
        self.width
    }

    /// The number of rows.
    pub fn height(&self) -> u32 {
        self.height
    }

    /// The number of floors.
    pub fn floors(&self) -> u16 {
        self.floors
    }

    /// The kind of tile and of step.
    pub fn topology(&self) -> Topology {
        self.topology
    }

    /// Whether `tile` is on the map.
    pub fn contains(&self, tile: Tile) -> bool {
        self.local(tile).is_some()
    }

    /// Every tile, row by row and floor by floor.
    pub fn tiles(&self) -> impl Iterator<Item = Tile> + use<> {
        let (origin, width, height) = (self.origin, self.width, self.height);
        let rows =
            (0..self.floors).flat_map(move |floor| (0..height).map(move |y| (floor, y as i32)));
        rows.flat_map(move |(floor, y)| {
            (0..width).map(move |x| origin.offset(x as i32, y).on_floor(floor))
        })
    }

    pub(crate) fn check(&self) -> Result<(), GridError> {
        within("the width", self.width.into(), 1.0, MAX_SIDE.into())?;
        within("the height", self.height.into(), 1.0, MAX_SIDE.into())?;
        let floors = f64::from(self.floors);
        within("the number of floors", floors, 1.0, MAX_FLOORS.into())?;
        let tiles = f64::from(self.width) * f64::from(self.height) * f64::from(self.floors);
        within("the number of tiles", tiles, 1.0, MAX_TILES as f64)?;
        within("the origin's column", self.origin.x.into(), -1e9, 1e9)?;
        within("the origin's row", self.origin.y.into(), -1e9, 1e9)
    }

    #[inline(always)]
    fn local(&self, tile: Tile) -> Option<(u32, u32)> {
        let x = tile.x.wrapping_sub(self.origin.x) as u32;
        let y = tile.y.wrapping_sub(self.origin.y) as u32;
        (x < self.width && y < self.height && tile.floor < self.floors).then_some((x, y))
    }

    #[inline(always)]
    pub(crate) fn chunks_across(&self) -> u32 {
        (self.width + 15) >> 4
    }

    #[inline(always)]
    fn chunks_down(&self) -> u32 {
        (self.height + 15) >> 4
    }

    pub(crate) fn chunk_count(&self) -> usize {
        (self.chunks_across() * self.chunks_down()) as usize * usize::from(self.floors)
    }

    pub(crate) fn node_count(&self) -> usize {
        self.chunk_count() * CHUNK_TILES
    }

    #[inline(always)]
    pub(crate) fn node(&self, tile: Tile) -> Option<NodeId> {
        let (x, y) = self.local(tile)?;
        let chunk = (u32::from(tile.floor) * self.chunks_down() + (y >> 4)) * self.chunks_across()
            + (x >> 4);
        Some(NodeId(chunk << 8 | (y & 15) << 4 | x & 15))
    }

    /// Nodes that pad the last chunks give tiles that are off the map.
    #[inline(always)]
    pub(crate) fn tile(&self, node: NodeId) -> Tile {
        let (chunk, across) = (node.0 >> 8, self.chunks_across().max(1));
        let (column, mut row, mut floor) = (chunk % across, chunk / across, 0);
        if self.floors > 1 {
            (floor, row) = (row / self.chunks_down(), row % self.chunks_down());
        }
        let (x, y) = (column << 4 | node.0 & 15, row << 4 | node.0 >> 4 & 15);
        Tile {
            x: self.origin.x + x as i32,
            y: self.origin.y + y as i32,
            floor: floor as u16,
        }
    }

    /// The first tile of a chunk.
    pub(crate) fn corner(&self, chunk: usize) -> Tile {
        self.tile(NodeId((chunk * CHUNK_TILES) as u32))
    }

    /// The tile of the map that is nearest to `tile` along each axis.
    pub(crate) fn clamp(&self, tile: Tile) -> Tile {
        let last = self
            .origin
            .offset(self.width as i32 - 1, self.height as i32 - 1);
        Tile {
            x: tile.x.clamp(self.origin.x, last.x),
            y: tile.y.clamp(self.origin.y, last.y),
            floor: tile.floor.min(self.floors - 1),
        }
    }

    /// The chunks that meet a rectangle of tiles, given with both ends.
    pub(crate) fn chunks_in(&self, low: Tile, high: Tile) -> impl Iterator<Item = usize> + use<> {
        let (first, last) = (self.clamp(low), self.clamp(high));
        let meets = first.x <= high.x && last.x >= low.x && first.y <= high.y && last.y >= low.y;
        let chunk = |tile| self.node(tile).map_or(0, |node| address(node).0);
        let (start, across) = (chunk(first), self.chunks_across() as usize);
        let columns = chunk(last) % across + 1 - start % across;
        let rows = if meets && low.floor < self.floors {
            chunk(last) / across + 1 - start / across
        } else {
            0
        };
        (0..rows).flat_map(move |row| start + row * across..start + row * across + columns)
    }
}
