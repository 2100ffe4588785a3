use std::fmt;
use std::ops::RangeInclusive;

use serde::de::{DeserializeSeed, Error, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// A place on a grid: a column, a row and a floor. In files it is `(x, y)` or `(x, y, floor)`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tile {
    /// The floor, from 0.
    pub floor: u16,
    /// The row.
    pub y: i32,
    /// The column.
    pub x: i32,
}

impl Tile {
    /// A tile on floor 0.
    pub const fn new(x: i32, y: i32) -> Self {
        Self { x, y, floor: 0 }
    }

    /// The same column and row on another floor.
    #[must_use]
    pub const fn on_floor(self, floor: u16) -> Self {
        Self { floor, ..self }
    }

    /// The tile this many columns and rows away.
    #[must_use]
    pub const fn offset(self, columns: i32, rows: i32) -> Self {
        Self {
            x: self.x.saturating_add(columns),
            y: self.y.saturating_add(rows),
            ..self
        }
    }
}

impl From<(i32, i32)> for Tile {
    fn from((x, y): (i32, i32)) -> Self {
        Self::new(x, y)
    }
}

impl fmt::Display for Tile {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self.floor {
            0 => write!(formatter, "({}, {})", self.x, self.y),
            floor => write!(formatter, "({}, {}, {floor})", self.x, self.y),
        }
    }
}

impl Serialize for Tile {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.floor {
            0 => (self.x, self.y).serialize(serializer),
            floor => (self.x, self.y, floor).serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Tile {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_tuple(3, TileVisitor)
    }
}

struct TileVisitor;

impl<'de> Visitor<'de> for TileVisitor {
    type Value = Tile;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a tile, as (x, y) or (x, y, floor)")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut numbers: A) -> Result<Tile, A::Error> {
        let mut coordinate = |place| {
            let number = numbers.next_element_seed(Whole(-1e9..=1e9))?;
            number.ok_or_else(|| A::Error::invalid_length(place, &self))
        };
        let (x, y) = (coordinate(0)?, coordinate(1)?);
        let floor = numbers.next_element_seed(Whole(0.0..=f64::from(super::MAX_FLOORS - 1)))?;
        Ok(Tile::new(x, y).on_floor(floor.unwrap_or(0) as u16))
    }
}

/// Read as a float, so that `8.0` passes and `8.5` gets a message that says what is wrong.
struct Whole(RangeInclusive<f64>);

impl<'de> DeserializeSeed<'de> for Whole {
    type Value = i32;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<i32, D::Error> {
        let number = f64::deserialize(deserializer)?;
        let (least, most) = (self.0.start(), self.0.end());
        if number.fract() == 0.0 && self.0.contains(&number) {
            return Ok(number as i32);
        }
        Err(D::Error::custom(format!(
            "expected a whole number from {least} to {most}, found {number:?}"
        )))
    }
}

/// Column, row and floor, as saves hold them. `Tile`'s own form varies in length, which not every
/// serde format can read.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SavedTile(i32, i32, u16);

impl SavedTile {
    /// Refuses a tile so far out that sums of its coordinates could overflow.
    #[cfg(feature = "_plugin")]
    pub fn on_some_map(self) -> Result<Tile, String> {
        let tile = Tile::from(self);
        let is_near = tile.x.unsigned_abs().max(tile.y.unsigned_abs()) <= 1_050_000_000;
        is_near
            .then_some(tile)
            .ok_or_else(|| format!("tile {tile} is off every map"))
    }
}

impl From<Tile> for SavedTile {
    fn from(tile: Tile) -> Self {
        Self(tile.x, tile.y, tile.floor)
    }
}

impl From<SavedTile> for Tile {
    fn from(SavedTile(x, y, floor): SavedTile) -> Self {
        Self { x, y, floor }
    }
}
