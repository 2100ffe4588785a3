//! What may be out there: threats, suspects, sight and tracking.

mod observation;
mod scenario;
mod suspects;
mod threat;
mod tile_costs;

pub use observation::Observation;
pub use scenario::ScenarioSpec;
pub use suspects::Suspects;
pub use threat::{Falloff, ThreatSpec};
pub use tile_costs::TileCosts;

pub(crate) use scenario::{check_link_cost, check_threat_count};
