//! A request from its observer to its outcome, and the replanning of the path that it got.
//!
//! `accept` writes it to the agent's `PendingRequest`. `intake` gives it a place in the `queue`,
//! `dispatch` makes a job of it, and `deliver` hands the result over. `pursuit` and `branches`
//! note what a moving goal or a sighting means for a path, `review` what other changes do. Only
//! `review` queues the searches that paths need.

mod accept;
mod appraise;
mod branches;
mod deliver;
mod dispatch;
mod intake;
mod join;
mod outcome;
mod pursuit;
mod question;
mod queue;
mod review;
mod search;
mod start;
mod targets;
mod watched;

pub(crate) use deliver::Gaps;
pub(crate) use outcome::{report_blocked, report_end};
pub(crate) use queue::SearchSlot;
pub(crate) use watched::Watched;

use queue::SearchQueue;

use bevy::app::App;

use crate::plugin::components::{PendingRequest, PluginApp, Stage, announce_waiting};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<accept::Serials>()
        .init_resource::<Gaps>()
        .init_cache::<SearchQueue>()
        .init_cache::<intake::Unplaced>()
        .init_cache::<review::Rounds>()
        .init_cache::<watched::Watched>()
        .require_cache::<PendingRequest, SearchSlot>()
        .add_observer(accept::accept)
        .add_observer(accept::cancel)
        .add_observer(accept::resynchronise)
        .add_to_stage(Stage::Branch, branches::pick)
        .add_to_stage(
            Stage::Dispatch,
            (
                pursuit::pursue,
                intake::intake,
                review::review,
                dispatch::dispatch,
            ),
        )
        .add_to_stage(Stage::Deliver, (deliver::deliver, announce_waiting));
}
