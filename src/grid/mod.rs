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

// Each folder imports only those after it: following, routes, heuristics, costs, scenarios, map.
pub(crate) mod costs;
#[cfg(feature = "_plugin")]
pub(crate) mod following;
pub(crate) mod heuristics;
pub(crate) mod map;
pub(crate) mod routes;
pub(crate) mod scenarios;

pub use map::*;
pub use routes::*;
pub use scenarios::*;
