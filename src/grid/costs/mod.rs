//! Legal moves, scenario layers and the coarse graph, in chunks, and what has changed in them.

mod changes;
mod coarse;
mod layers;
mod links;
mod neighbours;
mod pieces;
mod terrain;
mod walks;

pub(crate) use changes::{ChangeLog, Costs, Marks, Revision};
pub(crate) use layers::Layers;
pub(crate) use links::{LinkArc, Links};
pub(crate) use neighbours::Neighbours;
pub(crate) use pieces::BLOCK_SIDE;
pub(crate) use terrain::TerrainCosts;
