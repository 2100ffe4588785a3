//! The planner, its requests and its answers.

mod batch;
mod coarse;
mod crowds;
#[cfg_attr(not(feature = "_plugin"), allow(dead_code))]
mod cursor;
mod error;
#[cfg_attr(not(feature = "_plugin"), allow(dead_code))]
mod goal;
mod nearest;
mod planner;
mod plans;
#[cfg_attr(not(feature = "_plugin"), allow(dead_code))]
mod pricing;
mod questions;
mod quick;
mod request;
mod route;
mod smooth;
mod snapshot;
mod tube;
mod warm_start;

pub use crowds::*;
pub use error::RouteError;
pub use planner::Planner;
pub use plans::*;
pub use questions::*;
pub use request::RouteRequest;
pub use route::Route;

pub(crate) use cursor::Cursor;
pub(crate) use goal::*;
pub(crate) use snapshot::Snapshot;
