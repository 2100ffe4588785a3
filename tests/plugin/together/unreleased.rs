//! Stand-ins that do nothing, for what the crate does not have yet.

use bevy::prelude::*;
use bevy_choquet::prelude::*;

#[derive(Component)]
pub struct AnnouncesDeath;

pub trait Locks {
    fn lock(&mut self, _name: &str) {}

    fn unlock(&mut self, _name: &str) {}

    fn is_locked(&self, _name: &str) -> bool {
        false
    }
}

impl Locks for Gates {}

pub trait Along {
    /// A plain order to the last tile.
    fn along(
        agent: Entity,
        tiles: impl IntoIterator<Item = impl Into<Tile>>,
    ) -> ChoquetPathRequest {
        ChoquetPathRequest::to_any(agent, tiles.into_iter().last().map(Into::<Tile>::into))
    }
}

impl Along for ChoquetPathRequest {}
