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
                let restored = <$saved>::deserialize(deserializer)?.restore();
                let refusal = |cause| format!("a saved {} is invalid: {cause}", $what);
                restored.map_err(refusal).map_err(serde::de::Error::custom)
            }
        }
    };
}

mod failure;
mod grid;
mod occupancy;
mod path;
mod plan;
mod request;
mod scenario;

use crate::grid::Tile;
use crate::grid::map::SavedTile;

type Restored<T> = Result<T, Box<dyn std::error::Error>>;

fn saved<'a>(tiles: impl IntoIterator<Item = &'a Tile>) -> Vec<SavedTile> {
    tiles.into_iter().map(|&tile| tile.into()).collect()
}

fn on_some_map(tiles: Vec<SavedTile>) -> Restored<Vec<Tile>> {
    let checked = tiles.into_iter().map(|tile| Ok(tile.on_some_map()?));
    checked.collect()
}
