//! The planner, its requests and its answers.

mod batch;
mod error;
mod nearest;
mod planner;
#[cfg(feature = "_plugin")]
mod pricing;
mod request;
mod route;
mod smooth;
mod snapshot;
mod warm_start;

pub use error::RouteError;
pub use planner::Planner;
pub use request::RouteRequest;
pub use route::Route;

pub(crate) use snapshot::Snapshot;
