//! Fog of war: what a faction sees, where it believes hidden enemies to be, and the scenarios
//! that follow from that.
//!
//! [`Fog`] and [`Tracker`] are plain data, which a game saves. [`Danger`] is derived from them.

mod danger;
mod enemy;
#[cfg(feature = "_plugin")]
mod evidence;
mod exposure;
mod fog;
mod footprints;
mod forecast;
mod motion;
mod particle;
mod places;
mod saved;
mod sighting;
mod tile_set;
mod track;
mod tracker;

pub use danger::Danger;
pub use enemy::{Enemy, EnemyId, Prior};
pub use fog::Fog;
pub use tracker::Tracker;

#[cfg(feature = "_plugin")]
pub(crate) use danger::Forecasts;
#[cfg(feature = "_plugin")]
pub(crate) use evidence::{Corrections, Evidence, StillEnemy, is_near_a_place};
