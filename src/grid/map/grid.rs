use std::collections::BTreeMap;
use std::sync::Arc;

use super::{
    CHUNK_TILES, Gate, GridError, Link, MAX_COST, MAX_LINKS, MIN_COST, Shape, Tile, Topology,
    address, within,
};

/// What a tile is made of: a cost to enter it, and a letter by which profiles know it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Terrain {
    letter: char,
    /// Plus infinity for a wall, minus infinity for a gap.
    cost: f32,
}

impl Terrain {
    /// Open ground, `.`, at cost 1.
    pub const GROUND: Self = Self {
        letter: '.',
        cost: 1.0,
    };
    /// `#`: blocks steps and sight.
    pub const WALL: Self = Self {
        letter: '#',
        cost: f32::INFINITY,
    };
    /// `W`: blocks steps but not sight, as deep water or a chasm does.
    pub const GAP: Self = Self {
        letter: 'W',
        cost: f32::NEG_INFINITY,
    };

    /// Open terrain that costs `cost` for each unit of length.
    pub fn new(letter: char, cost: f64) -> Result<Self, GridError> {
        within("a terrain cost", cost, MIN_COST, MAX_COST)?;
        Ok(Self {
            letter,
            cost: cost as f32,
        })
    }

    /// The same terrain under another letter.
    #[must_use]
    pub const fn with_letter(self, letter: char) -> Self {
        Self { letter, ..self }
    }

    /// The letter.
    pub fn letter(self) -> char {
        self.letter
    }

    /// The cost, or `None` if it is blocked.
    pub fn cost(self) -> Option<f64> {
        self.cost.is_finite().then_some(self.cost.into())
    }

    /// Whether it hides what lies behind it.
    pub fn blocks_sight(self) -> bool {
        self.cost == f32::INFINITY
    }
}

pub(crate) type TerrainChunk = [Terrain; CHUNK_TILES];

#[derive(Clone, Copy)]
pub(crate) struct Covered {
    pub under: Terrain,
    pub obstacle: Terrain,
}

impl Covered {
    /// An obstacle never opens a view through a wall.
    pub fn on_top(self) -> Terrain {
        if self.under.blocks_sight() {
            self.under
        } else {
            self.obstacle
        }
    }
}

/// A map: the terrain of every tile, and the links between tiles.
///
/// Clones share their tiles until one is edited, so cloning is cheap.
#[derive(Clone)]
pub struct Grid {
    shape: Shape,
    pub(crate) chunks: Arc<Vec<Arc<TerrainChunk>>>,
    pub(crate) links: Arc<Vec<Link>>,
    /// The terrain under each tile that an obstacle covers. `chunks` holds the obstacle's.
    pub(crate) covered: Arc<BTreeMap<Tile, Covered>>,
    /// The links that are not open, by name.
    pub(crate) gates: Arc<BTreeMap<String, Gate>>,
}

impl Grid {
    /// Open ground on one floor of 8-way square tiles, from tile (0, 0).
    pub fn new(width: u32, height: u32) -> Result<Self, GridError> {
        Self::filled(Shape::new(width, height), Terrain::GROUND)
    }

    /// A grid of any shape, with one terrain everywhere.
    pub fn filled(shape: Shape, terrain: Terrain) -> Result<Self, GridError> {
        shape.check()?;
        let chunk = Arc::new([terrain; CHUNK_TILES]);
        let chunks = std::iter::repeat_n(chunk, shape.chunk_count()).collect();
        Ok(Self {
            shape,
            chunks: Arc::new(chunks),
            links: Arc::default(),
            covered: Arc::default(),
            gates: Arc::default(),
        })
    }

    /// The extent and topology.
    pub fn shape(&self) -> &Shape {
        &self.shape
    }

    /// The terrain of a tile, or `None` off the map.
    #[inline]
    pub fn terrain(&self, tile: impl Into<Tile>) -> Option<Terrain> {
        let (chunk, slot) = address(self.shape.node(tile.into())?);
        Some(self.chunks[chunk][slot])
    }

    /// Whether a tile is on the map and not blocked.
    pub fn is_open(&self, tile: impl Into<Tile>) -> bool {
        self.terrain(tile).and_then(Terrain::cost).is_some()
    }

