//! Ends requests. These act on the world at once, so each event is true when it is observed, and
//! they reach disabled entities too.

use bevy_ecs::prelude::*;

use super::SearchSlot;
use crate::plugin::components::{
    Accepted, AgentState, Arrived, ChoquetPath, PathChange, PathChanged, PathFailed, PathFailure,
    PathFound, PendingRequest, announce,
};

pub(super) fn failed(entity: Entity, accepted: &Accepted, reason: PathFailure) -> PathFailed {
    PathFailed {
        entity,
        request: accepted.request.id,
        reason,
    }
}

fn take_pending(world: &mut World, agent: Entity) -> Option<Accepted> {
    if let Some(mut slot) = world.get_mut::<SearchSlot>(agent) {
        slot.clear();
    }
    world.get_mut::<PendingRequest>(agent)?.0.take()
}

/// Takes the agent's path away, and fails its request if it has one.
pub(super) fn end(world: &mut World, agent: Entity, reason: PathFailure) {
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
        announce(world, failed(agent, &accepted, reason));
    }
}

/// Fails `accepted`, unless it has ended in the meantime.
pub(super) fn fail(world: &mut World, agent: Entity, accepted: &Accepted, reason: PathFailure) {
    let pending = world
        .get::<PendingRequest>(agent)
        .and_then(|pending| pending.0.as_ref());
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
        announce(
            world,
            PathFound {
                entity,
                request: accepted.request.id,
            },
        );
    } else {
        announce(world, failed(entity, &accepted, PathFailure::Cancelled));
    }
}

/// Tells the game that the agent is at the end of its path, if it still is.
pub(crate) fn report_end(world: &mut World, entity: Entity) {
    let path = world.get_mut::<ChoquetPath>(entity);
    if let Some(mut path) = path.filter(|path| path.has_ended() && !path.has_announced_arrival) {
        path.has_announced_arrival = true;
        path.is_blocked = false;
        if path.next_leg().is_some() {
            let change = PathChange::Waypoint(path.waypoint());
            return announce(world, PathChanged { entity, change });
        }
        let arrived = Arrived {
            entity,
            tile: path.current_tile(),
            request: path.request_id(),
            is_partial: path.route.is_partial(),
        };
        announce(world, arrived);
    }
}
