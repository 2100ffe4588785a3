//! Parents, states and reports: the same for all agents, whether or not they take up room.

use bevy::math::Affine3A;
use bevy_ecs::entity::EntityHashMap;
use bevy_ecs::prelude::*;

use crate::plugin::components::{AgentState, ChoquetPath, PendingRequest, Positions};
use crate::plugin::jobs::Allowance;
use crate::plugin::requests::{SearchQueue, SearchSlot, report_blocked, report_end};

const REPORT_WORK: u64 = 100;

/// From the space of each parent to the world.
pub(super) fn frames_of<'a>(
    children: impl Iterator<Item = &'a ChildOf>,
    positions: &Positions,
) -> EntityHashMap<Affine3A> {
    let mut frames = EntityHashMap::default();
    for parent in children.map(ChildOf::parent) {
        frames
            .entry(parent)
            .or_insert_with(|| positions.frame(parent));
    }
    frames
}

/// Sets the state that the path gives an agent. One that stands shows a newer request instead.
pub(super) fn show_state(
    shown: &mut Mut<AgentState>,
    state: AgentState,
    pending: &PendingRequest,
    path: &ChoquetPath,
) {
    let has_newer_request = pending
        .0
        .as_ref()
        .is_some_and(|pending| !pending.is(&path.assignment.accepted));
    if state == AgentState::OnPath || !has_newer_request {
        shown.set_if_neq(state);
    } else if matches!(**shown, AgentState::OnPath | AgentState::Waiting) {
        **shown = AgentState::Searching;
    }
}

/// Tells the game that an agent has arrived, or else that it is blocked.
pub(super) fn report(
    entity: Entity,
    path: &mut Mut<ChoquetPath>,
    slot: &mut SearchSlot,
    (queue, allowance): (&mut SearchQueue, &mut Allowance),
    commands: &mut Commands,
) {
    allowance.spend(REPORT_WORK);
    if path.has_ended() {
        commands.queue(move |world: &mut World| report_end(world, entity));
    } else {
        report_blocked(entity, path, commands);
    }
    queue.hurry(entity, slot, path, allowance.frame());
}