    /// Changes one tile. Under an obstacle the change shows when that has gone.
    pub fn set_terrain(
        &mut self,
        tile: impl Into<Tile>,
        terrain: Terrain,
    ) -> Result<(), GridError> {
        let tile = tile.into();
        let Some(&covered) = self.covered.get(&tile) else {
            return self.write(tile, terrain);
        };
        let covered = Covered {
            under: terrain,
            ..covered
        };
        Arc::make_mut(&mut self.covered).insert(tile, covered);
        self.write(tile, covered.on_top())
    }

    pub(crate) fn write(&mut self, tile: Tile, terrain: Terrain) -> Result<(), GridError> {
        let (chunk, slot) = address(self.shape.node(tile).ok_or(GridError::OffMap(tile))?);
        if self.chunks[chunk][slot] != terrain {
            Arc::make_mut(&mut Arc::make_mut(&mut self.chunks)[chunk])[slot] = terrain;
        }
        Ok(())
    }

    /// The links, in the order they were added.
    pub fn links(&self) -> &[Link] {
        &self.links
    }

    /// Joins two tiles. A link can be used while both are open.
    pub fn add_link(&mut self, link: Link) -> Result<(), GridError> {
        for end in [link.from, link.to] {
            self.shape.node(end).ok_or(GridError::OffMap(end))?;
        }
        within("the cost of a link", link.cost, 0.0, MAX_COST)?;
        let count = self.links.len() as f64 + 1.0;
        within("the number of links", count, 0.0, MAX_LINKS as f64)?;
        Arc::make_mut(&mut self.links).push(link);
        Ok(())
    }

    /// Removes the links for which `keep` is false.
    pub fn retain_links(&mut self, keep: impl FnMut(&Link) -> bool) {
        Arc::make_mut(&mut self.links).retain(keep);
    }

    /// Whether two tiles of the map share a floor and no wall stands between them.
    pub fn is_in_sight(&self, from: impl Into<Tile>, to: impl Into<Tile>) -> bool {
        let (from, to) = (from.into(), to.into());
        self.shape.contains(from)
            && self.shape.contains(to)
            && from.floor == to.floor
            && self.sees(from, to)
    }

    /// For tiles that are near the map. Sight does not slip between two walls that touch. An
    /// obstacle is in the way of no line that starts or ends in it.
    pub(crate) fn sees(&self, from: Tile, to: Tile) -> bool {
        let is_wall = |tile| self.terrain(tile).is_some_and(Terrain::blocks_sight);
        let (topology, is_hex) = match self.shape.topology() {
            hex @ Topology::Hex(_) => (hex, true),
            _ => (Topology::default(), false),
        };
        let is_built = |tile| is_wall(tile) && self.covered.contains_key(&tile);
        let (mut last, mut is_leaving, mut is_entering) = (from, is_built(from), false);
        topology.line(from, to).all(|tile| {
            let Tile { x, y, .. } = std::mem::replace(&mut last, tile);
            let is_diagonal = !is_hex && x != tile.x && y != tile.y;
            let is_pinched = || is_wall(Tile { x, ..tile }) && is_wall(Tile { y, ..tile });
            is_leaving = is_leaving && is_built(tile);
            if is_leaving || is_entering {
                return is_built(tile);
            }
            is_entering = is_built(tile) && is_built(to);
            (tile == to || is_entering || !is_wall(tile)) && !(is_diagonal && is_pinched())
        })
    }

    /// Whether nothing was edited since one was cloned from the other.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.chunks, &other.chunks)
            && Arc::ptr_eq(&self.links, &other.links)
            && Arc::ptr_eq(&self.gates, &other.gates)
    }

    /// The chunks that may differ from those of `old`, a grid of the same shape.
    pub(crate) fn edited_since<'a>(&'a self, old: &'a Self) -> impl Iterator<Item = usize> + 'a {
        let is_untouched = Arc::ptr_eq(&self.chunks, &old.chunks);
        let count = if is_untouched { 0 } else { self.chunks.len() };
        (0..count).filter(|&chunk| !Arc::ptr_eq(&self.chunks[chunk], &old.chunks[chunk]))
    }
}

impl PartialEq for Grid {
    /// Tile by tile, since the chunks at the edges hold tiles that are off the map.
    fn eq(&self, other: &Self) -> bool {
        let is_alike = |tile| self.terrain(tile) == other.terrain(tile);
        self.is_same(other)
            || (self.shape == other.shape
                && self.links == other.links
                && self.shape.tiles().all(is_alike))
    }
}

impl std::fmt::Debug for Grid {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter
            .debug_struct("Grid")
            .field("shape", &self.shape)
            .finish_non_exhaustive()
    }
}
