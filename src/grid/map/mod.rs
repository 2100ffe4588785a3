//! Tiles, topology, terrain, links, and where a grid lies in the world.

#[cfg(feature = "_plugin")]
mod cover;
mod error;
mod flood;
mod footprint;
mod grid;
mod limits;
mod link;
mod mobility;
mod placement;
mod shape;
#[cfg_attr(not(feature = "_plugin"), allow(dead_code))]
mod step;
mod tile;
mod topology;

pub use error::GridError;
pub use grid::{Grid, Terrain};
pub use limits::{
    IMPASSABLE, MAX_COST, MAX_FLOORS, MAX_LINKS, MAX_SIDE, MAX_THREATS, MAX_TILES, MIN_COST,
};
pub use link::Link;
pub use mobility::Mobility;
pub use placement::Placement;
pub use shape::Shape;
pub use tile::Tile;
pub use topology::{Corners, HexLayout, Topology};

pub(crate) use crate::fast_map::FastMap;
pub(crate) use error::within;
pub(crate) use flood::Flood;
pub(crate) use footprint::Footprint;
pub(crate) use shape::{CHUNK_SIDE, CHUNK_TILES, address, nodes_of};
pub(crate) use step::*;
pub(crate) use tile::SavedTile;
pub(crate) use topology::{DIRECTIONS, Point, between};
