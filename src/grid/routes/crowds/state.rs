//! The part of a unit that changes as it goes. It is plain data.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::Way;
use super::claims::{HELD, Turn};
use crate::grid::map::Tile;

/// A unit gets the right of way after this many setbacks, until it has gained this many tiles.
const SETBACKS: u16 = 12;
const HEADWAY: u32 = 6;

/// A step that a unit will take when its turn comes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Booking {
    pub to: Tile,
    pub turn: Turn,
}

/// All that a crowd knows of a unit's progress. A crowd can be rebuilt from these.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct UnitState {
    /// Settles ties between units.
    pub rank: u64,
    /// The tile reached last.
    pub tile: Tile,
    /// The first is under way if its turn is `HELD`.
    pub bookings: VecDeque<Booking>,
    pub way: Way,
    /// Where it was sent, though it may settle beside it.
    pub goal: Option<Tile>,
    pub effort: Attempts,
}

/// How hard it has been for a unit to get on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Attempts {
    /// Seconds without a booking, or, with one, that the game has left it unfinished.
    pub waited: f32,
    /// Seconds until it searches again.
    pub pause: f32,
    /// Searches since its last booking.
    pub searches: u8,
    /// The fewest tiles that it has had left.
    pub nearest: Option<u32>,
    /// How often it has given way or gone round since then. It weighs against doing so again.
    pub setbacks: u16,
    pub right_of_way: Option<RightOfWay>,
    /// Its way back may have a short cut.
    pub is_displaced: bool,
    /// It was pushed past the goal of another, and must not do the same in return.
    pub is_overrun: bool,
    /// The game does not move it, so others treat it as an obstacle.
    pub is_halted: bool,
    pub is_stuck: bool,
}

/// What a unit gets after several setbacks, until it is well past them. The earliest beats all
/// others, so in any jam one unit only goes forward.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct RightOfWay {
    pub since: Turn,
    /// It ends when this many tiles are left.
    pub until: u32,
}

impl UnitState {
    pub fn entering(&self) -> Option<Tile> {
        let first = self.bookings.front()?;
        (first.turn == HELD).then_some(first.to)
    }

    /// The tiles still to reach, booked or not.
    #[cfg_attr(not(feature = "_plugin"), allow(dead_code))]
    pub fn remaining(&self) -> impl Iterator<Item = Tile> + Clone {
        let booked = self.bookings.iter().map(|booking| booking.to);
        booked.chain(self.way.all_tiles())
    }

    pub fn steps_left(&self) -> usize {
        self.bookings.len() + self.way.len()
    }

    pub(super) fn suffer_setback(&mut self, now: Turn) {
        let effort = &mut self.effort;
        effort.setbacks = effort.setbacks.saturating_add(1);
        if effort.setbacks >= SETBACKS {
            let until = effort.nearest.unwrap_or(0).saturating_sub(HEADWAY);
            effort
                .right_of_way
                .get_or_insert(RightOfWay { since: now, until });
        }
    }
}
