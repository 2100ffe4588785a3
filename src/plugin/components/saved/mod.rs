//! How the types that reflection cannot take apart are written in saves, and checked on the way back.
//!
//! Each has a plain twin that works in any serde format. A later release may add a field with a
//! default, and may change none.

/// Writes `$kind` as `$saved`, through `From<&$kind>` and `$saved::restore`.
macro_rules! saved_as {
    ($kind:ty, $saved:ty, $what:literal) => {
        impl serde::Serialize for $kind {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                <$saved>::from(self).serialize(serializer)
            }
        }

        impl<'de> serde::Deserialize<'de> for $kind {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                <$saved>::deserialize(deserializer)?
                    .restore()
                    .map_err(|cause| {
                        serde::de::Error::custom(format_args!(
                            "a saved {} is invalid: {cause}",
                            $what
                        ))
                    })
            }
        }
    };
}

mod failure;
mod grid;
mod path;
mod plan;
mod request;
mod scenario;

pub(super) use request::destinations;

use serde::{Deserialize, Serialize};

use crate::grid::Tile;

type Restored<T> = Result<T, Box<dyn std::error::Error>>;

/// Column, row and floor.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct SavedTile(i32, i32, u16);

impl From<Tile> for SavedTile {
    fn from(tile: Tile) -> Self {
        Self(tile.x, tile.y, tile.floor)
    }
}

impl From<SavedTile> for Tile {
    fn from(SavedTile(x, y, floor): SavedTile) -> Self {
        Self::new(x, y).on_floor(floor)
    }
}
