//! Stand-ins for what the next release adds. No game uses them while `HAS_NEW_API` is false.

use bevy::prelude::*;
use bevy_choquet::prelude::*;

pub const HAS_NEW_API: bool = false;

#[derive(Component)]
pub struct AnnouncesDeath;

pub trait Locks {
    fn lock(&mut self, _name: &str) {
        unimplemented!()
    }

    fn unlock(&mut self, _name: &str) {
        unimplemented!()
    }
}

impl Locks for Gates {}

pub trait Along: Sized {
    fn along(_agent: Entity, _tiles: impl IntoIterator<Item = impl Into<Tile>>) -> Self {
        unimplemented!()
    }
}

impl Along for ChoquetPathRequest {}
