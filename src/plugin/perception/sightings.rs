use bevy_ecs::entity_disabling::Disabled;
use bevy_ecs::prelude::*;
use bevy_ecs::query::Allow;
use bevy_ecs::system::SystemParam;

use crate::grid::Tile;
use crate::plugin::components::{AlsoHiddenFrom, FogOfWar, HiddenFrom};

/// What a believer may know of where an entity is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum KnownPlace {
    NotHidden,
    InSight(Tile),
    LastSeen(Tile),
    Unknown,
}

/// For orders and answers that must not give a hidden enemy away.
#[derive(SystemParam)]
pub(crate) struct Sightings<'w, 's> {
    hidden: Query<'w, 's, (&'static HiddenFrom, Option<&'static AlsoHiddenFrom>), Allow<Disabled>>,
    believers: Query<'w, 's, &'static FogOfWar>,
}

impl Sightings<'_, '_> {
    /// An enemy that was despawned out of sight still counts as hidden.
    pub fn known_place(&self, believer: Entity, entity: Entity) -> KnownPlace {
        let war = self.believers.get(believer).ok();
        let known = war.and_then(|war| war.enemies.iter().find(|known| known.entity == entity));
        let is_hidden =
            (self.hidden.get(entity)).is_ok_and(|(hidden, also)| hidden.includes(also, believer));
        match known.map(|known| (known.last_seen_at, known.is_in_view)) {
            Some((Some(tile), true)) => KnownPlace::InSight(tile),
            Some((Some(tile), false)) => KnownPlace::LastSeen(tile),
            None if !is_hidden => KnownPlace::NotHidden,
            _ => KnownPlace::Unknown,
        }
    }
}
