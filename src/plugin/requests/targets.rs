use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use super::Watched;
use crate::grid::Tile;
use crate::grid::routes::{GoalRegion, Nearness, melee_targets};
use crate::plugin::components::{
    ChoquetPath, Destination, GridView, PathFailure, Positions, Request, Spot,
};
use crate::plugin::perception::{KnownPlace, KnownUnits};
use crate::plugin::world::Side;

/// Finds destinations on a grid.
#[derive(SystemParam)]
pub(super) struct Targets<'w, 's> {
    positions: Positions<'w, 's>,
    pub known: KnownUnits<'w, 's>,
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
                KnownPlace::InSight(tile) | KnownPlace::LastSeen(tile) | KnownPlace::Lost(tile) => {
                    tile
                }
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

    /// Where one leg of an agent's order may end. An entity that is gone is left out, while another
    /// goal remains. `path` is what the agent has for this order so far.
    pub fn region(
        &self,
        (agent, request, leg): (Entity, &Request, usize),
        path: Option<&ChoquetPath>,
        (side, view): (Side, GridView),
        watched: &Watched,
    ) -> Result<GoalRegion, PathFailure> {
        let (goals, asked) = (request.goals_of(leg), request.nearness()?);
        let mut region = GoalRegion::new(Vec::with_capacity(goals.len()), asked);
        let (targets, nearness) = (&mut region.targets, &mut region.nearness);
        for goal in goals {
            let tile = match self.spot_of(goal, side, view) {
                Err(PathFailure::NoTarget) => continue,
                other => other?.tile,
            };
            let &Destination::Entity(target) = goal else {
                targets.push(tile);
                continue;
            };
            let is_seen = self.known.sightings.sees(side, target);
            let unit = (self.unit(target)).filter(|_| is_seen && self.known.units.contains(agent));
            // It cannot get on the tile of another unit, or of one who would turn to meet it for ever.
            let ring = || (is_seen && watched.leads_back(target, agent)).then_some((tile, 1));
            match (asked, unit) {
                (Nearness::On, _) if let Some((tile, size)) = unit.or_else(ring) => {
                    *nearness = Nearness::Touching(view.mobility.size(), size);
                    targets.push(tile);
                }
                (Nearness::Within(range), Some(unit))
                    if let Some(tiles) = melee_targets(view.rule, unit, range) =>
                {
                    targets.extend(tiles)
                }
                // One that steps away still holds the tile that it leaves, so none can come nearer.
                (Nearness::Within(range), Some((tile, size)))
                    if size > 1 || range.range() < 2.0 =>
                {
                    targets.push(tile)
                }
                _ => targets.push(tile),
            }
            let place = self.known.sightings.known_place(side, target);
            region.is_lost = goals.len() == 1 && place == KnownPlace::Lost(tile);
            if region.is_lost && path.is_some_and(|path| goes_to_look(path, tile, view)) {
                *nearness = Nearness::On;
            }
        }
        if targets.is_empty() && !goals.is_empty() {
            return Err(PathFailure::NoTarget);
        }
        Ok(region)
    }

    /// Whether it is a unit that has not begun a step.
    pub fn waits(&self, agent: Entity) -> bool {
        (self.known.units.get(agent)).is_ok_and(|(_, unit, _)| unit.entering().is_none())
    }

    /// The tile and the size of a unit.
    pub fn unit(&self, entity: Entity) -> Option<(Tile, u32)> {
        let (_, occupancy, binding) = self.known.units.get(entity).ok()?;
        Some((occupancy.tile()?, binding.profile()?.mobility().size()))
    }
}

/// Whether an agent goes on to the very tile where its target was lost: it has come within range,
/// and the way there is straight.
fn goes_to_look(path: &ChoquetPath, tile: Tile, view: GridView) -> bool {
    let region = &path.assignment.region;
    let mut line = view.topology().line(path.current_tile(), tile);
    region.targets == [tile]
        && (region.nearness == Nearness::On
            || (path.has_arrived() && line.all(|on| view.is_open(on))))
}
