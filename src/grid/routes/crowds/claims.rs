//! For each tile, who holds it and who has it next. It can be rebuilt from the units.

use smallvec::SmallVec;

use super::UnitId;
use crate::grid::map::{FastMap, Footprint, Tile};

/// What only one unit may use at a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Space {
    Tile(Tile),
    /// The highest corner of a tile, where two diagonal steps would cross.
    Corner(Tile),
    /// A tile that a unit has chosen to rest on. Others may pass it.
    Place(Tile),
    /// The end of a route. It is claimed by all who are sent there.
    Goal(Tile),
}

impl Space {
    /// What a step needs beside the tiles that the unit is on.
    pub fn needed(from: Footprint, to: Tile) -> impl Iterator<Item = Self> {
        from.entered(to)
            .map(Self::Tile)
            .chain(from.corner_passed(to).map(Self::Corner))
    }
}

/// The place of a step among all that were booked. Units use a space in this order, so none can
/// wait for another in a circle.
pub(crate) type Turn = u64;

/// The turn of a claim on a space that the unit already holds.
pub(super) const HELD: Turn = 0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Claim {
    pub unit: UnitId,
    pub turn: Turn,
}

#[derive(Clone, Default)]
pub(super) struct Claims(FastMap<Space, SmallVec<[Claim; 2]>>);

impl Claims {
    /// In the order of their turns.
    #[inline]
    pub fn on(&self, space: Space) -> &[Claim] {
        self.0.get(&space).map_or(&[], |claims| claims)
    }

    pub fn add(&mut self, space: Space, claim: Claim) {
        let claims = self.0.entry(space).or_default();
        let place = claims.partition_point(|other| other.turn <= claim.turn);
        claims.insert(place, claim);
    }

    pub fn remove(&mut self, space: Space, claim: Claim) {
        if let Some(claims) = self.0.get_mut(&space) {
            claims.retain(|other| *other != claim);
            if claims.is_empty() {
                self.0.remove(&space);
            }
        }
    }

    /// Turns the first claim on a space into a hold.
    pub fn hold(&mut self, space: Space) {
        if let Some(first) = self.0.get_mut(&space).and_then(|all| all.first_mut()) {
            first.turn = HELD;
        }
    }
}
