use std::f32::consts::SQRT_2;

use serde::{Deserialize, Serialize};

use super::Tile;

/// A position in the plane of a grid, where neighbouring tile centres are 1 apart.
pub(crate) type Point = [f64; 2];

/// The steps to the eight tiles around one: the four straight ones first.
pub(crate) const DIRECTIONS: [(i32, i32); 8] = [
    (1, 0),
    (-1, 0),
    (0, 1),
    (0, -1),
    (1, 1),
    (-1, 1),
    (1, -1),
    (-1, -1),
];

/// The distance between two rows of hexagons.
const HEX_PITCH: f64 = 0.866_025_403_784_438_6;

/// The shape of the tiles and the steps between them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Topology {
    /// Squares, with no diagonal steps.
    FourWay,
    /// Squares, with diagonal steps of length √2.
    EightWay(Corners),
    /// Hexagons, with six steps of length 1.
    Hex(HexLayout),
}

impl Default for Topology {
    fn default() -> Self {
        Self::EightWay(Corners::BothOpen)
    }
}

/// What a diagonal step needs of the two tiles beside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Corners {
    /// Both are open: no corner is cut.
    BothOpen,
    /// At least one is open.
    OneOpen,
    /// Nothing: it can squeeze between two walls.
    Ignored,
}

/// How columns and rows name hexagons.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum HexLayout {
    /// Pointy tops; each row lies half a tile further along x than the last.
    PointyAxial,
    /// Flat tops; each column lies half a tile further along y than the last.
    FlatAxial,
    /// Pointy tops; odd rows lie half a tile further along x.
    OddRows,
    /// Pointy tops; even rows lie half a tile further along x.
    EvenRows,
    /// Flat tops; odd columns lie half a tile further along y.
    OddColumns,
    /// Flat tops; even columns lie half a tile further along y.
    EvenColumns,
}

impl HexLayout {
    /// Flat layouts are pointy ones with the axes swapped.
    fn swapped<T>(self, [a, b]: [T; 2]) -> [T; 2] {
        match self {
            Self::FlatAxial | Self::OddColumns | Self::EvenColumns => [b, a],
            _ => [a, b],
        }
    }

    fn lean(self, line: i64) -> i64 {
        match self {
            Self::PointyAxial | Self::FlatAxial => 0,
            Self::OddRows | Self::OddColumns => line >> 1,
            Self::EvenRows | Self::EvenColumns => (line + 1) >> 1,
        }
    }

    fn axial(self, tile: Tile) -> [i64; 2] {
        let [along, line] = self.swapped([tile.x, tile.y]).map(i64::from);
        [along - self.lean(line), line]
    }

    fn tile_at(self, point: Point) -> [i64; 2] {
        let [along, across] = self.swapped(point).map(|axis| axis.clamp(-4e9, 4e9));
        let r = across / HEX_PITCH;
        let cube = [along - r / 2.0, r, -along - r / 2.0];
        let [q, r, s] = cube.map(f64::round);
        let [off_q, off_r, off_s] = [q - cube[0], r - cube[1], s - cube[2]].map(f64::abs);
        let [q, r] = if off_q > off_r && off_q > off_s {
            [-r - s, r]
        } else if off_r > off_s {
            [q, -q - s]
        } else {
            [q, r]
        };
        self.swapped([q as i64 + self.lean(r as i64), r as i64])
    }
}

impl Topology {
    pub(crate) fn centre(self, tile: Tile) -> Point {
        match self {
            Self::Hex(layout) => {
                let [q, r] = layout.axial(tile).map(|axis| axis as f64);
                layout.swapped([q + r / 2.0, r * HEX_PITCH])
            }
            _ => [f64::from(tile.x) + 0.5, f64::from(tile.y) + 0.5],
        }
    }

    pub(crate) fn tile_at(self, point: Point, floor: u16) -> Tile {
        let axes = match self {
            Self::Hex(layout) => layout.tile_at(point),
            _ => point.map(|axis| axis.floor() as i64),
        };
        let [x, y] = axes.map(|axis| axis.clamp(i32::MIN.into(), i32::MAX.into()) as i32);
        Tile { x, y, floor }
    }

