use bevy_ecs::entity_disabling::Disabled;
use bevy_ecs::prelude::*;
use bevy_ecs::query::Allow;
use bevy_ecs::system::SystemParam;

use crate::grid::Tile;
use crate::grid::map::Footprint;
use crate::plugin::components::{FogOfWar, Occupancy, TakesRoom};
use crate::plugin::world::{AgentBinding, Context, Hiding, Side};

/// What a believer may know of where an entity is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum KnownPlace {
    NotHidden,
    InSight(Tile),
    LastSeen(Tile),
    /// It was last seen here, and has probably moved on.
    Lost(Tile),
    Unknown,
}

/// For orders and answers that must not give a hidden enemy away.
#[derive(SystemParam)]
pub(crate) struct Sightings<'w, 's> {
    hidden: Query<'w, 's, Hiding, Allow<Disabled>>,
    believers: Query<'w, 's, &'static FogOfWar>,
}

impl Sightings<'_, '_> {
    /// An enemy that was despawned out of sight still counts as hidden.
    pub fn known_place(&self, side: Side, entity: Entity) -> KnownPlace {
        let war = self.believers.get(side.believer).ok();
        let is_hidden = (self.hidden.get(entity)).is_ok_and(|hiding| hiding.hides_from(side));
        let known = war.and_then(|war| war.known(entity));
        match known.map(|one| (one.left_for.or(one.last_seen_at), one.is_in_view, one.track)) {
            Some((Some(tile), true, _)) => KnownPlace::InSight(tile),
            Some((Some(tile), false, None)) => KnownPlace::LastSeen(tile),
            Some((Some(tile), false, Some(_))) => KnownPlace::Lost(tile),
            None if !is_hidden => KnownPlace::NotHidden,
            _ => KnownPlace::Unknown,
        }
    }

    pub fn sees(&self, side: Side, entity: Entity) -> bool {
        let place = self.known_place(side, entity);
        matches!(place, KnownPlace::NotHidden | KnownPlace::InSight(_))
    }
}

/// A tile that a unit holds.
pub(crate) struct HeldTile {
    pub tile: Tile,
    /// The tile and the size of the unit.
    pub unit: (Tile, u32),
    pub is_friend: bool,
    pub holds_ground: bool,
    /// Whether the unit stands there, and will not step aside if asked.
    is_fixed: bool,
}

#[derive(SystemParam)]
pub(crate) struct KnownUnits<'w, 's> {
    pub sightings: Sightings<'w, 's>,
    pub units: Query<'w, 's, (Entity, &'static Occupancy, &'static AgentBinding), With<TakesRoom>>,
}

impl KnownUnits<'_, '_> {
    /// The tiles of those that would not let an agent by, if it is a unit itself.
    pub fn fixed_tiles(&self, agent: Entity, context: &Context) -> impl Iterator<Item = Tile> {
        let own = self.units.get(agent).ok().map(|(_, own, _)| own);
        let remembered = own.and_then(|own| own.state.as_ref()?.attempts.held_tile);
        let held = own.map(|_| self.held_tiles(agent, context));
        let fixed = held.into_iter().flatten().filter(|held| held.is_fixed);
        (fixed.map(|held| held.tile)).chain(remembered.map(Tile::from))
    }

    /// The tiles of the other units that an agent's side sees.
    pub fn held_tiles(&self, agent: Entity, context: &Context) -> Vec<HeldTile> {
        let (side, topology) = (context.side, context.snapshot.shape().topology());
        let mut held = Vec::new();
        for (other, occupancy, binding) in &self.units {
            let is_here = other != agent && binding.grid.is_none_or(|own| own == side.grid);
            let is_seen = is_here && self.sightings.sees(side, other);
            let Some(profile) = binding.profile().filter(|_| is_seen) else {
                continue;
            };
            let is_friend = binding.side_on(side.grid) == side;
            let is_fixed = occupancy.holds_ground || (!is_friend && occupancy.entering().is_none());
            for end in occupancy.tile().into_iter().chain(occupancy.entering()) {
                let unit = (end, profile.mobility().size());
                let tiles = Footprint::new(end, unit.1, topology).tiles();
                held.extend(tiles.map(|tile| HeldTile {
                    tile,
                    unit,
                    is_friend,
                    holds_ground: occupancy.holds_ground,
                    is_fixed,
                }));
            }
        }
        held
    }
}
