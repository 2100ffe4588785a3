//! The observers through which a game gives and takes back its orders.

use std::sync::Arc;

use bevy_ecs::entity_disabling::Disabled;
use bevy_ecs::prelude::*;
use bevy_ecs::query::Allow;

use super::SearchSlot;
use super::outcome;
use crate::plugin::components::{
    Accepted, AgentState, CancelPath, ChoquetPath, ChoquetPathRequest, Order, PathFailure,
    PendingRequest, Request, Resynchronise, announce, announce_later,
};
use crate::plugin::jobs::{Budget, Frame};

/// The serial of the last request accepted.
#[derive(Resource, Default)]
pub(super) struct Serials(pub u64);

type Asker = (
    &'static mut PendingRequest,
    &'static mut SearchSlot,
    Option<&'static mut AgentState>,
);

pub(super) fn accept(
    request: On<ChoquetPathRequest>,
    mut agents: Query<Asker>,
    paths: Query<&ChoquetPath>,
    mut serials: ResMut<Serials>,
    mut budget: ResMut<Budget>,
    mut commands: Commands,
) {
    let entity = request.event_target();
    serials.0 = serials.0.wrapping_add(1);
    let mut asked = request.request.clone();
    if request.is_queued
        && let Ok((pending, ..)) = agents.get(entity)
    {
        queue_behind(&mut asked, pending, paths.get(entity).ok());
    }
    let accepted = Accepted {
        request: Arc::new(asked),
        serial: serials.0,
    };
    let next_frame = budget.frame.later(1);
    budget.accepted += 1;
    let Ok((mut pending, mut slot, state)) = agents.get_mut(entity) else {
        commands.queue(move |world: &mut World| accept_unseen(world, entity, accepted, next_frame));
        return;
    };
    slot.note_request(next_frame);
    if let Some(mut state) = state.filter(|state| **state != AgentState::OnPath) {
        state.set_if_neq(AgentState::Searching);
    }
    if let Some(old) = pending.0.replace(accepted) {
        announce_later(
            &mut commands,
            outcome::failed(entity, &old, PathFailure::Superseded),
        );
    }
}

/// Puts what is left of the agent's order before the goals of `new`.
fn queue_behind(new: &mut Request, pending: &PendingRequest, path: Option<&ChoquetPath>) {
    let open = pending.0.as_ref().map(|accepted| &*accepted.request);
    let path = path.filter(|path| open.is_none_or(|open| open.asks_the_same_as(path.request())));
    let Some(old) = open.or(path.map(ChoquetPath::request)) else {
        return;
    };
    let leg = match path {
        Some(path) if path.has_ended() => path.next_leg(),
        Some(path) => Some(path.waypoint()),
        None => Some(0),
    };
    let is_one_way = |request: &Request| match request.order {
        Order::ToAny => request.goals.len() == 1,
        Order::Waypoints | Order::Patrol => true,
        Order::FallBack(_) => false,
    };
    let Some(leg) = leg.filter(|_| is_one_way(new)) else {
        return;
    };
    let mut goals = old.goals.clone();
    if !is_one_way(old) {
        // Of several goals, the one that it has chosen.
        goals = path
            .map(|path| path.route().end().into())
            .into_iter()
            .collect();
    } else if old.order == Order::Patrol {
        goals.rotate_left(leg);
        new.order = Order::Patrol;
    } else {
        goals.drain(..leg);
    }
    goals.append(&mut new.goals);
    new.goals = goals;
    if new.order == Order::ToAny {
        new.order = Order::Waypoints;
    }
}

/// For an entity that is gone, is disabled, or may yet become an agent in this frame.
fn accept_unseen(world: &mut World, entity: Entity, accepted: Accepted, next_frame: Frame) {
    let Ok(mut agent) = world.get_entity_mut(entity) else {
        return announce(
            world,
            outcome::failed(entity, &accepted, PathFailure::NoAgent),
        );
    };
    let old = agent
        .get::<PendingRequest>()
        .and_then(|pending| pending.0.clone());
    let mut slot = SearchSlot::default();
    slot.note_request(next_frame);
    agent.insert((PendingRequest(Some(accepted)), slot));
    if let Some(old) = old {
        announce(
            world,
            outcome::failed(entity, &old, PathFailure::Superseded),
        );
    }
}

pub(super) fn cancel(cancel: On<CancelPath>, mut commands: Commands) {
    let agent = cancel.event_target();
    commands.queue(move |world: &mut World| outcome::end(world, agent, PathFailure::Cancelled));
}

pub(super) fn resynchronise(
    _: On<Resynchronise>,
    mut agents: Query<(&PendingRequest, Option<&mut ChoquetPath>), Allow<Disabled>>,
    mut serials: ResMut<Serials>,
) {
    serials.0 = 0;
    for (pending, path) in &mut agents {
        serials.0 = serials
            .0
            .max(pending.0.as_ref().map_or(0, |accepted| accepted.serial));
        if let Some(mut path) = path {
            serials.0 = serials.0.max(path.assignment.accepted.serial);
            path.forget_derived();
        }
    }
}
