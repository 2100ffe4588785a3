//! What may be out there: threats, suspects, sight and tracking.

mod field_of_view;
mod observation;
mod scenario;
mod sight;
mod suspects;
mod threat;
mod tile_costs;
mod tracking;

pub use observation::Observation;
pub use scenario::ScenarioSpec;
pub use sight::Sight;
pub use suspects::Suspects;
pub use threat::{Falloff, ThreatSpec};
pub use tile_costs::TileCosts;
pub use tracking::*;

pub(crate) use scenario::{check_link_cost, check_threat_count};
