//! A scene sets both sides of a relationship itself, and one that is partial or damaged may not.

use bevy_ecs::entity::{EntityHashMap, EntityHashSet};
use bevy_ecs::entity_disabling::Disabled;
use bevy_ecs::prelude::*;
use bevy_ecs::query::Allow;
use bevy_ecs::relationship::Relationship;

use crate::plugin::components::refuse;

type IsNew<R> = (Added<R>, Allow<Disabled>);

/// Lists each new scenario or threat with its owner, or says that it has none.
pub(super) fn repair<R: Relationship>(
    added: Query<(Entity, &R), IsNew<R>>,
    owners: Query<Option<&R::RelationshipTarget>, Allow<Disabled>>,
    mut commands: Commands,
) {
    let mut lists: EntityHashMap<EntityHashSet> = EntityHashMap::default();
    for (entity, relationship) in &added {
        let owner = relationship.get();
        let Ok(list) = owners.get(owner) else {
            let cause = format!("it belongs to entity {owner}, which does not exist");
            refuse(&mut commands, entity, cause);
            continue;
        };
        let members = || {
            list.into_iter()
                .flat_map(RelationshipTarget::iter)
                .collect()
        };
        if !lists.entry(owner).or_insert_with(members).contains(&entity) {
            commands.entity(entity).try_insert(R::from(owner));
        }
    }
}
