//! The planner, its requests and its answers.

mod batch;
mod coarse;
mod crowds;
mod error;
mod nearest;
mod planner;
mod plans;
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

pub(crate) use snapshot::Snapshot;
