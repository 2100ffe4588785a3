//! For each tile, who holds it and who has it next. It can be rebuilt from the units.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};

use smallvec::SmallVec;

use super::{Footprint, UnitId};
use crate::grid::map::Tile;

/// A map with a fast, fixed hash. Nothing may depend on its order.
pub(crate) type FastMap<K, V> = HashMap<K, V, BuildHasherDefault<MultiplyHasher>>;

#[derive(Default)]
pub(crate) struct MultiplyHasher(u64);

impl Hasher for MultiplyHasher {
    #[inline]
    fn finish(&self) -> u64 {
        self.0.rotate_left(26)
    }

    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u64(byte.into()));
    }

    #[inline]
    fn write_u16(&mut self, number: u16) {
        self.write_u64(number.into());
    }

    #[inline]
    fn write_u32(&mut self, number: u32) {
        self.write_u64(number.into());
    }

    #[inline]
    fn write_u64(&mut self, number: u64) {
        self.0 = self
            .0
            .wrapping_add(number)
            .wrapping_mul(0x9E37_79B9_7F4A_7C15);
    }
}

/// What only one unit may use at a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Space {
    Tile(Tile),
    /// The highest corner of a tile, where two diagonal steps would cross.
    Corner(Tile),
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
