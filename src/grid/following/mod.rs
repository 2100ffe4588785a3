//! An agent on its way: how far it has got, and whether its route is still worth keeping.

mod appraisal;
mod branching;
mod progress;
mod pursuit;
mod reversals;
mod route;

pub(crate) use appraisal::{Appraisal, Finding};
pub(crate) use branching::{Branching, Narrowing};
pub(crate) use progress::Progress;
pub(crate) use reversals::Reversals;
