//! Units that take up room.
//!
//! A unit books a step before it takes it, and units use each tile in the order of their bookings,
//! whatever their speeds. One whose next tile is taken waits, goes round, or asks for room.

mod bookings;
mod claims;
mod crowd;
mod detour;
mod give_way;
mod lanes;
mod member;
mod nearby;
mod passing;
mod places;
mod settle;
mod shorten;
mod state;
mod ticks;
mod together;
mod unit;
mod update;

pub use crowd::Crowd;
pub use together::{SharedStart, TimedWalk};
pub use unit::{Unit, UnitId, UnitStatus};

#[cfg(feature = "_plugin")]
pub(crate) use state::{Attempts, Booking};
pub(crate) use state::{UnitGoal, UnitState};
