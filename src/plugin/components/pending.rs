use std::sync::Arc;

use bevy::reflect::std_traits::ReflectDefault;
use bevy::reflect::{Reflect, ReflectDeserialize, ReflectSerialize};
use bevy_ecs::entity::{ComponentCloneCtx, MapEntities, SourceComponent};
use bevy_ecs::lifecycle::HookContext;
use bevy_ecs::prelude::*;
use bevy_ecs::world::DeferredWorld;
use serde::{Deserialize, Serialize};

use super::{Destination, PathFailed, PathFailure, Request, RequestId, announce_later};

/// The request that an agent is waiting on, if any. Every agent has one, and the plugin sets it.
///
/// Save it, or roll it back, together with [`ChoquetPath`](super::ChoquetPath). The clone of an
/// agent waits on a request of its own for the same thing.
#[derive(Component, Clone, Debug, Default, Reflect, Serialize, Deserialize)]
#[component(on_remove = fail_open_request, clone_behavior = Custom(clone_with_new_id))]
#[reflect(Component, opaque, Default, Clone, Debug, Serialize, Deserialize)]
#[type_path = "bevy_choquet::plugin::request"]
pub struct PendingRequest(#[entities] pub(crate) Option<Accepted>);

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
    /// The id of the request that has no outcome yet.
    pub fn id(&self) -> Option<RequestId> {
        Some(self.0.as_ref()?.request.id)
    }
}

fn fail_open_request(mut world: DeferredWorld, context: HookContext) {
    let entity = context.entity;
    if let Some(request) = world
        .get::<PendingRequest>(entity)
        .and_then(PendingRequest::id)
    {
        let reason = PathFailure::NoAgent;
        announce_later(
            &mut world.commands(),
            PathFailed {
                entity,
                request,
                reason,
            },
        );
    }
}

fn clone_with_new_id(source: &SourceComponent, context: &mut ComponentCloneCtx) {
    let mut pending = source.read::<PendingRequest>().cloned().unwrap_or_default();
    if let Some(accepted) = &mut pending.0 {
        Arc::make_mut(&mut accepted.request).id = RequestId::next();
    }
    context.write_target_component(pending);
}
