//! A unit's path and its way through the crowd list the same tiles. Each is put right when the
//! other changes, so replanning prices the detours, and the game sees them.

use crate::grid::following::Progress;
use crate::grid::routes::UnitState;
use crate::grid::{Crowd, Tile, UnitId};
use crate::plugin::components::ChoquetPath;

/// Whether the game has been told of its end. Stepping aside after that leaves it as it is.
pub(super) fn is_over(path: &ChoquetPath) -> bool {
    path.has_announced_arrival && path.has_ended()
}

/// Sends a unit along its path, unless that is where it is going already.
pub(super) fn read(path: &mut ChoquetPath, crowd: &mut Crowd, id: UnitId) {
    // A straight line would brush tiles that the unit does not hold.
    path.route.drop_smoothing();
    let mut tiles: Vec<Tile> = path.onward().collect();
    tiles.dedup();
    let state = crowd.state(id);
    if state.goal.is_none()
        || state.tile != tiles[0]
        || !state.remaining().eq(tiles[1..].iter().copied())
    {
        crowd.send(id, tiles);
    }
    let length = path.route.tiles().len();
    crowd.stop_short(id, path.fork.map(|fork| length.saturating_sub(fork + 1)));
}

/// Makes the path list the unit's steps. `is_there` is false while a unit with none left has yet
/// to get to its place within the tile. Returns whether the path has changed.
pub(super) fn write(path: &mut ChoquetPath, state: &UnitState, is_there: bool) -> bool {
    let (route, old) = (path.route.tiles(), &path.progress);
    let unbooked = state.way.route.len().saturating_sub(state.way.next);
    let shared = unbooked.min(route.len() - old.next);
    let mut progress = Progress {
        here: state.tile,
        lead_in: state
            .remaining()
            .take(state.steps_left() - shared)
            .collect(),
        next: route.len() - shared,
        is_stepping_out: old.is_stepping_out && old.here == state.tile,
    };
    if state.steps_left() == 0 && !is_there {
        progress.lead_in.push_back(state.tile);
    }
    // Steps that were booked along the route still count as the route's.
    while progress.next > 0 && progress.lead_in.back() == Some(&route[progress.next - 1]) {
        progress.lead_in.pop_back();
        progress.next -= 1;
    }
    let has_changed = progress != *old;
    path.progress = progress;
    has_changed
}
