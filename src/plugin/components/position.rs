use bevy::math::Vec3;
use bevy::prelude::Transform;
use bevy::reflect::Reflect;
use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use super::grid::NavPlacement;
use crate::grid::{Grid, Tile};

/// Ends the walk up a hierarchy that loops.
const MAX_DEPTH: usize = 64;

/// The floor of an agent or threat, on a grid whose placement has no floor height.
///
/// A [`PathFollower`](crate::plugin::PathFollower) keeps it up to date. Without one, the floor is 0.
#[derive(Component, Clone, Copy, Debug, Default, PartialEq, Eq, Reflect)]
#[reflect(Component)]
#[type_path = "bevy_choquet::plugin::places"]
pub struct OnFloor(pub u16);

pub(crate) fn tile_under(
    placement: &NavPlacement,
    grid: &Grid,
    position: Vec3,
    floor: Option<&OnFloor>,
) -> Option<Tile> {
    let tile = placement.to_tile(grid, position)?;
    Some(
        floor
            .filter(|_| !placement.has_floors())
            .map_or(tile, |floor| tile.on_floor(floor.0)),
    )
}

/// Finds entities on grids. `GlobalTransform` would be a frame late, and zero at first.
#[derive(SystemParam)]
pub(crate) struct Positions<'w, 's> {
    transforms: Query<'w, 's, (Ref<'static, Transform>, Option<&'static OnFloor>)>,
    parents: Query<'w, 's, &'static ChildOf>,
}

impl Positions<'_, '_> {
    fn carriers(&self, entity: Entity) -> impl Iterator<Item = Ref<'_, Transform>> {
        let ancestors = self.parents.iter_ancestors(entity).take(MAX_DEPTH);
        ancestors.map_while(|ancestor| Some(self.transforms.get(ancestor).ok()?.0))
    }

    pub fn has_carrier_moved(&self, entity: Entity) -> bool {
        self.carriers(entity)
            .any(|transform| transform.is_changed())
    }

    pub fn tile_of(&self, entity: Entity, placement: &NavPlacement, grid: &Grid) -> Option<Tile> {
        let (transform, floor) = self.transforms.get(entity).ok()?;
        let position = self
            .carriers(entity)
            .fold(transform.translation, |position, outer| {
                outer.transform_point(position)
            });
        tile_under(placement, grid, position, floor)
    }
}
