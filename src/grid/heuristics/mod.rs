//! What is worked out ahead to guide searches: regions and landmarks.

mod landmarks;
mod regions;
mod sites;
mod terrain_landmarks;
mod threat_landmarks;

pub(crate) use landmarks::Landmarks;
pub(crate) use regions::Regions;
pub(crate) use terrain_landmarks::TerrainLandmarks;
pub(crate) use threat_landmarks::ThreatLandmarks;
