//! Tiles, topology, terrain, links, and where a grid lies in the world.

#[cfg(feature = "_plugin")]
mod cover;
mod error;
mod grid;
mod limits;
mod link;
mod mobility;
mod placement;
mod shape;
#[cfg(feature = "_plugin")]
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

pub(crate) use error::within;
pub(crate) use shape::{CHUNK_SIDE, CHUNK_TILES, address, nodes_of};
#[cfg(feature = "_plugin")]
pub(crate) use step::Step;
pub(crate) use topology::{DIRECTIONS, Point, between};
