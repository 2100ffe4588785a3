use super::{Tile, Topology};

/// The tiles under a unit that stands on `tile`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Footprint {
    pub tile: Tile,
    /// How far it extends towards lower and towards higher coordinates.
    below: u8,
    above: u8,
    topology: Topology,
}

impl Footprint {
    pub fn new(tile: Tile, size: u32, topology: Topology) -> Self {
        let above = size as u8 / 2;
        let below = match topology {
            Topology::Hex(_) => above,
            _ => size as u8 - 1 - above,
        };
        Self {
            tile,
            below,
            above,
            topology,
        }
    }

    pub fn at(self, tile: Tile) -> Self {
        Self { tile, ..self }
    }

    pub fn is_one_tile(self) -> bool {
        self.above == 0
    }

    #[inline]
    pub fn overlaps(self, other: Self) -> bool {
        let ahead = i64::from(self.above + other.below);
        let behind = i64::from(self.below + other.above);
        let meets = |own: i32, theirs: i32| {
            (-behind..=ahead).contains(&(i64::from(theirs) - i64::from(own)))
        };
        meets(self.tile.x, other.tile.x)
            && meets(self.tile.y, other.tile.y)
            && self.tile.floor == other.tile.floor
            && (!matches!(self.topology, Topology::Hex(_))
                || self.topology.walk_length(self.tile, other.tile) <= ahead as f32)
    }

    /// Whether the two overlap, or would if one were a tile nearer.
    pub fn touches(mut self, other: Self) -> bool {
        self.below += 1;
        self.above += 1;
        self.overlaps(other)
    }

    #[inline]
    pub fn covers(self, tile: Tile) -> bool {
        self.overlaps(Self {
            tile,
            below: 0,
            above: 0,
            ..self
        })
    }

    #[inline]
    pub fn tiles(self) -> impl Iterator<Item = Tile> {
        let below = i32::from(self.below);
        let side = below + 1 + i32::from(self.above);
        (0..side * side).filter_map(move |index| {
            if side == 1 {
                return Some(self.tile);
            }
            let tile = self.tile.offset(index % side - below, index / side - below);
            self.covers(tile).then_some(tile)
        })
    }

    /// The tiles that it newly covers after a step to `to`.
    #[inline]
    pub fn entered(self, to: Tile) -> impl Iterator<Item = Tile> {
        self.at(to).tiles().filter(move |&tile| !self.covers(tile))
    }

    /// For a diagonal step to `to`, the tile whose highest corner it passes. Only units of one
    /// tile could cross there without sharing a tile.
    pub fn corner_passed(self, to: Tile) -> Option<Tile> {
        let from = self.tile;
        let is_diagonal =
            from.x.abs_diff(to.x) == 1 && from.y.abs_diff(to.y) == 1 && from.floor == to.floor;
        (is_diagonal && self.is_one_tile() && matches!(self.topology, Topology::EightWay(_)))
            .then(|| Tile::new(from.x.min(to.x), from.y.min(to.y)).on_floor(from.floor))
    }
}
