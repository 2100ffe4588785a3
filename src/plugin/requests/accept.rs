//! The observers through which a game gives and takes back its orders.

use std::sync::Arc;

use bevy_ecs::entity_disabling::Disabled;
use bevy_ecs::prelude::*;
use bevy_ecs::query::Allow;

use super::SearchSlot;
use super::outcome;
use crate::plugin::components::{
    Accepted, AgentState, CancelPath, ChoquetPath, ChoquetPathRequest, PathFailure, PendingRequest,
    Resynchronise, announce, announce_later,
};
use crate::plugin::jobs::Budget;

/// The serial of the last request accepted.
#[derive(Resource, Default)]
pub(super) struct Serials(pub u64);

type Recipient = (
    &'static mut PendingRequest,
    &'static mut SearchSlot,
    Option<&'static mut AgentState>,
    Option<&'static ChoquetPath>,
);

pub(super) fn accept(
    request: On<ChoquetPathRequest>,
    mut agents: Query<Recipient, Allow<Disabled>>,
    mut serials: ResMut<Serials>,
    mut budget: ResMut<Budget>,
    mut commands: Commands,
) {
    let (entity, is_queued) = (request.event_target(), request.is_queued);
    serials.0 = serials.0.wrapping_add(1);
    let accepted = Accepted {
        request: Arc::new(request.request.clone()),
        serial: serials.0,
    };
    let next_frame = budget.frame.later(1);
    budget.accepted += 1;
    let Ok((mut pending, mut slot, state, path)) = agents.get_mut(entity) else {
        // It is gone, or may yet become an agent in this frame.
        return commands.queue(move |world: &mut World| {
            let Ok(mut agent) = world.get_entity_mut(entity) else {
                return announce(world, accepted.failure(entity, PathFailure::NoAgent));
            };
            let mut slot = agent.entry::<SearchSlot>().or_default().into_mut();
            slot.note_request(next_frame);
            let mut pending = agent.entry::<PendingRequest>().or_default().into_mut();
            for old in pending.add(accepted, is_queued) {
                announce(world, old.failure(entity, PathFailure::Superseded));
            }
        });
    };
    if !is_queued {
        slot.note_request(next_frame);
        let is_repeat = path.is_some_and(|path| path.request().asks_the_same_as(&accepted.request));
        let stays = |state: &AgentState| match state {
            AgentState::OnPath => true,
            AgentState::Arrived | AgentState::Waiting => is_repeat,
            _ => false,
        };
        if let Some(mut state) = state.filter(|state| !stays(state)) {
            state.set_if_neq(AgentState::Searching);
        }
    }
    for old in pending.add(accepted, is_queued) {
        announce_later(&mut commands, old.failure(entity, PathFailure::Superseded));
    }
}

pub(super) fn cancel(cancel: On<CancelPath>, serials: Res<Serials>, mut commands: Commands) {
    let (agent, last) = (cancel.event_target(), serials.0);
    commands.queue(move |world: &mut World| outcome::cancel(world, agent, last));
}

pub(super) fn resynchronise(
    _: On<Resynchronise>,
    mut agents: Query<(&PendingRequest, Option<&mut ChoquetPath>), Allow<Disabled>>,
    mut serials: ResMut<Serials>,
) {
    serials.0 = 0;
    for (pending, path) in &mut agents {
        let all = pending
            .all()
            .chain(path.as_ref().map(|path| &path.assignment.accepted));
        serials.0 = all.fold(serials.0, |last, accepted| last.max(accepted.serial));
        if let Some(mut path) = path {
            path.forget_derived();
        }
    }
}
