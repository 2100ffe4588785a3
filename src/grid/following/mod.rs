//! An agent on its way: whether its route is still worth keeping, and what it does next.

mod appraisal;
mod branching;
mod pursuit;
mod rejoin;
mod reversals;
mod route;
mod status;

pub(crate) use appraisal::Appraisal;
pub(crate) use branching::{Branching, Narrowing};
pub(crate) use reversals::Reversals;
pub(crate) use status::*;
