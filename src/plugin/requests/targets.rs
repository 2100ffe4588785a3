use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use crate::plugin::components::{Destination, GridView, PathFailure, Positions, Spot};
use crate::plugin::perception::{KnownPlace, Sightings};

/// Finds destinations on a grid.
#[derive(SystemParam)]
pub(super) struct Targets<'w, 's> {
    positions: Positions<'w, 's>,
    sightings: Sightings<'w, 's>,
    enabled: Query<'w, 's, ()>,
}

impl Targets<'_, '_> {
    pub fn is_enabled(&self, entity: Entity) -> bool {
        self.enabled.contains(entity)
    }

    pub fn spot_of(
        &self,
        destination: &Destination,
        believer: Entity,
        view: GridView,
    ) -> Result<Spot, PathFailure> {
        let tile = match *destination {
            Destination::World(position) => {
                return view.locate(position, None).ok_or(PathFailure::NoPosition);
            }
            Destination::Tile(tile) => tile,
            Destination::Entity(entity) => match self.sightings.known_place(believer, entity) {
                KnownPlace::InSight(tile) | KnownPlace::LastSeen(tile) => tile,
                KnownPlace::Unknown => return Err(PathFailure::NoTarget),
                KnownPlace::NotHidden => {
                    let tile = self.positions.tile_of(entity, view.placement, view.grid);
                    tile.filter(|_| self.is_enabled(entity))
                        .ok_or(PathFailure::NoTarget)?
                }
            },
        };
        Ok(Spot {
            tile,
            point: view.topology().centre(tile),
        })
    }

    /// Each with whether it is an exact position. An entity that is gone is left out, while another goal remains.
    pub fn spots_of(
        &self,
        destinations: &[Destination],
        believer: Entity,
        view: GridView,
    ) -> Result<Vec<(Spot, bool)>, PathFailure> {
        let mut spots = Vec::with_capacity(destinations.len());
        for destination in destinations {
            match self.spot_of(destination, believer, view) {
                Ok(spot) => spots.push((spot, matches!(destination, Destination::World(_)))),
                Err(PathFailure::NoTarget) => {}
                Err(other) => return Err(other),
            }
        }
        if spots.is_empty() && !destinations.is_empty() {
            return Err(PathFailure::NoTarget);
        }
        Ok(spots)
    }
}
