//! Units that take up room. Each grid has a [`Crowd`](crate::grid::Crowd), which is a cache of its
//! units' `Occupancy`. Each frame reads the components into it, steps, and writes them back.

mod crowds;
mod stepping;
mod update;

pub(super) use crowds::Crowds;
pub(super) use update::{is_needed, update};
