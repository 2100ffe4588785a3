//! Legal moves and scenario layers, in chunks, and what has changed in them.

mod changes;
mod layers;
mod neighbours;
mod terrain;

pub(crate) use changes::{ChangeLog, Costs, Marks, Revision};
pub(crate) use layers::Layers;
pub(crate) use neighbours::Neighbours;
pub(crate) use terrain::{LinkArc, TerrainCosts};
