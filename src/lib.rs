//! Robust pathfinding for Bevy agents that do not know where the danger is.
//!
//! Tile costs depend on *scenarios*: the enemy is at the ford, or on the ridge. An agent gets the
//! path with the least Choquet expected disutility under its own profile, and a proved bound on
//! how far that path can be from the best.
//!
//! In a game, `use bevy_choquet::prelude::*`, add `ChoquetPlugin`, and trigger a
//! `ChoquetPathRequest`. The README and the manual in `docs/` show how.
//!
//! Each module uses only those below it, and only the first needs Bevy.
//!
//! | Module | Holds |
//! | --- | --- |
//! | `plugin` | components, requests, scheduling, asset loaders |
//! | [`mod@format`] | profile, level and Moving AI files |
//! | [`grid`] | tiles, threats, cost layers, and a planner for them |
//! | [`search`] | the three algorithms, on any graph |
//! | [`decision`] | capacities, disutilities, the Choquet integral |

#![forbid(unsafe_code)]
#![deny(missing_docs)]

#[cfg(all(feature = "bevy", feature = "bevy_0_20"))]
compile_error!(
    "the features `bevy` and `bevy_0_20` exclude each other; for Bevy 0.20 set `default-features = false`"
);

#[cfg(all(feature = "bevy_0_20", not(feature = "bevy")))]
extern crate bevy_0_20 as bevy;
#[cfg(all(feature = "bevy_0_20", not(feature = "bevy")))]
extern crate bevy_ecs_0_20 as bevy_ecs;

pub mod decision;
mod fast_map;
pub mod format;
pub mod grid;
#[cfg(all(doctest, feature = "bevy"))]
mod manual;
#[cfg(feature = "_plugin")]
pub mod plugin;
pub mod search;
mod serde_pairs;
mod split_mix;

/// What a game needs, in one import.
pub mod prelude {
    pub use crate::decision::{CapacitySpec, Disutility};
    pub use crate::format::{Level, Profile};
    pub use crate::grid::{
        Corners, Falloff, Grid, HexLayout, Link, Mobility, Observation, Placement, Plan, Prior,
        RouteError, ScenarioSpec, Shape, Sight, Suspects, Terrain, ThreatSpec, Tile, TileCosts,
        Topology, Tracker,
    };
    #[cfg(feature = "_plugin")]
    pub use crate::plugin::*;
    pub use crate::search::{Algorithm, Options, Probabilities, Work};
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
