//! Ends requests. These act on the world at once, so each event is true when it is observed, and
//! they reach disabled entities too.

use bevy_ecs::prelude::*;

use super::SearchSlot;
use crate::grid::following::{Change, Phase};
use crate::plugin::components::{
    Accepted, AgentState, Arrived, ChoquetPath, NavGrid, PathChange, PathChanged, PathFailure,
    PathFound, PendingRequest, announce,
};

fn take_pending(world: &mut World, agent: Entity) -> Option<Accepted> {
    if let Some(mut slot) = world.get_mut::<SearchSlot>(agent) {
        slot.clear();
    }
    world.get_mut::<PendingRequest>(agent)?.open.take()
}

/// Takes the agent's path away, and fails its request if it has one.
fn end(world: &mut World, agent: Entity, reason: PathFailure) {
    let accepted = take_pending(world, agent);
    if let Ok(mut entity) = world.get_entity_mut(agent)
        && let Some(mut state) = entity.get_mut::<AgentState>()
    {
        state.set_if_neq(match &reason {
            PathFailure::Cancelled => AgentState::Idle,
            other => AgentState::Failed(other.clone()),
        });
        entity.remove::<ChoquetPath>();
    }
    if let Some(accepted) = accepted {
        announce(world, accepted.failure(agent, reason));
    }
}

/// Ends its requests up to the serial `last`. Later ones may have come before this is applied.
pub(super) fn cancel(world: &mut World, agent: Entity, last: u64) {
    let mut queued = Vec::new();
    if let Some(mut pending) = world.get_mut::<PendingRequest>(agent) {
        let later = pending.open.take_if(|open| open.serial > last);
        let all = later.into_iter().chain(std::mem::take(&mut pending.queued));
        let (earlier, later): (Vec<_>, Vec<_>) = all.partition(|one| one.serial <= last);
        (queued, pending.queued) = (earlier, later.into());
    }
    end(world, agent, PathFailure::Cancelled);
    for accepted in queued {
        announce(world, accepted.failure(agent, PathFailure::Cancelled));
    }
}

/// Fails `accepted`, unless it has ended in the meantime.
pub(super) fn fail(world: &mut World, agent: Entity, accepted: &Accepted, reason: PathFailure) {
    let pending = (world.get::<PendingRequest>(agent)).and_then(|all| all.open.as_ref());
    if pending.is_some_and(|pending| pending.is(accepted)) {
        end(world, agent, reason);
    }
}

/// Gives the agent `path`. Returns false if an observer of that has taken it away again.
pub(super) fn install(
    world: &mut World,
    agent: Entity,
    path: ChoquetPath,
    state: AgentState,
) -> bool {
    let Ok(mut entity) = world.get_entity_mut(agent) else {
        return false;
    };
    if let Some(mut old) = entity.get_mut::<AgentState>() {
        old.set_if_neq(state);
    }
    if let Some(mut old) = entity.get_mut::<ChoquetPath>() {
        *old = path;
        return true;
    }
    entity.insert(path);
    world.get::<ChoquetPath>(agent).is_some()
}

/// Ends the agent's request with `path`.
pub(super) fn succeed(world: &mut World, entity: Entity, path: ChoquetPath, state: AgentState) {
    let Some(accepted) = take_pending(world, entity) else {
        return;
    };
    if install(world, entity, path, state) {
        let request = accepted.request.id;
        announce(world, PathFound { entity, request });
    } else {
        announce(world, accepted.failure(entity, PathFailure::Cancelled));
    }
}

/// Tells the game that the agent is at the end of its path, if it still is.
pub(crate) fn report_end(world: &mut World, entity: Entity) {
    let path = world.get::<ChoquetPath>(entity);
    let Some(path) = path.filter(|path| path.has_ended() && !path.has_arrived()) else {
        return;
    };
    let (tile, request) = (path.current_tile(), path.request_id());
    let region = &path.assignment.region;
    let grid = world.get::<NavGrid>(path.grid());
    let is_partial = grid.map_or(path.route.is_partial(), |grid| {
        !region.is_met_on(grid, tile)
    });
    let mut agent = world.entity_mut(entity);
    let pending = (agent.get_mut::<PendingRequest>()).filter(|all| !all.queued.is_empty());
    // That makes `intake` look for the next order.
    let has_queue = pending.map(|mut all| all.set_changed()).is_some();
    let Some(mut path) = agent.get_mut::<ChoquetPath>() else {
        return;
    };
    path.note(Change::Entered(Phase::Arrived { is_partial }));
    path.assignment.is_last_leg |= has_queue && path.next_leg() == Some(0);
    if path.next_leg().is_some() {
        let change = PathChange::Waypoint(path.waypoint());
        announce(world, PathChanged { entity, change });
    } else {
        let arrived = Arrived {
            entity,
            tile,
            request,
            is_partial,
        };
        announce(world, arrived);
    }
}

/// Marks the path as blocked, and tells the game unless it knows.
pub(crate) fn report_blocked(entity: Entity, path: &mut Mut<ChoquetPath>, commands: &mut Commands) {
    if !path.is_blocked() && path.note(Change::Entered(Phase::Blocked)) {
        commands.queue(move |world: &mut World| {
            if world.get(entity).is_some_and(ChoquetPath::is_blocked) {
                let change = PathChange::Blocked;
                announce(world, PathChanged { entity, change });
            }
        });
    }
}
