//! Plans that branch on what the agent will see. `docs/algorithms.md` proves their bound.
//!
//! `request` takes the fixed path and hands it to `solver`, which chooses weights again and
//! again. `weighted` finds the best plan under each, from `distances` and `views`.

mod cues;
mod distances;
mod finish;
mod paged;
mod plan;
mod request;
mod rules;
#[allow(dead_code, reason = "only the plugin follows and saves plans")]
mod saved;
mod solver;
mod stretch;
mod tree;
mod views;
mod weighted;

pub use plan::Plan;
pub use stretch::Stretch;

#[allow(unused_imports, reason = "only the plugin observes and saves")]
pub(crate) use {
    cues::{Cue, CueKind},
    saved::{BadPlan, SavedPlan, SavedStretch},
};
