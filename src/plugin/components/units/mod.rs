//! Units that take up room, and links that make agents wait.

mod gates;
mod occupancy;
mod takes_room;

pub use gates::{AtGate, GateReached, Gates};
pub use occupancy::Occupancy;
pub use takes_room::{GotStuck, TakesRoom};
