//! Whether a new path should take the place of the one that an agent is on.

use crate::grid::Topology;
use crate::plugin::components::{ChoquetPath, ChoquetSettings};
use crate::plugin::world::Context;

/// How many steps ahead a path's direction is taken.
const HEADING_STEPS: usize = 4;

/// Whether an agent that has been walking along `old` would turn round for `new`.
pub(super) fn turns_back(old: &ChoquetPath, new: &ChoquetPath, topology: Topology) -> bool {
    let heading = |path: &ChoquetPath| {
        let from = topology.centre(path.current_tile());
        let to = topology.centre(path.remaining().take(HEADING_STEPS).last()?);
        Some([to[0] - from[0], to[1] - from[1]])
    };
    let headings = heading(old).zip(heading(new));
    old.has_set_off() && headings.is_some_and(|(a, b)| a[0] * b[0] + a[1] * b[1] < 0.0)
}

/// Whether the agent should stay on `old`: it is still open, and `new` is not clearly better.
pub(super) fn keeps(
    old: &ChoquetPath,
    new: &ChoquetPath,
    now: &Context,
    settings: &ChoquetSettings,
) -> bool {
    let is_same_question = old.assignment.profile == new.assignment.profile
        && old.grid() == new.grid()
        && old.route().costs().len() == new.route().costs().len()
        && (!old.route().is_partial() || old.route().end() == new.route().end());
    if !is_same_question || old.is_blocked {
        return false;
    }
    let value = |path: &ChoquetPath| {
        let costs = now
            .snapshot
            .price_onward(&now.criterion, &path.route, &path.progress)?;
        now.criterion.value(&costs).ok()
    };
    let factor = settings.margin_factor() * reluctance(old, new, now.snapshot.shape().topology());
    value(old).is_some_and(|old| value(new).is_none_or(|new| new * factor >= old))
}

/// By what `new` must divide the value, on top of the margin.
pub(super) fn reluctance(old: &ChoquetPath, new: &ChoquetPath, topology: Topology) -> f64 {
    if turns_back(old, new, topology) {
        old.reversals.reluctance(old.steps_left())
    } else {
        1.0
    }
}
