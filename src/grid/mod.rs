//! Tiles, threats and planning on them, with no engine.
//!
//! A [`Grid`] and a list of [`ScenarioSpec`]s are plain data. A [`Planner`] derives from them
//! what searches need, and answers [`RouteRequest`]s.
//!
//! ```
//! use bevy_choquet::decision::{CapacitySpec, Criterion, Disutility};
//! use bevy_choquet::grid::{Grid, Planner, RouteRequest, ScenarioSpec, ThreatSpec};
//!
//! let grid = Grid::new(32, 32)?;
//! let scenarios = [
//!     ScenarioSpec::new("ford").with_threat(ThreatSpec::new((16, 12), 6.0, 8.0)),
//!     ScenarioSpec::new("ridge").with_threat(ThreatSpec::new((16, 20), 6.0, 8.0)),
//! ];
//! let capacity = CapacitySpec::Cautious(2.0).build(&ScenarioSpec::beliefs(&scenarios)?)?;
//! let criterion = Criterion::new(capacity, Disutility::Linear)?;
//!
//! let planner = Planner::new(&grid, &scenarios)?;
//! let route = planner.plan(RouteRequest::new((0, 16), (31, 16), criterion))?;
//! assert!(route.gap() <= 0.01);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod atlas;
mod batch;
mod changes;
mod error;
mod ground;
mod guide;
mod landmarks;
mod layers;
mod link;
mod map;
mod mobility;
mod nearest;
mod neighbours;
mod observation;
mod placement;
mod planner;
mod regions;
mod request;
mod route;
mod scenario;
mod shape;
mod smooth;
mod snapshot;
mod suspects;
mod threat;
mod tile;
mod tile_costs;
mod topology;
#[cfg(feature = "_plugin")]
mod tracking;

pub use error::{GridError, RouteError};
pub use link::Link;
pub use map::{Grid, Terrain};
pub use mobility::Mobility;
pub use observation::Observation;
pub use placement::Placement;
pub use planner::Planner;
pub use request::RouteRequest;
pub use route::Route;
pub use scenario::ScenarioSpec;
pub use shape::Shape;
pub use suspects::Suspects;
pub use threat::{Falloff, ThreatSpec};
pub use tile::Tile;
pub use tile_costs::TileCosts;
pub use topology::{Corners, HexLayout, Topology};

pub(crate) use scenario::{check_link_cost, check_threat_count};

/// What the plugin needs to keep a planner's parts up to date piece by piece.
#[cfg(feature = "_plugin")]
pub(crate) mod parts {
    pub(crate) use super::atlas::Atlas;
    pub(crate) use super::changes::Marks;
    pub(crate) use super::ground::Ground;
    pub(crate) use super::guide::Guide;
    pub(crate) use super::layers::Layers;
    pub(crate) use super::snapshot::Snapshot;
    pub(crate) use super::tracking::Step;
}

/// The most tiles along one side of a grid.
pub const MAX_SIDE: u32 = 16_384;
/// The most tiles in a grid, over all its floors: as many as 8192 by 8192.
pub const MAX_TILES: u64 = 1 << 26;
/// The most floors in a grid.
pub const MAX_FLOORS: u16 = 256;
/// The most links in a grid.
pub const MAX_LINKS: usize = 16_384;
/// The most threats in a list of scenarios.
pub const MAX_THREATS: usize = 65_536;
/// The lowest cost of terrain.
pub const MIN_COST: f64 = 1e-6;
/// The highest cost of terrain, of a link, or that one threat or tile cost adds.
pub const MAX_COST: f64 = 1e9;
/// What a tile or link costs in a scenario where it cannot be passed.
///
/// A route avoids it while that scenario is possible, unless every route is cut in some
/// scenario. The agent then takes the gamble that it minds least.
pub const IMPASSABLE: f64 = 1e12;
