use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use super::Watched;
use crate::grid::routes::{GoalRegion, Nearness};
use crate::plugin::components::{Destination, GridView, PathFailure, Positions, Request, Spot};
use crate::plugin::perception::{KnownPlace, KnownUnits};
use crate::plugin::world::Side;

/// Finds destinations on a grid.
#[derive(SystemParam)]
pub(super) struct Targets<'w, 's> {
    positions: Positions<'w, 's>,
    known: KnownUnits<'w, 's>,
    enabled: Query<'w, 's, ()>,
}

impl Targets<'_, '_> {
    pub fn is_enabled(&self, entity: Entity) -> bool {
        self.enabled.contains(entity)
    }

    pub fn spot_of(
        &self,
        destination: &Destination,
        side: Side,
        view: GridView,
    ) -> Result<Spot, PathFailure> {
        let tile = match *destination {
            Destination::World(position) => {
                return view.locate(position, None).ok_or(PathFailure::NoPosition);
            }
            Destination::Tile(tile) => tile,
            Destination::Entity(entity) => match self.known.sightings.known_place(side, entity) {
                KnownPlace::InSight(tile) | KnownPlace::LastSeen(tile) => tile,
                KnownPlace::Unknown => return Err(PathFailure::NoTarget),
                KnownPlace::NotHidden => {
                    let tile = self.positions.tile_of(entity, view.placement, view.grid);
                    tile.filter(|_| self.is_enabled(entity))
                        .ok_or(PathFailure::NoTarget)?
                }
            },
        };
        let point = view.topology().centre(tile);
        Ok(Spot { tile, point })
    }

    /// Where one leg of an agent's order may end. An entity that is gone is left out, while another goal remains.
    pub fn region(
        &self,
        (agent, request, leg): (Entity, &Request, usize),
        side: Side,
        view: GridView,
        watched: &Watched,
    ) -> Result<GoalRegion, PathFailure> {
        let (goals, nearness) = (request.goals_of(leg), request.nearness()?);
        let mut region = GoalRegion {
            targets: Vec::with_capacity(goals.len()),
            nearness,
        };
        for goal in goals {
            let mut tile = match self.spot_of(goal, side, view) {
                Err(PathFailure::NoTarget) => continue,
                other => other?.tile,
            };
            // It cannot get on the tile of another unit, or of one who would turn to meet it for ever.
            if let (&Destination::Entity(target), Nearness::On) = (goal, nearness)
                && self.known.sightings.sees(side, target)
            {
                let units = &self.known.units;
                let unit = units.get(target).ok().filter(|_| units.contains(agent));
                let unit = unit.and_then(|(_, occupancy, binding)| {
                    Some((occupancy.tile()?, binding.profile()?.mobility().size()))
                });
                let ring = || watched.leads_back(target, agent).then_some((tile, 1));
                if let Some((own, size)) = unit.or_else(ring) {
                    tile = own;
                    region.nearness = Nearness::Touching(view.mobility.size(), size);
                }
            }
            region.targets.push(tile);
        }
        if region.targets.is_empty() && !goals.is_empty() {
            return Err(PathFailure::NoTarget);
        }
        Ok(region)
    }
}
