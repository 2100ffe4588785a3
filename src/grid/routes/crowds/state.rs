//! The part of a unit that changes as it goes. It is plain data.

use std::collections::VecDeque;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::claims::{HELD, Turn};
use crate::grid::map::{SavedTile, Tile};
use crate::grid::routes::{Cursor, GoalRegion};

/// How many tiles of its way a unit looks at, and asks to have clear.
pub(super) const HORIZON: usize = 48;

/// A unit gets the right of way after this many setbacks, until it has gained this many tiles.
const SETBACKS: u16 = 12;
const HEADWAY: u32 = 6;

/// A step that a unit will take when its turn comes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Booking {
    pub to: Tile,
    pub turn: Turn,
}

/// What a unit was sent to do.
#[derive(Clone)]
pub(crate) struct UnitGoal {
    pub region: Arc<GoalRegion>,
    /// Whether it goes straight on from there, as from a waypoint.
    pub is_passing: bool,
    /// Whether it must keep to its tiles, with no detour and no other end.
    pub is_exact: bool,
    /// Whether it goes round a wall that rises on its route, as nobody will give it another.
    pub avoids_walls: bool,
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
    /// What is left after the bookings.
    pub way: Cursor,
    /// Where its route ends, though it may settle elsewhere.
    pub goal: Option<Tile>,
    /// The tile that it has chosen to rest on, which others leave to it.
    pub place: Option<Tile>,
    pub attempts: Attempts,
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
    /// If it was at rest and is on its way back: how many units in a row have each pushed the next
    /// off its place. Otherwise 0.
    #[serde(default)]
    pub pushes: u8,
    /// Steps until it next looks along its way.
    #[serde(default)]
    pub steps_to_look: u8,
    /// The tile of its route that it is going round, since a unit there never yields.
    #[serde(default)]
    pub held_tile: Option<SavedTile>,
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
    pub fn resting(rank: u64, tile: Tile) -> Self {
        Self {
            rank,
            tile,
            way: Cursor::new(tile, Arc::default(), 0),
            ..Self::default()
        }
    }

    pub fn entering(&self) -> Option<Tile> {
        let first = self.bookings.front()?;
        (first.turn == HELD).then_some(first.to)
    }

    /// Its own tile, and those that it has booked.
    pub fn trail(&self) -> impl DoubleEndedIterator<Item = Tile> {
        std::iter::once(self.tile).chain(self.bookings.iter().map(|step| step.to))
    }

    /// The cursor from its own tile, with the steps that are booked.
    #[cfg(feature = "_plugin")]
    pub fn cursor(&self) -> Cursor {
        let mut cursor = self.way.clone();
        for before in self.trail().rev().skip(1) {
            cursor.put_back(before);
        }
        cursor
    }

    pub fn steps_left(&self) -> usize {
        self.bookings.len() + self.way.steps_left()
    }

    pub(super) fn suffer_setback(&mut self, now: Turn) {
        let attempts = &mut self.attempts;
        attempts.setbacks = attempts.setbacks.saturating_add(1);
        if attempts.setbacks >= SETBACKS {
            let until = attempts.nearest.unwrap_or(0).saturating_sub(HEADWAY);
            let right = RightOfWay { since: now, until };
            attempts.right_of_way.get_or_insert(right);
        }
    }
}
