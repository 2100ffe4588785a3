//! An agent on its way: how far it has got, and whether its route is still worth keeping.

mod appraisal;
mod progress;
mod reversals;
mod route;

pub(crate) use appraisal::{Appraisal, Finding};
pub(crate) use progress::Progress;
pub(crate) use reversals::Reversals;
