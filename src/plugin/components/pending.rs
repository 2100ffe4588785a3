use std::collections::VecDeque;
use std::sync::Arc;

use bevy::reflect::std_traits::ReflectDefault;
use bevy::reflect::{Reflect, ReflectDeserialize, ReflectSerialize};
use bevy_ecs::entity::{ComponentCloneCtx, MapEntities, SourceComponent};
use bevy_ecs::lifecycle::HookContext;
use bevy_ecs::prelude::*;
use bevy_ecs::world::DeferredWorld;
use serde::{Deserialize, Serialize};

use super::{Destination, PathFailed, PathFailure, Request, RequestId, announce, announce_later};

/// The requests of an agent that have no outcome yet. Every agent has one, and the plugin sets it.
///
/// Save it, or roll it back, together with [`ChoquetPath`](super::ChoquetPath). The clone of an
/// agent waits on requests of its own for the same things.
#[derive(Component, Clone, Debug, Default, Reflect)]
#[component(on_remove = fail_open_request, clone_behavior = Custom(clone_with_new_id))]
#[reflect(Component, opaque, Default, Clone, Debug, Serialize, Deserialize)]
#[type_path = "bevy_choquet::plugin::request"]
pub struct PendingRequest {
    /// The one that is being answered.
    #[entities]
    pub(crate) open: Option<Accepted>,
    /// Those that wait until the order before them is done.
    #[entities]
    pub(crate) queued: VecDeque<Accepted>,
}

/// A request that the plugin has taken.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Accepted {
    pub request: Arc<Request>,
    /// How many were accepted before it. Unlike an id or an entity, this is the same for all peers.
    pub serial: u64,
}

impl Accepted {
    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.request, &other.request) || self.request.id == other.request.id
    }

    pub fn failure(&self, entity: Entity, reason: PathFailure) -> PathFailed {
        let request = self.request.id;
        PathFailed {
            entity,
            request,
            reason,
        }
    }
}

impl MapEntities for Accepted {
    fn map_entities<M: EntityMapper>(&mut self, mapper: &mut M) {
        for place in 0..self.request.goals.len() {
            if let Destination::Entity(entity) = self.request.goals[place] {
                Arc::make_mut(&mut self.request).goals[place] = mapper.get_mapped(entity).into();
            }
        }
        if let Some(Destination::Entity(entity)) = self.request.start {
            Arc::make_mut(&mut self.request).start = Some(mapper.get_mapped(entity).into());
        }
    }
}

impl PendingRequest {
    /// The id of the first request that has no outcome yet.
    pub fn id(&self) -> Option<RequestId> {
        Some(self.all().next()?.request.id)
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &Accepted> {
        self.open.iter().chain(&self.queued)
    }

    /// Whether the open request is no repeat of `request`.
    pub(crate) fn asks_other_than(&self, request: &Request) -> bool {
        (self.open.as_ref()).is_some_and(|open| !open.request.asks_the_same_as(request))
    }

    /// Adds a request, and returns those that it supersedes.
    pub(crate) fn add(&mut self, new: Accepted, is_queued: bool) -> Vec<Accepted> {
        if !is_queued {
            let open = self.open.replace(new);
            return open.into_iter().chain(self.queued.drain(..)).collect();
        }
        // An order that is repeated in every frame must not pile up.
        let is_twin = |last: &mut Accepted| last.request.asks_the_same_as(&new.request);
        let twin = self.queued.pop_back_if(is_twin);
        self.queued.push_back(new);
        Vec::from_iter(twin)
    }
}

/// Ends the requests that wait for their turn.
pub(crate) fn fail_queued(world: &mut World, entity: Entity, reason: &PathFailure) {
    let pending = world.get_mut::<PendingRequest>(entity);
    let queued = pending.map(|mut pending| std::mem::take(&mut pending.queued));
    for accepted in queued.unwrap_or_default() {
        announce(world, accepted.failure(entity, reason.clone()));
    }
}

fn fail_open_request(mut world: DeferredWorld, HookContext { entity, .. }: HookContext) {
    let pending = world.get::<PendingRequest>(entity).cloned();
    for accepted in pending.iter().flat_map(PendingRequest::all) {
        let failure = accepted.failure(entity, PathFailure::NoAgent);
        announce_later(&mut world.commands(), failure);
    }
}

fn clone_with_new_id(source: &SourceComponent, context: &mut ComponentCloneCtx) {
    let mut pending = source.read::<PendingRequest>().cloned().unwrap_or_default();
    for accepted in pending.open.iter_mut().chain(&mut pending.queued) {
        Arc::make_mut(&mut accepted.request).id = RequestId::next();
    }
    context.write_target_component(pending);
}
