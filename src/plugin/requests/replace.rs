//! Whether a new path should take the place of the one that an agent is on.

use crate::plugin::components::{ChoquetPath, ChoquetSettings, Need};
use crate::plugin::world::Context;

/// Whether the agent should stay on `old`: it is still open, and `new` does not divide its value by
/// the margin and by `reluctance`.
pub(super) fn keeps(
    old: &ChoquetPath,
    new: &ChoquetPath,
    reluctance: f64,
    now: &Context,
    settings: &ChoquetSettings,
) -> bool {
    let is_same_question = old.is_for_agent(now)
        && old.grid() == new.grid()
        && old.assignment.leg == new.assignment.leg
        && old.route().costs().len() == new.route().costs().len()
        && (!old.route().is_partial() || old.route().end() == new.route().end());
    if !is_same_question || old.is_blocked || old.need == Need::Replacement {
        return false;
    }
    let factor = old.margin_factor(now, settings) * reluctance;
    old.value_in(now)
        .is_some_and(|old| new.value_in(now).is_none_or(|new| new * factor >= old))
}