    /// The straight-line distance between two tile centres, whatever their floors.
    #[inline]
    pub(crate) fn distance(self, a: Tile, b: Tile) -> f64 {
        let squared = match self {
            Self::Hex(layout) => {
                let ([aq, ar], [bq, br]) = (layout.axial(a), layout.axial(b));
                let (q, r) = ((aq - bq) as f64, (ar - br) as f64);
                q * q + q * r + r * r
            }
            _ => {
                let x = f64::from(a.x) - f64::from(b.x);
                let y = f64::from(a.y) - f64::from(b.y);
                x * x + y * y
            }
        };
        squared.sqrt()
    }

    /// The length of the shortest walk between two tiles if nothing is in the way.
    #[inline(always)]
    pub(crate) fn walk_length(self, a: Tile, b: Tile) -> f32 {
        let (x, y) = (a.x.abs_diff(b.x), a.y.abs_diff(b.y));
        match self {
            Self::EightWay(_) => x.max(y) as f32 + (SQRT_2 - 1.0) * x.min(y) as f32,
            Self::FourWay => x as f32 + y as f32,
            Self::Hex(layout) => {
                let ([aq, ar], [bq, br]) = (layout.axial(a), layout.axial(b));
                let (q, r) = (aq - bq, ar - br);
                q.abs().max(r.abs()).max((q + r).abs()) as f32
            }
        }
    }

    /// How many columns or rows away the tiles within `radius` can be.
    pub(crate) fn reach(self, radius: f64) -> i32 {
        match self {
            // Lines of hexagons are closer than 1, and a line of sight can swing past its ends.
            Self::Hex(_) => (radius * 1.16) as i32 + 1,
            _ => radius as i32,
        }
    }

    /// The length of a step that changes both column and row.
    #[inline]
    pub(crate) fn diagonal(self) -> f32 {
        match self {
            Self::Hex(_) => 1.0,
            _ => SQRT_2,
        }
    }

    /// One bit for each of `DIRECTIONS` in which a step may leave `tile`, given which are open.
    pub(crate) fn moves(self, tile: Tile, open: u8) -> u8 {
        let [east, west, south, north] = [0, 1, 2, 3].map(|bit| open >> bit & 1);
        let diagonals = |join: fn(u8, u8) -> u8| {
            join(east, south) << 4
                | join(west, south) << 5
                | join(east, north) << 6
                | join(west, north) << 7
        };
        open & match self {
            Self::FourWay => 0x0F,
            Self::EightWay(Corners::BothOpen) => 0x0F | diagonals(|a, b| a & b),
            Self::EightWay(Corners::OneOpen) => 0x0F | diagonals(|a, b| a | b),
            Self::EightWay(Corners::Ignored) => 0xFF,
            Self::Hex(_) => (0..).zip(DIRECTIONS).fold(0, |moves, (bit, (x, y))| {
                moves | u8::from(self.walk_length(tile, tile.offset(x, y)) == 1.0) << bit
            }),
        }
    }

    /// The tiles after `from` on a straight line to `to`, each a neighbour of the one before.
    pub(crate) fn line(self, from: Tile, to: Tile) -> impl ExactSizeIterator<Item = Tile> {
        let (x, y) = (to.x - from.x, to.y - from.y);
        let steps = match self {
            Self::EightWay(_) => x.abs().max(y.abs()),
            _ => self.walk_length(from, to) as i32,
        };
        let part = move |whole: i32, step: i32| {
            whole.signum() * ((2 * whole.abs() * step + steps) / (2 * steps))
        };
        (1..steps + 1).map(move |step| match self {
            Self::EightWay(_) => from.offset(part(x, step), part(y, step)),
            Self::FourWay => from.offset(part(x, step), y.signum() * (step - part(x, step).abs())),
            Self::Hex(_) => {
                let share = f64::from(step) / f64::from(steps);
                let [u, v] = between(self.centre(from), self.centre(to), share);
                // The nudge sends a line along an edge always to the same side.
                self.tile_at([u + 1e-5, v + 3e-5], from.floor)
            }
        })
    }
}

pub(crate) fn between(from: Point, to: Point, share: f64) -> Point {
    [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * share)
}
